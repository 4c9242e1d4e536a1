"""Kernels that build and change a risk-pooling design, keeping its sums up to date."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.heuristics.risk_pooling.paper.network import Arrays, lane, own_table
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import CLOSED
from netdesign.pricing.curves import pooled

NONE = -1
COUNT, COST, SUMS = 0, 1, 2


class WorkingDesign(NamedTuple):
    """A design under construction. `recount` must come first."""

    open: Bools
    assignment: Ints
    """(P, I), NONE for a customer not yet served."""
    unit: Floats
    """(P, I) the unit cost of the lane in use, so that a scan need not look it up."""
    pools: Floats
    """(P, J, 2 + 2S): the COUNT of customers, the COST G + H, and the SUMS of their amounts."""
    sites: NDArray[np.int32]
    """The number of open sites, and then those sites."""
    undo: Ints
    """(p, i, site) for each customer in the move on trial."""

    @classmethod
    def of(cls, net: Arrays, opened: Bools, assignment: Ints) -> "WorkingDesign":
        """Of a shared assignment's equal rows, it takes the first."""
        (P, n, width), J = net.amounts.shape, len(opened)
        pools, sites, undo = (
            np.zeros((P, J, SUMS + width)),
            np.empty(J + 2, np.int32),
            np.empty((P * n, 3), int),
        )
        return cls(opened.copy(), assignment[:P].copy(), np.empty((P, n)), pools, sites, undo)


@inner_kernel
def _list_open(plan: WorkingDesign) -> None:
    count = 0
    for j in range(len(plan.open)):
        plan.sites[count + 1] = j
        count += plan.open[j]
    plan.sites[0] = count


@inner_kernel
def _insertion(net: Arrays, plan: WorkingDesign, p: int, j: int, i: int, sign: float) -> float:
    """What one customer more, or less, would change in a pool's G + H."""
    pool = plan.pools[p, j]
    if pool[COUNT] + sign == 0:
        return float(-pool[COST])
    return float(pooled(net.g[p, j], net.h[p, j], pool[SUMS:], net.amounts[p, i], sign) - pool[COST])


@inner_kernel
def _shift(net: Arrays, plan: WorkingDesign, p: int, j: int, i: int, sign: float) -> float:
    """Add a customer to a site's pool, or take it out. Returns the change in cost."""
    pool, change = plan.pools[p, j], _insertion(net, plan, p, j, i, sign)
    pool[COUNT] += sign
    pool[COST] += change
    for k in range(SUMS, len(pool)):
        pool[k] = max(pool[k] + sign * net.amounts[p, i, k - SUMS], 0.0) if pool[COUNT] else 0.0
    if sign > 0:
        plan.unit[p, i] = net.scale[p, j] * (net.table[own_table(net, p), j, i] + net.shift[p, j])
    return float(change + sign * plan.unit[p, i] * net.weight[p, i])


@inner_kernel
def _move(net: Arrays, plan: WorkingDesign, p: int, i: int, j: int) -> float:
    old, change = plan.assignment[p, i], 0.0
    if old != j:
        plan.assignment[p, i] = j
        if old != NONE:
            change += _shift(net, plan, p, old, i, -1.0)
        change += _shift(net, plan, p, j, i, 1.0)
    return change


@inner_kernel
def _reassign(net: Arrays, plan: WorkingDesign, p: int, i: int, barred: int) -> float:
    """Move a customer to the cheapest open site but `barred`. Returns the change, or inf if there is none."""
    old = plan.assignment[p, i]
    if old != NONE and net.own[old] == i and plan.open[old]:
        return 0.0
    best, least, weight = NONE, math.inf, net.weight[p, i]
    if old != NONE and old != barred:
        best, least = old, plan.unit[p, i] * weight - _insertion(net, plan, p, old, i, -1.0)
    # Where many sites are open, a walk outward from the customer ends sooner than their list.
    outward, table = plan.sites[0] ** 2 > len(plan.open), own_table(net, p)
    for k in net.near[table, i] if outward else plan.sites[1 : 1 + plan.sites[0]]:
        j: int = np.int64(k)  # type: ignore[assignment]
        if plan.open[j] and j != old and j != barred:
            added = lane(net, p, j, i)
            if added <= least:
                added += _insertion(net, plan, p, j, i, 1.0)
                # How equal lanes were sorted depends on the processor, so it must not decide a tie.
                if added < least or (added == least and j < best != old):
                    best, least = j, added
            elif outward and net.floor[p, 0] * (net.table[table, j, i] + net.floor[p, 1]) * weight > least:
                break
    return math.inf if best == NONE else _move(net, plan, p, i, best)


@kernel
def recount(net: Arrays, plan: WorkingDesign) -> float:
    """Rebuild the sums, which drift as customers come and go, and return the cost of what is assigned."""
    _list_open(plan)
    total = 0.0
    for j in range(len(plan.open)):
        total += net.fixed[j] * plan.open[j]
        for p in range(len(plan.assignment)):
            for k in range(plan.pools.shape[2]):
                plan.pools[p, j, k] = 0.0
    for p in range(len(plan.assignment)):
        for i in range(plan.assignment.shape[1]):
            if plan.assignment[p, i] != NONE:
                total += _shift(net, plan, p, plan.assignment[p, i], i, 1.0)
    return total


@inner_kernel
def _claim_own(net: Arrays, plan: WorkingDesign, j: int) -> None:
    if net.own[j] != NONE:
        for p in range(len(plan.assignment)):
            _move(net, plan, p, net.own[j], j)


@kernel
def complete(net: Arrays, plan: WorkingDesign, order: Ints, starts: Ints, choices: Ints) -> None:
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
        if given == 0 and _reassign(net, plan, p, i, NONE) < math.inf:
            continue
        best, least = NONE, math.inf
        for k in range(given if given > 0 else len(plan.open)):
            j = choices[starts[row] + k] if given > 0 else k
            added = lane(net, p, j, i) + _insertion(net, plan, p, j, i, 1.0)
            added += 0.0 if plan.open[j] else net.fixed[j]
            if added < least and net.state[j] != CLOSED:
                best, least = j, added
        _move(net, plan, p, i, best)
        if not plan.open[best]:
            plan.open[best] = True
            _list_open(plan)
            _claim_own(net, plan, best)


@kernel
def reassign_all(net: Arrays, plan: WorkingDesign) -> float:
    """Give each customer in turn its cheapest open site. Returns the change in cost."""
    change = 0.0
    for p in range(len(plan.assignment)):
        for i in range(plan.assignment.shape[1]):
            change += _reassign(net, plan, p, i, NONE)
    return change


@inner_kernel
def _set_open(plan: WorkingDesign, opened: int, closed: int) -> None:
    if closed != NONE:
        plan.open[closed] = False
    if opened != NONE:
        plan.open[opened] = True
    _list_open(plan)


@kernel
def exchange(net: Arrays, plan: WorkingDesign, add: int, drop: int, scenario: int, least_gain: float) -> bool:
    """Try giving site `add` the customers near it and taking all of site `drop`'s; keep it if it gains.

    Either may be NONE. With `scenario` NONE the sites open and close. Otherwise they are open and
    stay so, and only that scenario changes.
    """
    everywhere, change, logged = scenario == NONE, 0.0, 0
    if everywhere:
        _set_open(plan, add, drop)
        change += (net.fixed[add] if add != NONE else 0.0) - (net.fixed[drop] if drop != NONE else 0.0)
    own = net.own[add] if add != NONE else NONE

    for p in range(len(plan.assignment)) if everywhere else range(scenario, scenario + 1):
        first, served, paid = logged, plan.assignment[p], plan.unit[p]
        offered, scale = net.table[own_table(net, p), add], net.scale[p, add]
        shift = math.inf if add == NONE else net.shift[p, add]
        for i in range(len(served)):
            if (
                (scale * (offered[i] + shift) < paid[i])
                | (served[i] == drop)
                | (served[i] == add)
                | (i == own)
            ):
                old = served[i]
                plan.undo[logged, 0], plan.undo[logged, 1], plan.undo[logged, 2] = p, i, old
                logged += 1
                # Pooling makes a first customer dear, so the group moves together before each reconsiders.
                if add != NONE and offered[i] < math.inf and not (net.own[old] == i and plan.open[old]):
                    change += _move(net, plan, p, i, add)
        for k in range(first, logged):
            change += _reassign(net, plan, p, plan.undo[k, 1], drop)
    if change < -least_gain:
        return True

    for k in range(logged):
        _move(net, plan, plan.undo[k, 0], plan.undo[k, 1], plan.undo[k, 2])
    if everywhere:
        _set_open(plan, drop, add)
    return False


@kernel
def relocation_costs(net: Arrays, plan: WorkingDesign, site: int, weights: Floats, out: Floats) -> None:
    """For each site, the fixed and transport cost of serving all who are now served by `site`.

    It only ranks sites, so scenarios that share a table are added up and priced like the first.
    """
    for j in range(len(out)):
        out[j] = net.fixed[j]
    for first in range(len(net.table)):
        count = 0
        for i in range(len(weights)):
            weights[count], served = 0.0, False
            for p in range(first, len(plan.assignment), len(net.table)):
                if plan.assignment[p, i] == site:
                    weights[count], served = weights[count] + net.weight[p, i], True
            plan.undo[count, 1] = i
            count += served
        for j in range(len(out)):
            scale, shift = net.scale[first, j], net.shift[first, j]
            for k in range(count):
                entry = net.table[first, j, plan.undo[k, 1]]
                out[j] += entry if entry == math.inf else scale * (entry + shift) * weights[k]
