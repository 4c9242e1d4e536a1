"""Finding designs for supply networks."""
