"""Studies that wrap a solver or a simulator in sampling."""
