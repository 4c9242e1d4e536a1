"""Heuristics for the links-against-cost frontier."""
