"""Lagrangian branch-and-bound for supply networks."""

from dataclasses import dataclass
from typing import ClassVar

from netdesign.bnb.supply_network.search import Search
from netdesign.engines.backend import Backend, check_backend
from netdesign.engines.run import Run
from netdesign.engines.solver import Solver
from netdesign.models.prohibitive import Screened
from netdesign.models.supply_network import SupplyNetworkProblem
from netdesign.models.supply_network.prohibitive import screened
from netdesign.operations.supply_network.network import Network


@dataclass(frozen=True, kw_only=True)
class NetworkDecomposition(Solver):
    """Branch-and-bound on the sites, with a bound that falls apart into a knapsack for each of them.

    An engine finds the flows of the best sets of sites, and proves what the bound leaves open once every site
    is decided.

    Attributes
    ----------
    backend
        That engine: "highs" or "gurobi". "auto" takes Gurobi where its licence allows.
    """

    name: ClassVar[str] = "decomposition"
    model: ClassVar[str] = SupplyNetworkProblem.model
    handles: ClassVar[frozenset[str] | None] = frozenset(
        {"forced sites", "transfers", "circles", "products", "product lines", "sizes", "minimum throughput"}
        | {"capacities", "capacities by product", "transfer capacities", "single sourcing", "unserved demand"}
        | {"a number of sites", "site groups", "a budget", "mean distance", "coverage", "pooling"}
        | {"scenarios", "periods", "opening and closing costs"}
    )

    backend: str = "auto"

    def __post_init__(self) -> None:
        check_backend(self.backend)

    def screened(self, problem: SupplyNetworkProblem) -> Screened:
        return screened(problem)

    def search(self, problem: SupplyNetworkProblem, run: Run) -> None:
        search = Search(Network(problem), run, Backend(self.backend, run))
        search.begin()
        search.solve()
