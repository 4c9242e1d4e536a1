"""Designs under capacities, counts, split and unserved demand, and coverage."""
