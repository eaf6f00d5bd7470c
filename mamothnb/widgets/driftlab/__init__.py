"""Genetic drift for the classroom."""
