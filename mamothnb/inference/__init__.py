"""Chains and their parameters from observations."""
