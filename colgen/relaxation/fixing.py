"""Deciding each site whose other side cannot hold a better design.

That is Proposition 3 of Shu and Sun, "Designing the Distribution Network for an Integrated Supply Chain", and
its mirror, with the choice of sites made anew for each flip.
"""

import math

from netdesign.colgen.relaxation.site_choice import (
    TOTAL,
    Choice,
    SiteLimits,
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
def _sides_within_counts(choice: Choice, limits: SiteLimits, state: Ints, reduced: Floats) -> None:
    """In a matroid, one more exchange makes up for a flip as well as any number could."""
    value, count = within_counts(choice, limits, state, reduced), choice.totals
    dearest_in, cheapest_out = choice.dearest_in, choice.cheapest_out
    for k in range(len(count)):
        dearest_in[k], cheapest_out[k] = -math.inf, math.inf
    for j in range(len(state)):
        k = limits.group[j]
        if state[j] == FREE and choice.chosen[j]:
            dearest_in[k] = max(dearest_in[k], reduced[j])
        elif state[j] == FREE:
            cheapest_out[k] = min(cheapest_out[k], reduced[j])
    # What another group, or none, can give up or add.
    leaves = 0.0 if count[TOTAL] < limits.most[TOTAL] else -math.inf
    enters = 0.0 if count[TOTAL] > limits.least[TOTAL] else math.inf
    for k in range(len(count) - 1):
        leaves = max(leaves, dearest_in[k]) if count[k] > limits.least[k] else leaves
        enters = min(enters, cheapest_out[k]) if count[k] < limits.most[k] else enters
    for j in range(len(state)):
        k, choice.sides[CLOSED, j], choice.sides[OPEN, j] = limits.group[j], -math.inf, -math.inf
        if state[j] == FREE and choice.chosen[j]:
            added = min(cheapest_out[k], enters if count[k] > limits.least[k] else math.inf)
            choice.sides[CLOSED, j] = value - reduced[j] + added
        elif state[j] == FREE:
            dropped = max(dearest_in[k], leaves if count[k] < limits.most[k] else -math.inf)
            choice.sides[OPEN, j] = value + reduced[j] - dropped


@inner_kernel
def _sides_under_need(
    knapsack: Knapsack,
    choice: Choice,
    limits: SiteLimits,
    state: Ints,
    reduced: Floats,
    fixing: Fixing,
) -> None:
    """Raise them by the reduced costs of the fractional knapsack."""
    sides, (count, spare, total) = choice.sides, list_closable(knapsack, choice, limits, state, reduced)
    saved, price = solve_fractional(knapsack, count, max(spare, 0.0))
    for j in range(len(state)):
        margin = reduced[j] - price * limits.size[j]
        side = OPEN if margin > 0 else CLOSED
        sides[side, j] = max(sides[side, j], total - saved + abs(margin))
    if not fixing.thorough or price == 0 or limits.need == 0:
        return
    for j in range(len(state)):
        if state[j] == FREE and max(sides[CLOSED, j], sides[OPEN, j]) < fixing.limit - fixing.constant:
            for side in (CLOSED, OPEN):
                state[j] = side
                sides[side, j] = max(sides[side, j], choose_sites(choice, limits, state, reduced, knapsack))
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
    _sides_within_counts(choice, limits, state, reduced)
    if knapsack is not None:
        _sides_under_need(knapsack, choice, limits, state, reduced, fixing)
    sides, fixed, fixing.emptied = choice.sides, 0, False
    for j in range(len(state)):
        if state[j] == FREE:
            sides[CLOSED, j], sides[OPEN, j] = (
                sides[CLOSED, j] + fixing.constant,
                sides[OPEN, j] + fixing.constant,
            )
            closes = fixing.closing and sides[OPEN, j] >= fixing.limit
            opens = fixing.opening and sides[CLOSED, j] >= fixing.limit
            if closes:
                state[j], fixing.excluded = CLOSED, min(fixing.excluded, sides[OPEN, j])
            if opens:
                state[j], fixing.excluded = OPEN, min(fixing.excluded, sides[CLOSED, j])
            fixed, fixing.emptied = fixed + (closes or opens), fixing.emptied or (closes and opens)
    return fixed
