"""The default search under a risk: its weights before it, and each scenario's least cost after it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from netdesign.bnb.reweighting import best_weights
from netdesign.bnb.risk_pooling import tuning
from netdesign.bnb.risk_pooling.compact_search import CompactSearch
from netdesign.bnb.risk_pooling.search import Search
from netdesign.bnb.risk_pooling.worker import SearchSettings, Worker
from netdesign.bnb.second_stage import TIE_NODES, apart, break_ties, keep_unless_worse
from netdesign.colgen.risk_pooling.root import solve_root
from netdesign.engines.program import Program
from netdesign.engines.run import Run
from netdesign.heuristics.risk_pooling.assignment import Assigner
from netdesign.models.arrays import Floats
from netdesign.models.risk_pooling import RiskPoolingDesign, RiskPoolingProblem
from netdesign.operations.risk_pooling.network import Network


def begun_search(
    settings: SearchSettings, problem: RiskPoolingProblem, run: Run, program: Callable[[], Program]
) -> Search:
    """With its root solved. Under a risk, a shared assignment first needs weights for its scenarios."""

    def root(weights: Floats, trial: Run) -> None:
        worker = Worker(Network(problem, weights), settings, trial, program, 0)
        solve_root(worker.relaxation, worker.rounding, settings, ascend=True)

    weighs = problem.averse and problem.shared_assignment
    search = Search(settings, Network(problem, best_weights(run, root) if weighs else None), run, program)
    search.begin()
    return search


class SecondStage:
    """For the sites of a run's design."""

    def __init__(self, settings: SearchSettings, run: Run, program: Callable[[], Program]) -> None:
        self._settings, self._run, self._program = settings, run, program
        self._sites = {"forced_open": run.design.open, "forced_closed": ~run.design.open}

    def serve(self) -> bool:
        run, problem = self._run, self._run.problem
        if problem.ties_scenarios:
            return break_ties(run, self._together)
        alike = problem.altered(probability=np.full(problem.shape[0], 1 / problem.shape[0]), risk=None)
        if not (network := Network(alike.altered(**self._sites))).exactly_assigned:
            return self._one_by_one(network.problem)
        part = apart(run, network.problem)
        Assigner(network, np.random.default_rng(run.seed), self._program).exactly(part, run.design.open)
        if part.design is not None:
            keep_unless_worse(run, part.design)
        return part.design is not None or not run.stopped

    def _together(self, part: Run) -> None:
        part.problem = problem = part.problem.altered(**self._sites)
        if Network(problem).linear:
            CompactSearch(problem, part, node_limit=TIE_NODES).finish("highs")
        else:
            search = begun_search(self._settings, part.problem, part, self._program)
            search.solve(lambda: search.spent < tuning.TIE_WORK)

    def _one_by_one(self, problem: RiskPoolingProblem) -> bool:
        """Each starts from the design's own assignment. One that is hard leaves time for the others."""
        run, served, proven = self._run, self._run.design.assignment.copy(), True
        for p in range(len(served)):
            if run.stopped:
                break
            part = apart(run, problem.in_scenarios(np.array([p])))
            part.offer(RiskPoolingDesign(run.design.open, served[p]))
            end = run.elapsed + tuning.SCENARIO_SHARES * run.remaining / (len(served) - p)
            begun_search(self._settings, part.problem, part, self._program).solve(partial(_before, run, end))
            served[p], proven = part.design.assignment[0], proven and part.proven
        keep_unless_worse(run, RiskPoolingDesign(run.design.open, served))
        return proven and not run.stopped


def _before(run: Run, end: float) -> bool:
    return run.elapsed < end
