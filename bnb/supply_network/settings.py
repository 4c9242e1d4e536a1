"""What the solvers of supply networks have in common."""

from dataclasses import dataclass
from typing import ClassVar

from netdesign.engines.backend import check_backend
from netdesign.engines.solver import Solver
from netdesign.models.prohibitive import Screened
from netdesign.models.supply_network import SupplyNetworkProblem
from netdesign.models.supply_network.prohibitive import screened


@dataclass(frozen=True, kw_only=True)
class NetworkSettings(Solver):
    """A feature that only some of them learn goes into their own `handles`, not here."""

    model: ClassVar[str] = SupplyNetworkProblem.model
    handles: ClassVar[frozenset[str] | None] = frozenset(
        {"forced sites", "transfers", "circles", "products", "product lines", "sizes", "minimum throughput"}
        | {"capacities", "capacities by product", "transfer capacities", "single sourcing", "unserved demand"}
        | {"a number of sites", "site groups", "a budget", "mean distance", "coverage", "pooling"}
        | {"scenarios", "periods", "opening and closing costs", "risk"}
    )

    backend: str = "auto"

    def __post_init__(self) -> None:
        check_backend(self.backend)

    def screened(self, problem: SupplyNetworkProblem) -> Screened:
        return screened(problem)
