"""What a design costs to run."""
