"""Shu and Sun's method as published, kept as a reference. Only `ColumnGeneration(method="paper")` runs it."""
