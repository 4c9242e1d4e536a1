"""The Lagrangian bound and the master on a core of cheap lanes, under any constraints."""
