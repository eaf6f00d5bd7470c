"""From whatever a user passes as a matrix to a checked, left-stochastic one."""
