"""Where the reference's duals start."""

from netdesign.colgen.risk_pooling import cost_shares as shared
from netdesign.heuristics.risk_pooling.paper.network import Network
from netdesign.models.arrays import Floats
from netdesign.models.risk_pooling import RiskPoolingDesign
from netdesign.operations.risk_pooling import network as default

LEAST_SCALE = 0.1


def cost_shares(network: Network, design: RiskPoolingDesign) -> tuple[Floats, Floats]:
    """Return duals, (P, I), and a scale for steps in each: larger where more of the cost is at stake."""
    whole, shape = default.Network(network.problem), network.arrays.weight.shape
    duals = shared.cost_shares(whole, design)
    stakes = duals - whole.cheapest
    scale = (stakes / stakes.mean() if stakes.any() else stakes + 1) + LEAST_SCALE
    return duals.reshape(shape), scale.reshape(shape)
