"""Supply networks: plants, products and tiers."""

from netdesign.models.supply_network.design import SupplyNetworkDesign
from netdesign.models.supply_network.problem import SupplyNetworkProblem

__all__ = ["SupplyNetworkDesign", "SupplyNetworkProblem"]
