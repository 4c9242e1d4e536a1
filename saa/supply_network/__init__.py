"""Sample average approximation for supply networks."""
