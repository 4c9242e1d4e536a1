"""The default branch-and-price, on a core of cheap lanes. It takes every constraint."""
