"""Everything that touches numba: compiling, the cache, and what only compiled code can do."""
