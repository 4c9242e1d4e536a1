"""Readers of the public benchmark sets."""
