"""Transition matrices: stored, computed on demand, and raised to a power."""
