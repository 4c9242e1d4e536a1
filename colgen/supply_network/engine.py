"""Handing what is left of a network to an LP or MIP engine."""

import threading

import numpy as np

from netdesign.colgen.supply_network import tuning
from netdesign.engines.backend import Backend
from netdesign.engines.run import Run
from netdesign.heuristics.supply_network.restricted import Outcome, solve_restricted
from netdesign.models.arrays import Ints
from netdesign.models.protocols import CLOSED
from netdesign.operations.supply_network.flows import Flows
from netdesign.operations.supply_network.network import Network


class Engine:
    """It serves one thread at a time."""

    def __init__(self, network: Network, backend: Backend) -> None:
        self._network, self._backend, self._lock = network, backend, threading.Lock()
        outflows = network.graph.outflows
        self._flows = (outflows.end - outflows.first) @ np.append(
            np.ones(outflows.shape[1] - 1), outflows.shape[1]
        )

    def solve(self, run: Run, state: Ints, flows: Flows | None, node_limit: int | None) -> Outcome:
        """Any better design goes to the run."""
        network, gap = self._network, tuning.ENGINE_GAP * run.gap
        with self._lock, run.timing("engine"):
            found = solve_restricted(
                network.problem,
                run,
                self._backend,
                network.by_period(state),
                flows,
                gap=gap,
                node_limit=node_limit,
                cutoff=run.objective,
            )
        run.stats["restricted_solves"] += 1
        if found.cost < run.objective:
            run.offer(found.design)
        return found

    def guess_work(self, state: Ints) -> float:
        """For a first try at a proof with every flow."""
        network = self._network
        flows = len(network.graph.probability) * float(self._flows[state != CLOSED].sum())
        return tuning.MIP_WORK[network.layout.pooled] * flows**2
