"""Kernels that build and change a risk-pooling design, keeping its sums up to date."""

import math
from typing import NamedTuple

import numpy as np

from netdesign.engines.jit import inner_kernel, kernel
from netdesign.heuristics.risk_pooling.network import CLOSED, Arrays
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.pricing.curves import cost

NONE = -1


class Plan(NamedTuple):
    """A design under construction."""

    open: Bools
    assignment: Ints
    """(P, I), NONE for a customer not yet served."""
    pools: Floats
    """(P, J, 4): the number of customers, their mean, their variance, and G + H."""
    sites: Ints
    """The open sites, then NONE."""
    undo: Ints
    """The assignment before the move on trial."""

    @classmethod
    def of(cls, opened: Bools, assignment: Ints) -> "Plan":
        pools = np.zeros((len(assignment), len(opened), 4))
        return cls(opened.copy(), assignment.copy(), pools, np.empty(len(opened) + 1, int), assignment.copy())


@inner_kernel
def _none() -> int:
    """NONE as a plain integer. numba compiles a callee once more for a constant argument."""
    return np.int64(NONE)  # type: ignore[return-value]


@inner_kernel
def lane(net: Arrays, p: int, j: int, i: int) -> float:
    """The expected transport cost of a lane; inf if it is forbidden, even for a customer with no demand."""
    unit = net.unit[p if len(net.unit) > 1 else 0, j, i]
    return float(unit if unit == math.inf else unit * net.weight[p, i])


@inner_kernel
def _list_open(plan: Plan) -> None:
    count = 0
    for j in range(len(plan.open)):
        plan.sites[count] = j
        count += plan.open[j]
    plan.sites[count] = NONE


@inner_kernel
def _shift(net: Arrays, pools: Floats, p: int, j: int, i: int, sign: float) -> float:
    """Add a customer to a site's pool, or take it out. Returns the change in cost."""
    pool = pools[p, j]
    before = pool[3]
    pool[0] += sign
    if pool[0] == 0:
        pool[1], pool[2], pool[3] = 0.0, 0.0, 0.0
    else:
        pool[1] = max(pool[1] + sign * net.mean[p, i], 0.0)
        pool[2] = max(pool[2] + sign * net.variance[p, i], 0.0)
        pool[3] = cost(net.g[p, j], pool[1]) + cost(net.h[p, j], pool[2])
    return float(pool[3] - before + sign * lane(net, p, j, i))


@inner_kernel
def _move(net: Arrays, plan: Plan, p: int, i: int, j: int) -> float:
    old, change = plan.assignment[p, i], 0.0
    if old != j:
        plan.assignment[p, i] = j
        if old != NONE:
            change += _shift(net, plan.pools, p, old, i, -1.0)
        if j != NONE:
            change += _shift(net, plan.pools, p, j, i, 1.0)
    return change


@inner_kernel
def _insertion(net: Arrays, pools: Floats, p: int, j: int, i: int) -> float:
    """What one more customer would add to a pool's G + H."""
    pool = pools[p, j]
    after = cost(net.g[p, j], pool[1] + net.mean[p, i]) + cost(net.h[p, j], pool[2] + net.variance[p, i])
    return float(after - pool[3])


@inner_kernel
def _reassign(net: Arrays, plan: Plan, p: int, i: int, barred: int) -> float:
    """Move a customer to the cheapest open site but `barred`. Returns the change, or inf if there is none."""
    old = plan.assignment[p, i]
    if old != NONE and net.own[old] == i and plan.open[old]:
        return 0.0
    change = _move(net, plan, p, i, _none())
    best, least = _none(), math.inf
    if old != NONE and old != barred:
        best, least = old, -change
    for j in plan.sites:
        if j == NONE:
            break
        added = lane(net, p, j, i)
        if added < least and j != old and j != barred:
            added += _insertion(net, plan.pools, p, j, i)
            if added < least:
                best, least = j, added
    return math.inf if best == NONE else change + _move(net, plan, p, i, best)


@inner_kernel
def _claim_own(net: Arrays, plan: Plan, j: int) -> float:
    change = 0.0
    if net.own[j] != NONE:
        for p in range(len(plan.assignment)):
            change += _move(net, plan, p, net.own[j], j)
    return change


@kernel
def recount(net: Arrays, plan: Plan) -> float:
    """Rebuild the sums, which drift as customers come and go, and return the cost of what is assigned."""
    _list_open(plan)
    total = 0.0
    for j in range(len(plan.open)):
        total += net.fixed[j] * plan.open[j]
        for p in range(len(plan.assignment)):
            for k in range(4):
                plan.pools[p, j, k] = 0.0
    for p in range(len(plan.assignment)):
        for i in range(plan.assignment.shape[1]):
            if plan.assignment[p, i] != NONE:
                total += _shift(net, plan.pools, p, plan.assignment[p, i], i, 1.0)
    return total


@kernel
def complete(net: Arrays, plan: Plan, order: Ints, starts: Ints, choices: Ints) -> None:
    """Serve the unserved rows (p·I + i) in `order`, each at least added cost.

    A row picks from ``choices[starts[row]:starts[row + 1]]``; if there are none, from the open sites;
    and if none of those can serve it, from all. The site that it picks opens.
    """
    for j in range(len(plan.open)):
        if plan.open[j]:
            _claim_own(net, plan, j)
    for row in order:
        p, i = row // plan.assignment.shape[1], row % plan.assignment.shape[1]
        if plan.assignment[p, i] != NONE:
            continue
        given = starts[row + 1] - starts[row]
        if given == 0 and _reassign(net, plan, p, i, _none()) < math.inf:
            continue
        best, least = 0, math.inf
        for k in range(given if given > 0 else len(plan.open)):
            j = choices[starts[row] + k] if given > 0 else k
            added = lane(net, p, j, i) + _insertion(net, plan.pools, p, j, i)
            added += 0.0 if plan.open[j] else net.fixed[j]
            if added < least and net.state[j] != CLOSED:
                best, least = j, added
        _move(net, plan, p, i, best)
        if not plan.open[best]:
            plan.open[best] = True
            _list_open(plan)
            _claim_own(net, plan, best)


@kernel
def reassign_all(net: Arrays, plan: Plan) -> float:
    """Give each customer in turn its cheapest open site. Returns the change in cost."""
    change = 0.0
    for p in range(len(plan.assignment)):
        for i in range(plan.assignment.shape[1]):
            change += _reassign(net, plan, p, i, _none())
    return change


@kernel
def exchange(net: Arrays, plan: Plan, add: int, drop: int, scenario: int, least_gain: float) -> bool:
    """Try giving site `add` the customers near it and taking all of site `drop`'s; keep it if it gains.

    Either may be NONE. With `scenario` NONE the sites open and close. Otherwise they are open and
    stay so, and only that scenario changes.
    """
    everywhere = scenario == NONE
    scenarios = range(len(plan.assignment)) if everywhere else range(scenario, scenario + 1)
    customers = range(plan.assignment.shape[1])
    for p in scenarios:
        for i in customers:
            plan.undo[p, i] = plan.assignment[p, i]
    change = 0.0
    if everywhere:
        if drop != NONE:
            plan.open[drop] = False
            change -= net.fixed[drop]
        if add != NONE:
            plan.open[add] = True
            change += net.fixed[add] + _claim_own(net, plan, add)
        _list_open(plan)

    for p in scenarios:
        # Pooling makes a first customer dear, so the group moves together before each reconsiders.
        if add != NONE:
            for i in customers:
                old = plan.assignment[p, i]
                rival = math.inf if old == drop else lane(net, p, old, i)
                if lane(net, p, add, i) < rival and not (net.own[old] == i and plan.open[old]):
                    change += _move(net, plan, p, i, add)
        for i in customers:
            if plan.assignment[p, i] == add or plan.assignment[p, i] == drop:
                change += _reassign(net, plan, p, i, drop)
    if change < -least_gain:
        return True

    for p in scenarios:
        for i in customers:
            _move(net, plan, p, i, plan.undo[p, i])
    if everywhere:
        if drop != NONE:
            plan.open[drop] = True
        if add != NONE:
            plan.open[add] = False
        _list_open(plan)
    return False


@kernel
def relocation_costs(net: Arrays, plan: Plan, site: int, out: Floats) -> None:
    """For each site, the fixed and transport cost of serving all who are now served by `site`."""
    for j in range(len(out)):
        out[j] = net.fixed[j]
    for p in range(len(plan.assignment)):
        for i in range(plan.assignment.shape[1]):
            if plan.assignment[p, i] == site:
                for j in range(len(out)):
                    out[j] += lane(net, p, j, i)
