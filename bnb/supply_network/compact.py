"""A supply network as one mixed-integer program, handed to a general solver."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from netdesign.bnb.second_stage import in_two_stages
from netdesign.bnb.supply_network.second_stage import serve
from netdesign.bnb.supply_network.settings import NetworkSettings
from netdesign.engines.backend import Backend
from netdesign.engines.run import Run
from netdesign.heuristics.supply_network.restricted_search import Search
from netdesign.models.protocols import FREE
from netdesign.models.supply_network import SupplyNetworkProblem
from netdesign.operations.supply_network.flows import count_flows, wanted_rows

FEW_FLOWS, FEW_POOLED_FLOWS = 2500, 60


def is_small(problem: SupplyNetworkProblem) -> bool:
    """Whether the engine alone is about as fast as the decomposition, which has to be compiled."""
    arrays = problem.arrays
    flows = count_flows(arrays, wanted_rows(arrays, problem.single_sourcing), ~arrays.sites.forced_closed)
    return flows <= (FEW_POOLED_FLOWS if "pooling" in problem.features() else FEW_FLOWS)


@dataclass(frozen=True, kw_only=True)
class CompactNetwork(NetworkSettings):
    """The strong formulation, with a variable for every flow. It takes every supply network.

    Each delivery and transfer is tied to its sites, and each tier must open enough capacity. Pooling's
    concave costs are bounded from below by chords, which are made exact at the loads of each solution until
    the gap is proven.

    Attributes
    ----------
    backend
        "highs" or "gurobi". "auto" takes Gurobi where its licence allows.
    """

    name: ClassVar[str] = "compact"

    def search(self, problem: SupplyNetworkProblem, run: Run) -> None:
        backend = Backend(self.backend, run)
        in_two_stages(
            run, lambda: self._prove(problem, run, backend), lambda: serve(self.search, run, backend)
        )

    def _prove(self, problem: SupplyNetworkProblem, run: Run, backend: Backend) -> None:
        cutoff = math.inf if run.start is None else run.cutoff
        search = Search(problem, run, backend, cutoff=cutoff)
        search.solve(np.full(len(problem.site_ids), FREE))
        if run.proven or run.stopped:
            return
        if search.fault:
            run.note(f"the engine's best solution holds only within its tolerances: {search.fault}")
        elif search.doubted:
            run.note("the engine's bounds were in doubt, so nothing was concluded from them")
        else:
            run.note("the engine's tolerances are too coarse to prove so small a gap on these numbers")
