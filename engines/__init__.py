"""What the algorithms run on: LP and MIP engines, the numba compiler, and the frame of a solver run."""
