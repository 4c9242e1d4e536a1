"""Branch-and-price with a user's own pricing function."""
