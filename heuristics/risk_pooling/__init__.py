"""Designs for risk pooling: assigning customers to given sites, and choosing the sites."""
