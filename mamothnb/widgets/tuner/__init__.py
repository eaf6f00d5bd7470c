"""Density against bias, for choosing a sparse approximation."""
