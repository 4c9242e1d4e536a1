"""Links of a lane problem that are meant to be forbidden."""

from typing import Any

import numpy as np

from netdesign.models.prohibitive import HUGE, TAKEN, Given, Screened, typed_from, unavoidable


def _worth(problem: Any) -> float:
    """More than one unit, sent another way, could save in holding and backlog over a window."""
    start = problem.initial_inventory.sum() + np.abs(problem.initial_backlog).sum()
    backlog = 2 * problem.backlog_cost.max() * (problem.supply.sum() + problem.demand.sum() + start)
    return float(problem.horizon * (backlog + problem.holding_cost.max(initial=0)))


def screened(problem: Any) -> Screened:
    """Forbid the links whose cost is huge, and could never pay. Even unused they would count as links."""
    nodes, costs = problem.node_ids, problem.link_cost
    S, W, _ = problem.counts
    given = [
        Given("link_cost", costs, (nodes, nodes)),
        Given("holding_cost", problem.holding_cost, [nodes[S:]]),
        Given("backlog_cost", problem.backlog_cost, (problem.product_ids, nodes[S + W :])),
    ]
    if (worst := max(given, key=lambda each: each.largest)).largest < HUGE:
        return Screened(problem)
    dear = (costs >= typed_from([costs])) & (costs < np.inf)
    dear &= costs / problem.truck_capacity > _worth(problem)
    if not dear.any():
        return Screened(problem, suspect=worst.describe())
    example, links = given[0].describe(), problem.candidates
    notes = [f"links that cost {costs[dear].min():g} or more, such as {example}, were {TAKEN}"]
    senders, receivers = links.unconnected(links.mask((costs < np.inf) & ~dear))
    dear[senders], dear[:, receivers] = False, False
    if cut_off := [*senders, *receivers]:
        notes.append(unavoidable(example, f"{problem.name_node(cut_off[0])} cannot be connected"))
    restricted = problem.changed(link_cost=np.where(dear, np.inf, costs))
    return Screened(restricted.altered(defaults=problem.defaults), tuple(notes), worst.describe())
