"""A design of a supply network, checked and costed."""

from dataclasses import dataclass, field

from netdesign.models.protocols import Evaluation
from netdesign.models.supply_network.data import SupplyNetworkData
from netdesign.models.supply_network.totals import Totals


@dataclass(frozen=True, eq=False)
class SupplyNetworkEvaluation(Evaluation):
    problem: SupplyNetworkData = field(repr=False)
    totals: Totals = field(repr=False)
