"""Rounding and local search for risk pooling."""
