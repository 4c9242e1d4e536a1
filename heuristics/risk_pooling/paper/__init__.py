"""The rounding of Shu and Sun, and a local search, for the reference in `colgen.risk_pooling.paper`."""
