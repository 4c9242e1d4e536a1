"""Column generation and Lagrangian relaxation."""
