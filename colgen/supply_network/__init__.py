"""The Lagrangian relaxation of a supply network."""
