"""The matrix as a picture."""
