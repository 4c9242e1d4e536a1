"""Lagrangian branch-and-bound for supply networks."""

from dataclasses import dataclass
from typing import ClassVar

from netdesign.bnb.reweighting import best_weights
from netdesign.bnb.second_stage import in_two_stages
from netdesign.bnb.supply_network import tuning
from netdesign.bnb.supply_network.compact import CompactNetwork, is_small
from netdesign.bnb.supply_network.search import Search
from netdesign.bnb.supply_network.second_stage import serve
from netdesign.bnb.supply_network.settings import NetworkSettings
from netdesign.bnb.supply_network.worker import Worker
from netdesign.colgen.supply_network.engine import Engine
from netdesign.colgen.supply_network.relaxed_network import RelaxedNetwork
from netdesign.colgen.supply_network.root import solve_root
from netdesign.engines.backend import Backend
from netdesign.engines.long_calls import left_on_stop
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats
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
        backend = Backend(self.backend, run)

        def relaxed(weights: Floats | None) -> RelaxedNetwork:
            return left_on_stop(lambda: RelaxedNetwork(Network(problem, weights)), lambda: run.stopped)

        def root(weights: Floats, trial: Run) -> None:
            network = relaxed(weights)
            worker = Worker(network, Engine(network.network, backend), trial, 0)
            solve_root(worker.relaxation, worker.rounding)

        def prove() -> None:
            weights = best_weights(run, root, tuning.MEAN_FADING) if problem.averse else None
            if not (problem.averse and (run.proven or run.stopped)):
                (search := Search(relaxed(weights), run, backend)).begin()
                search.solve()

        def flows(part: SupplyNetworkProblem, own: Run) -> None:
            (CompactNetwork(backend=self.backend) if is_small(part) else self).search(part, own)

        in_two_stages(run, prove, lambda: serve(flows, run, backend))
