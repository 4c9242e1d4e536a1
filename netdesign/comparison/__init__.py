"""Comparing solvers: isolated runs, their records, and the tables made of them."""
