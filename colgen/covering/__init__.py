"""Columns from a user's own pricing function."""
