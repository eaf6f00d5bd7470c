"""Finding the matrix in a grid of cells."""
