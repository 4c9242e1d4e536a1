"""For a search of your own on the reference: once every site is decided, the scenarios are independent."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from netdesign.colgen.risk_pooling.paper.node import Node
from netdesign.colgen.risk_pooling.paper.relaxation import Relaxation
from netdesign.engines.run import Run
from netdesign.models.arrays import Bools
from netdesign.models.protocols import OPEN
from netdesign.models.risk_pooling import RiskPoolingDesign, RiskPoolingProblem


def _one_scenario(problem: RiskPoolingProblem, p: int, opened: Bools) -> RiskPoolingProblem:
    """Assignment in scenario p, with these sites open and already paid for."""
    fixed = np.zeros(len(opened))
    return problem.in_scenarios(np.array([p]), fixed_cost=fixed, forced_open=opened, forced_closed=~opened)


def solve_apart(
    node: Node,
    relaxation: Relaxation,
    search: Callable[[RiskPoolingProblem, Run], None],
    prove: Callable[[float], None],
) -> None:
    """Settle a node that has no free site, by `search` on each scenario.

    The scenarios are solved without the node's link decisions. That can only find better designs, and
    their bounds hold for the node all the more.
    """
    run, problem = relaxation.run, relaxation.network.problem
    opened = node.restrictions.state == OPEN
    fixed = problem.fixed_cost[opened].sum()
    if relaxation.price(node, node.duals) == -np.inf:
        return
    bounds = (node.duals.sum(axis=1) + relaxation.pricing.prices.block[opened].sum(axis=0)).clip(min=0)
    scenarios = [_one_scenario(problem, p, opened) for p in range(len(bounds))]
    if (run.design.open == opened).all():
        assignment = run.design.assignment.copy()
    else:
        assignment = np.concatenate([cast(Any, each.simple_design()).assignment for each in scenarios])

    for p in np.flatnonzero(problem.probability).tolist():
        if relaxation.settled(node):
            return
        inner = run.inner(scenarios[p])
        inner.offer(RiskPoolingDesign(opened, assignment[p]))
        search(scenarios[p], inner)
        assignment[p], bounds[p] = (
            inner.design.assignment,
            max(bounds[p], problem.probability[p] * inner.bound),
        )
        run.offer(RiskPoolingDesign(opened, assignment))
        node.floor = max(node.floor, fixed + bounds.sum())
        prove(node.bound)
        run.report("scenario", f"{p + 1} of {len(bounds)} solved apart")
