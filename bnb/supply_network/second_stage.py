"""The flows through a design's sites, sizes and lines, at least cost in each scenario."""

from collections.abc import Callable, Sequence

import numpy as np

from netdesign.bnb.second_stage import TIE_NODES, apart, break_ties, keep_unless_worse
from netdesign.engines.backend import Backend
from netdesign.engines.run import Run
from netdesign.heuristics.supply_network.restricted import solve_restricted
from netdesign.models.arrays import Ints
from netdesign.models.protocols import CLOSED, OPEN
from netdesign.models.supply_network import SupplyNetworkDesign, SupplyNetworkProblem
from netdesign.models.supply_network.costs import varying_costs
from netdesign.models.supply_network.design import Shipments
from netdesign.models.supply_network.first_stage import FirstStage
from netdesign.models.supply_network.scenarios import distinct, in_scenarios

FLOWS_AT_ONCE = 10_000
"""Small linear programs are solved together, up to this many flows, since a solve has a cost of its own."""

Solve = Callable[[SupplyNetworkProblem, int], tuple[SupplyNetworkDesign | None, float]]
"""For one of so many problems that are left: its best design, and how far that may be from the optimum."""


def _spread(moved: Shipments, t: int, sets: Ints, which: Ints) -> list[Shipments]:
    """A batch's shipments, for each scenario that is alike to one of its own. Those are the `sets`."""
    parts = []
    for own, alike in enumerate(sets):
        mine, scenarios = moved.only(moved.scenario == own), np.flatnonzero(which == alike)
        copies = Shipments._make(np.tile(column, len(scenarios)) for column in mine)
        parts.append(copies._replace(period=copies.period + t, scenario=scenarios.repeat(len(mine.scenario))))
    return parts


def _joined(parts: Sequence[Shipments]) -> Shipments:
    return Shipments._make(map(np.concatenate, zip(*parts, strict=True)))


def _batches(problem: SupplyNetworkProblem, count: int) -> list[Ints]:
    arrays = problem.arrays
    flows = (len(arrays.lanes.site) + len(arrays.transfers.origin) + 1) * len(arrays.weight)
    size = (
        count if problem.ties_scenarios else 1 if problem.single_sourcing else max(FLOWS_AT_ONCE // flows, 1)
    )
    return np.split(np.arange(count), range(size, count, size))


def least_cost_flows(
    problem: SupplyNetworkProblem, stage: FirstStage, solve: Solve
) -> tuple[SupplyNetworkDesign, float] | None:
    """The design, and how far its mean may be from the least. None if some scenario was not served.

    Periods are solved apart, and so are scenarios unless a limit ties them. Those alike are solved once.
    """
    arrays, (first, which) = problem.arrays, distinct(problem)
    chance = np.bincount(which, arrays.probability).astype(np.float64)
    steps = [(t, sets) for t in range(len(arrays.discount)) for sets in _batches(problem, len(first))]
    deliveries, transfers, doubt = [], [], 0.0
    for done, (t, sets) in enumerate(steps):
        # With equal weights, a scenario of probability 0 is also served at least cost.
        part = in_scenarios(problem, first[sets], chance if problem.ties_scenarios else None)
        design, gap = solve(stage.operations(part, t), len(steps) - done)
        if design is None:
            return None
        deliveries += _spread(design.delivered, t, sets, which)
        transfers += _spread(design.transferred, t, sets, which)
        doubt += (
            arrays.discount[t] * gap * (1.0 if problem.ties_scenarios else len(sets) * chance[sets].max())
        )
    return problem.design(stage.open, stage.size, _joined(deliveries), _joined(transfers)), doubt


def _cheaper_of(
    problem: SupplyNetworkProblem, stage: FirstStage, designs: Sequence[SupplyNetworkDesign]
) -> SupplyNetworkDesign:
    """Each scenario's flows from the design in which they cost least."""
    best = np.argmin([varying_costs(problem.evaluate(each).totals) for each in designs], axis=0)

    def taken(name: str) -> Shipments:
        flows: list[Shipments] = [getattr(each, name) for each in designs]
        return _joined([each.only(best[each.scenario] == k) for k, each in enumerate(flows)])

    return problem.design(stage.open, stage.size, taken("delivered"), taken("transferred"))


def serve(search: Callable[[SupplyNetworkProblem, Run], None], run: Run, backend: Backend) -> bool:
    """After a search under a risk. Returns whether it was done in time."""
    problem, proven = run.problem, list[bool]()

    def together(part: Run) -> None:
        state = np.where(part.design.open, OPEN, CLOSED)
        if design := solve_restricted(part.problem, part, backend, state, node_limit=TIE_NODES).design:
            part.offer(design)

    def solve(operations: SupplyNetworkProblem, _: int) -> tuple[SupplyNetworkDesign | None, float]:
        search(operations, part := apart(run, operations))
        proven.append(part.proven)
        return part.design, part.objective - part.bound

    if problem.ties_scenarios:
        return break_ties(run, together)
    stage = FirstStage.of(problem, run.design)
    if (found := least_cost_flows(problem, stage, solve)) is not None:
        keep_unless_worse(run, _cheaper_of(problem, stage, [found[0], run.design]))
    if not (run.stopped or (found is not None and all(proven))):
        run.note("the engine's tolerances left it unproven that each scenario is served at least cost")
    return not run.stopped
