"""The Lagrangian bound and the master under capacities, counts, split and unserved demand, and coverage."""
