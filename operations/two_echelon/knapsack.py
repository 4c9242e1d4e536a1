"""One customer's choice of suppliers under a penalty on its mean delivery time.

It is a multiple-choice knapsack that may overflow at a price. Each demand p takes one option j(p), for::

    Σ cost[p, j(p)] + max(Σ lateness[p, j(p)], 0)

The search starts from the LP's solution, and frees one demand after another, those that the LP is least sure
of first. It keeps the solutions that no other dominates and that a bound does not prune.
"""

from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.engines.compiling.records import Record, Records
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.operations.two_echelon.network import Network

MOST_STATES = 2_000
"""Of one search. With no room for more it ends early, and its bound is below its solution's cost."""

MOST_SECANTS = 12
"""Steps towards the LP's price of lateness. Any price gives a bound, so the search may start short of it."""


class Margin(Record):
    """How near a demand is to another option."""

    rise: float
    fall: float
    """The prices of lateness, above and below the LP's, at which it changes."""
    least: float
    """Its least reduced cost."""


class State(Record):
    """A solution, which differs from its parent in one demand's option."""

    cost: float
    """Without the penalty."""
    lateness: float
    parent: int
    demand: int
    option: int


class Knapsack(NamedTuple):
    """Room for one problem. A kernel reads the first n rows of `cost` and `lateness`, and fills `choice`."""

    cost: Floats
    """(demands, options), `inf` where forbidden."""
    lateness: Floats
    choice: Ints
    margins: Records[Margin]
    waiting: Ints
    states: Records[State]
    fronts: Ints
    """Three lists of states, each in order of lateness."""

    @classmethod
    def empty(cls, demands: int, options: int, states: int = MOST_STATES) -> "Knapsack":
        cost, lateness = np.empty((2, demands, options))
        choice, waiting = np.empty((2, demands), np.int64)
        fronts = np.empty((3, states), np.int64)
        return cls(cost, lateness, choice, Margin.empty(demands), waiting, State.empty(states), fronts)


class Customers(NamedTuple):
    """A network's demands by customer, with room for one's knapsack over the open places."""

    places: Ints
    starts: Ints
    demands: Ints
    product: Ints
    knapsack: Knapsack

    @classmethod
    def of(cls, net: Network, opened: Bools) -> "Customers":
        counts, places = np.bincount(net.customer, minlength=net.customers), np.flatnonzero(opened)
        demands, knapsack = net.customer.argsort(kind="stable"), Knapsack.empty(counts.max(), len(places))
        return cls(places, np.append(0, counts.cumsum()), demands, net.product, knapsack)


@inner_kernel
def _cheapest(cost: Floats, lateness: Floats, choice: Ints, n: int, price: float) -> tuple[float, float]:
    """Choose at this price of lateness. Returns the total cost and lateness."""
    total = late = 0.0
    for p in range(n):
        least, best = np.inf, 0
        for j in range(cost.shape[1]):
            value = cost[p, j] + price * lateness[p, j]
            best, least = j if value < least else best, min(value, least)
        choice[p], total, late = best, total + cost[p, best], late + lateness[p, best]
    return total, late


@inner_kernel
def _relax(cost: Floats, lateness: Floats, choice: Ints, n: int) -> tuple[float, float, float]:
    """The LP's price of lateness, with the cost and lateness of the choice at that price."""
    cheap, slow = _cheapest(cost, lateness, choice, n, 0.0)
    if slow <= 0 or cheap == np.inf:
        return 0.0, cheap, slow
    price = 1.0
    total, late = dear, fast = _cheapest(cost, lateness, choice, n, price)
    for _ in range(MOST_SECANTS if fast < 0 else 0):
        price = min(max((dear - cheap) / (slow - fast), 0.0), 1.0)
        total, late = _cheapest(cost, lateness, choice, n, price)
        if not fast < late < slow:
            break
        if late > 0:
            cheap, slow = total, late
        else:
            dear, fast = total, late
    return price, total, late


@inner_kernel
def _dominated(extra: float, later: float) -> bool:
    """Whether an option with this much more cost and lateness never gains, with a penalty or without."""
    return extra >= 0 and extra + later >= 0


@inner_kernel
def _measure(knapsack: Knapsack, n: int, price: float) -> None:
    """Fill `margins`, and make every demand wait."""
    for p in range(n):
        rise, fall, least, own = 1.0, 0.0, np.inf, knapsack.choice[p]
        for j in range(knapsack.cost.shape[1]):
            extra, later = (
                knapsack.cost[p, j] - knapsack.cost[p, own],
                knapsack.lateness[p, j] - knapsack.lateness[p, own],
            )
            if not _dominated(extra, later):
                least = min(least, extra + price * later)
                rise = min(rise, -extra / later) if later < 0 else rise
                fall = max(fall, -extra / later) if later > 0 else fall
        margin = knapsack.margins[p]
        margin.rise, margin.fall, margin.least = rise, fall, least
        knapsack.waiting[p] = p


@inner_kernel
def _review(knapsack: Knapsack, n: int, price: float, gap: float) -> tuple[int, float, float, float]:
    """Drop the waiting demands whose change would cost the gap, and put the least sure one last.

    Returns their number, the prices between which none of them changes, and their least reduced cost.
    """
    kept, nearest, first, rise, fall, least = 0, np.inf, 0, 1.0, 0.0, np.inf
    for i in range(n):
        p = knapsack.waiting[i]
        up, down, reduced = knapsack.margins[p].rise, knapsack.margins[p].fall, knapsack.margins[p].least
        if reduced < gap:
            rise, fall, least = min(rise, up), max(fall, down), min(least, reduced)
            distance = min(up - price if up < 1 else 1.0, price - down if down > 0 else 1.0)
            if distance < nearest:
                nearest, first = distance, kept
            knapsack.waiting[kept] = p
            kept += 1
    if kept:
        knapsack.waiting[first], knapsack.waiting[kept - 1] = (
            knapsack.waiting[kept - 1],
            knapsack.waiting[first],
        )
    return kept, rise, fall, least


@inner_kernel
def _merge(states: Records[State], front: Ints, size: int, start: int, end: int, merged: Ints) -> int:
    """Merge a front with the states from `start` to `end`, and drop the dominated. Returns how many stay."""
    i = count = 0
    while i < size or start < end:
        if start == end or (i < size and states[front[i]].lateness <= states[start].lateness):
            state, i = front[i], i + 1
        else:
            state, start = start, start + 1
        if count == 0 or states[state].cost < states[merged[count - 1]].cost:
            merged[count] = state
            count += 1
    return count


@kernel
def choose_suppliers(knapsack: Knapsack, n: int, tolerance: float) -> float:
    """Fill `choice`, and return a bound that is within `tolerance` of its cost unless the room ran out."""
    states, front, old, spare = knapsack.states, knapsack.fronts[0], knapsack.fronts[1], knapsack.fronts[2]
    price, total, late = _relax(knapsack.cost, knapsack.lateness, knapsack.choice, n)
    relaxed, best = total + price * late, total + max(late, 0.0)
    if not best - relaxed > tolerance:
        return relaxed
    _measure(knapsack, n, price)
    states[0].cost, states[0].lateness, front[0] = total, late, 0
    count, size, incumbent, bound = 1, 1, 0, np.inf
    while True:
        n, rise, fall, least = _review(knapsack, n, price, best - relaxed)
        full, kept = count + size * knapsack.cost.shape[1] > len(states), 0
        # Each state is a solution and has been offered, so it stays only if a further change could gain.
        for i in range(size):
            total, late = states[front[i]].cost, states[front[i]].lateness
            changed = max(total + (rise if late > 0 else fall) * late, total + price * late + least)
            if full or changed >= best - tolerance:
                bound = min(bound, changed)
            else:
                old[kept] = front[kept] = front[i]
                kept += 1
        if not kept:
            break
        # Free the next demand: each of its other options makes a new state of each old one.
        n, size, p = n - 1, kept, knapsack.waiting[n - 1]
        for j in range(knapsack.cost.shape[1]):
            own, start = knapsack.choice[p], count
            extra, later = (
                knapsack.cost[p, j] - knapsack.cost[p, own],
                knapsack.lateness[p, j] - knapsack.lateness[p, own],
            )
            if _dominated(extra, later):
                continue
            for i in range(kept):
                total, late = states[old[i]].cost + extra, states[old[i]].lateness + later
                if total + price * late < best:
                    new = states[count]
                    new.cost, new.lateness = total, late
                    new.parent, new.demand, new.option = old[i], p, j
                    if total + max(late, 0.0) < best:
                        best, incumbent = total + max(late, 0.0), count
                    count += 1
            size, front, spare = _merge(states, front, size, start, count, spare), spare, front
    while incumbent:
        knapsack.choice[states[incumbent].demand] = states[incumbent].option
        incumbent = states[incumbent].parent
    return float(min(bound, best))
