"""Placing rows by their postal code or town, offline. docs/places.md gives the rules."""
