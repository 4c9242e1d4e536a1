"""Lagrangian branch-and-bound for supply networks."""

from dataclasses import dataclass
from typing import ClassVar

from netdesign.bnb.supply_network.search import Search
from netdesign.bnb.supply_network.settings import NetworkSettings
from netdesign.colgen.supply_network.relaxed_network import RelaxedNetwork
from netdesign.engines.backend import Backend
from netdesign.engines.long_calls import left_on_stop
from netdesign.engines.run import Run
from netdesign.models.supply_network import SupplyNetworkProblem
from netdesign.operations.supply_network.network import Network


@dataclass(frozen=True, kw_only=True)
class NetworkDecomposition(NetworkSettings):
    """Branch-and-bound on the sites, with a bound that falls apart into a knapsack for each of them.

    An engine finds the flows of the best sets of sites, and proves what the bound leaves open once every site
    is decided.

    Attributes
    ----------
    backend
        That engine: "highs" or "gurobi". "auto" takes Gurobi where its licence allows.
    """

    name: ClassVar[str] = "decomposition"

    def search(self, problem: SupplyNetworkProblem, run: Run) -> None:
        relaxed = left_on_stop(lambda: RelaxedNetwork(Network(problem)), lambda: run.stopped)
        search = Search(relaxed, run, Backend(self.backend, run))
        search.begin()
        search.solve()
