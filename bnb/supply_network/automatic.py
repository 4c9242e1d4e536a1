"""The default solver of supply networks, which picks one of the other two."""

from dataclasses import dataclass
from typing import Any, ClassVar

from netdesign.bnb.supply_network.compact import CompactNetwork, is_small
from netdesign.bnb.supply_network.settings import NetworkSettings
from netdesign.engines.run import Run
from netdesign.engines.solver import Solver
from netdesign.models.result import Result
from netdesign.models.supply_network import SupplyNetworkProblem


@dataclass(frozen=True, kw_only=True)
class NetworkSolver(NetworkSettings):
    """`CompactNetwork` for a small network, and otherwise `NetworkDecomposition`. The result names which.

    Attributes
    ----------
    backend
        "highs" or "gurobi". "auto" takes Gurobi where its licence allows.
    """

    name: ClassVar[str] = "auto"

    def pick(self, problem: SupplyNetworkProblem) -> Solver:
        self.check_problem(problem)
        if is_small(problem):
            return CompactNetwork(backend=self.backend)
        # Its kernels take a while to load.
        from netdesign.bnb.supply_network.decomposition import NetworkDecomposition

        return NetworkDecomposition(backend=self.backend)

    def search(self, problem: SupplyNetworkProblem, run: Run) -> None:
        self.pick(problem).search(problem, run)

    def solve(self, problem: Any, *limits: Any, **named: Any) -> Result:
        """As `Solver.solve`."""
        return self.pick(problem).solve(problem, *limits, **named)
