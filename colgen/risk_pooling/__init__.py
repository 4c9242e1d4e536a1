"""Pricing sites, the Lagrangian bound, and variable fixing."""
