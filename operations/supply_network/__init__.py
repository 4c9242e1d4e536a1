"""A supply network as the plain arrays that its solvers work on."""
