"""The public sets of supply networks."""
