"""Branch-and-bound over links."""
