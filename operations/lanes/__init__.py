"""Running a network of lanes day by day, under a rolling horizon."""
