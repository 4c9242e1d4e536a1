"""The compiled loops of the relaxation."""

from netdesign.colgen.supply_network.kernels import rows, sites, subgradient  # noqa: F401 (they register their kernels)
