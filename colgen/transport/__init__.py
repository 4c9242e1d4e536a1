"""The Benders master and its cuts."""
