"""Tree search, and the solvers that branch."""
