"""Branch-and-bound over centres and suppliers."""
