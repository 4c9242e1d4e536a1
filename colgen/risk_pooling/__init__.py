"""Bounds for risk pooling: the Lagrangian relaxation, and the set-covering LP."""
