"""Assigning whole customers to given sites, under capacities and concave costs."""
