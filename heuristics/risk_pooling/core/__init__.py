"""Designs under any constraints: assigning customers to given sites, and choosing the sites."""
