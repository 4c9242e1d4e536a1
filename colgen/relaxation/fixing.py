"""Deciding each site whose other side cannot hold a better design.

That is Proposition 3 of Shu and Sun, "Designing the Distribution Network for an Integrated Supply Chain", and
its mirror, with the choice of sites made anew for each flip.
"""

import math

from netdesign.colgen.relaxation.site_choice import (
    TOTAL,
    Choice,
    SiteLimits,
    choose_in_tier,
    choose_sites,
    list_closable,
    within_counts,
)
from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.engines.compiling.records import Record
from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.pricing.linear_knapsack import Knapsack, solve_fractional


class Fixing(Record):
    """What `fix_sites` is asked, and what it answers."""

    constant: float = 0.0
    """The terms of the bound that belong to no site."""
    limit: float = math.inf
    """A side is ruled out if its bound reaches this."""
    closing: bool = True
    opening: bool = True
    thorough: bool = False
    """Whether to solve the knapsack again for each site that a cheaper bound leaves free."""
    excluded: float = math.inf
    """It is lowered to the least bound of a side that was ruled out."""
    emptied: bool = False
    """Whether both sides of some site were."""


@inner_kernel
def _sides_within_counts(choice: Choice, limits: SiteLimits, t: int, state: Ints, reduced: Floats) -> None:
    """In a matroid, one more exchange makes up for a flip as well as any number could."""
    value, count = within_counts(choice, limits, t, state, reduced), choice.totals[t]
    dearest_in, cheapest_out = choice.dearest_in, choice.cheapest_out
    for k in range(len(count)):
        dearest_in[k], cheapest_out[k] = -math.inf, math.inf
    for j in range(limits.starts[t], limits.starts[t + 1]):
        k = limits.group[j]
        if state[j] == FREE and choice.chosen[j]:
            dearest_in[k] = max(dearest_in[k], reduced[j])
        elif state[j] == FREE:
            cheapest_out[k] = min(cheapest_out[k], reduced[j])
    # What another group, or none, can give up or add.
    leaves = 0.0 if count[TOTAL] < limits.most[t, TOTAL] else -math.inf
    enters = 0.0 if count[TOTAL] > limits.least[t, TOTAL] else math.inf
    for k in range(len(count) - 1):
        leaves = max(leaves, dearest_in[k]) if count[k] > limits.least[t, k] else leaves
        enters = min(enters, cheapest_out[k]) if count[k] < limits.most[t, k] else enters
    for j in range(limits.starts[t], limits.starts[t + 1]):
        k, choice.sides[CLOSED, j], choice.sides[OPEN, j] = limits.group[j], -math.inf, -math.inf
        if state[j] == FREE and choice.chosen[j]:
            added = min(cheapest_out[k], enters if count[k] > limits.least[t, k] else math.inf)
            choice.sides[CLOSED, j] = value - reduced[j] + added
        elif state[j] == FREE:
            dropped = max(dearest_in[k], leaves if count[k] < limits.most[t, k] else -math.inf)
            choice.sides[OPEN, j] = value + reduced[j] - dropped


@inner_kernel
def _sides_under_need(
    knapsack: Knapsack,
    choice: Choice,
    limits: SiteLimits,
    t: int,
    state: Ints,
    reduced: Floats,
    probed_below: float,
) -> None:
    """Raise them by the fractional knapsack's reduced costs. Below `probed_below`, solve it again."""
    sides, (count, spare, total) = choice.sides, list_closable(knapsack, choice, limits, t, state, reduced)
    saved, price = solve_fractional(knapsack, count, max(spare, 0.0))
    for j in range(limits.starts[t], limits.starts[t + 1]):
        margin = reduced[j] - price * limits.size[j]
        side = OPEN if margin > 0 else CLOSED
        sides[side, j] = max(sides[side, j], total - saved + abs(margin))
    if price == 0 or limits.need[t] == 0:
        return
    for j in range(limits.starts[t], limits.starts[t + 1]):
        if state[j] == FREE and max(sides[CLOSED, j], sides[OPEN, j]) < probed_below:
            for side in (CLOSED, OPEN):
                state[j] = side
                sides[side, j] = max(
                    sides[side, j], choose_in_tier(choice, limits, t, state, reduced, knapsack)
                )
            state[j] = FREE


@kernel
def fix_sites(
    choice: Choice,
    limits: SiteLimits,
    state: Ints,
    reduced: Floats,
    knapsack: Knapsack | None,
    fixing: Fixing,
) -> int:
    """Fill in `choice.sides`, and change `state` where they decide. Returns the number of sites fixed."""
    sides, fixed, fixing.emptied, tiers = choice.sides, 0, False, len(limits.need)
    if tiers > 1:
        choose_sites(choice, limits, state, reduced, knapsack)
    for t in range(tiers):
        rest = fixing.constant
        for other in range(tiers):
            rest += choice.values[other] if other != t else 0.0
        _sides_within_counts(choice, limits, t, state, reduced)
        if knapsack is not None:
            probed_below = fixing.limit - rest if fixing.thorough else -math.inf
            _sides_under_need(knapsack, choice, limits, t, state, reduced, probed_below)
        for j in range(limits.starts[t], limits.starts[t + 1]):
            if state[j] == FREE:
                sides[CLOSED, j], sides[OPEN, j] = sides[CLOSED, j] + rest, sides[OPEN, j] + rest
                closes = fixing.closing and sides[OPEN, j] >= fixing.limit
                opens = fixing.opening and sides[CLOSED, j] >= fixing.limit
                if closes:
                    state[j], fixing.excluded = CLOSED, min(fixing.excluded, sides[OPEN, j])
                if opens:
                    state[j], fixing.excluded = OPEN, min(fixing.excluded, sides[CLOSED, j])
                fixed, fixing.emptied = fixed + (closes or opens), fixing.emptied or (closes and opens)
    return fixed
