"""The second stage of risk pooling: serving scenarios from the sites of a design, or how far that fails."""

import math
from typing import Any

import numpy as np

from netdesign.bnb.risk_pooling.branch_and_price import BranchAndPrice
from netdesign.models.arrays import Floats, Ints
from netdesign.models.errors import InputError
from netdesign.models.result import Result
from netdesign.models.risk_pooling import RiskPoolingDesign, RiskPoolingProblem
from netdesign.models.risk_pooling.design import UNSERVED
from netdesign.models.risk_pooling.evaluation import aligned, covered_share, loads
from netdesign.saa.listed import EXCESS_GAP, Failure, SecondStage
from netdesign.saa.risk import most_tilt
from netdesign.saa.tails import ScenarioCosts

SOLVER = BranchAndPrice(backend="highs")


def among(problem: RiskPoolingProblem, scenarios: Ints) -> RiskPoolingProblem:
    """The problem, given that one of these scenarios comes."""
    chance = problem.probability[scenarios]
    return problem.in_scenarios(scenarios, **{"probability": chance / chance.sum()} if chance.any() else {})


class Recourse(SecondStage):
    """Keeps a design's sites, and its assignment if that is shared."""

    def __init__(self, design: RiskPoolingDesign, limits: dict[str, Any]) -> None:
        super().__init__(limits)
        self._design = design

    def _solve(self, problem: RiskPoolingProblem, share: float = 1.0, **options: Any) -> Result:
        opened = self._design.open
        return self._timed(
            SOLVER, problem.changed(forced_open=opened, forced_closed=~opened), share, **options
        )

    def _shared(self, problem: RiskPoolingProblem) -> RiskPoolingDesign:
        design = self._design
        splits = None if design.splits is None else design.splits[design.splits[:, 0] == 0]
        return aligned(problem, RiskPoolingDesign(design.open, design.assignment[0], splits=splits))

    def served(self, problem: RiskPoolingProblem, start: Any = None) -> ScenarioCosts | None:
        """The best assignments that are found for all the scenarios, or None without any."""
        if problem.shared_assignment:
            try:
                design, doubt = problem.adopt(self._shared(problem)), 0.0
            except InputError:
                return None
        else:
            # What is best on average is best in each scenario, and so under any risk, unless they are tied.
            result = self._solve(
                problem if problem.ties_scenarios else problem.altered(risk=None), start=start
            )
            if (design := result.design) is None:
                return None
            doubt = (result.objective or 0.0) - (result.bound or 0.0)
            doubt *= 1 if problem.ties_scenarios else most_tilt(problem.averse, problem.probability)
        found: Any = problem.evaluate(design)
        bound = max(found.objective - doubt, 0.0)
        return ScenarioCosts(design, found.by_scenario(), problem.probability, found.costs, bound)

    def failure(self, problem: RiskPoolingProblem) -> Failure:
        """For a problem that is not `served`: capacities a scenario at a time, and then coverage."""
        free = problem.changed(coverage=0.0)
        excess, undecided = (self._overloads(free), 0) if problem.shared_assignment else self._shortages(free)
        if not len(fitting := np.flatnonzero(np.isnan(excess))):
            return Failure(excess, None, None, undecided)
        rest = among(problem, fitting)
        if not problem.coverage:
            return Failure(excess, self.served(rest), None, undecided)
        if (widest := self._widest(rest)) is None:
            return Failure(excess, None, None, undecided)
        covered = covered_share(rest, widest) or 0.0
        found = self.served(rest.changed(coverage=min(covered, problem.coverage)), widest)
        return Failure(
            excess, found, covered if covered < rest.coverage - rest.tolerance else None, undecided
        )

    def _overloads(self, problem: RiskPoolingProblem) -> Floats:
        """What a shared assignment puts beyond capacities, or where a scenario does not allow it."""
        p, j, i, share = (design := self._shared(problem)).links()
        load, P = loads(problem, design), problem.shape[0]
        over = np.where(load > problem.capacity * (1 + problem.tolerance), load - problem.capacity, 0.0)
        barred = np.isinf(np.where(j == UNSERVED, problem.unserved_cost[p, i], problem.lanes.at(p, j, i)))
        excess = over.sum(axis=1) + np.bincount(p, barred * share * problem.mean[p, i], P)
        return np.where(over.any(axis=1) | (np.bincount(p, barred, P) > 0), excess, np.nan)

    def _shortages(self, problem: RiskPoolingProblem) -> tuple[Floats, int]:
        """The least demand that must be served, and is not, however the customers are assigned."""
        P, undecided, owners = problem.shape[0], 0, self._design.open & (problem.own_customer >= 0)
        excess = np.full(P, np.nan)
        for p in range(P):
            one = _priced(problem.in_scenarios(np.array([p])), 0.0, 0.0)
            if (found := self._solve(one, 1 / (P - p + 1))).design is not None:
                continue
            undecided += found.status != "infeasible"
            lenient = one.changed(unserved_cost=np.isinf(one.unserved_cost) * 1.0, self_service=False)
            least = self._solve(lenient, 1 / (P - p + 1), gap=EXCESS_GAP).objective
            own = (one.mean[0, problem.own_customer] - one.capacity[0])[owners].clip(min=0).sum()
            excess[p] = max(one.mean.sum() if least is None else least, own)
        return excess, undecided

    def _widest(self, problem: RiskPoolingProblem) -> Any:
        """The assignments that cover most."""
        if problem.shared_assignment:
            return self._shared(problem)
        assert problem.covers is not None
        return self._solve(_priced(problem.changed(coverage=0.0), ~problem.covers, 1.0), 0.5).design


def _priced(problem: RiskPoolingProblem, lane: Any, unserved: float) -> RiskPoolingProblem:
    """The same choices, with only these costs for a unit."""
    return problem.changed(
        fixed_cost=np.zeros(problem.shape[1]),
        unit_cost=np.where(problem.lanes.allowed(), lane, math.inf),
        unserved_cost=np.where(np.isinf(problem.unserved_cost), math.inf, unserved),
        throughput_cost=None,
        variance_cost=None,
    )
