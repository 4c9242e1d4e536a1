"""The solvers for supply networks."""
