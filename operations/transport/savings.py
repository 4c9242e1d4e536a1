"""Routes for one depot's day by perturbed Clarke-Wright savings and 2-opt.

The paper takes this heuristic from an earlier one without describing it, so the details are ours.
"""

from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import allocating_kernel, inner_kernel
from netdesign.engines.compiling.random_numbers import uniform
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.transport.charges import Rates, Trucks, truck_charge
from netdesign.operations.transport.routes import GAIN, Day

PASSES, PLAIN_PASSES = 8, 2
"""The first use the plain savings, with LTL and without. Later ones reweigh the new leg and add noise."""

LIGHTEST, HEAVIEST, NOISE = 0.5, 2.0, 0.3
"""The range of the new leg's weight, which shapes the routes; and the share by which a saving may rise."""

NEIGHBOURS = 24
"""An order is joined only to this many of its nearest, so that a large day is not quadratic to sort."""


class Tours(NamedTuple):
    """A day's routes, one after another."""

    stops: Ints
    """Positions in the day, in driving order."""
    size: Ints
    """At a route's first place in `stops`: its number of stops."""

    @classmethod
    def empty(cls, orders: int) -> "Tours":
        return cls(np.empty(orders, np.int64), np.empty(orders, np.int64))


class _Chains(NamedTuple):
    """Routes as they are merged: by order the next stop and the first, and the rest by first stop."""

    after: Ints
    head: Ints
    stops: Ints
    miles: Floats
    load: Floats
    charge: Floats


@inner_kernel
def route_charge(day: Day, trucks: Trucks, stops: Ints) -> tuple[float, int]:
    """The charge for a truck through these stops in this order, and its type."""
    miles, load = day.out[stops[0]], day.load[stops[0]]
    for k in range(1, len(stops)):
        miles += day.between[day.point[stops[k - 1]], day.point[stops[k]]]
        load += day.load[stops[k]]
    return truck_charge(trucks, miles, load, len(stops))


@inner_kernel
def _reverse(stops: Ints, first: int, last: int) -> None:
    for k in range((last - first + 1) // 2):
        stops[first + k], stops[last - k] = stops[last - k], stops[first + k]


@inner_kernel
def _two_opt(day: Day, trucks: Trucks, stops: Ints) -> float:
    """Reverse stretches while that lowers the charge. Miles need not be symmetric, so each is priced anew."""
    charge, before = route_charge(day, trucks, stops)[0], np.inf
    while charge < before:
        before = charge
        for first in range(len(stops)):
            for last in range(first + 1, len(stops)):
                _reverse(stops, first, last)
                trial = route_charge(day, trucks, stops)[0]
                if trial < charge * GAIN:
                    charge = trial
                else:
                    _reverse(stops, first, last)
    return charge


@inner_kernel
def _polish(day: Day, trucks: Trucks, stops: Ints, size: Ints) -> float:
    """Apply 2-opt, and ship alone the stops that cost less so. Sets `size`, and returns the saving."""
    kept = len(stops)
    charge, place = _two_opt(day, trucks, stops), kept - 1
    while place >= 0 and kept > 2:
        # Two reversals carry a stop to the end, and the same two bring it back.
        _reverse(stops, place, kept - 1)
        _reverse(stops, place, kept - 2)
        without = route_charge(day, trucks, stops[: kept - 1])[0]
        if without + day.direct[stops[kept - 1]] < charge:
            charge, kept = without, kept - 1
        else:
            _reverse(stops, place, kept - 2)
            _reverse(stops, place, kept - 1)
        place -= 1
    saving = -_two_opt(day, trucks, stops[:kept])
    for place in range(kept):
        saving += day.direct[stops[place]]
    size[:] = 1
    if kept == 1 or saving <= 0:
        return 0.0
    size[0] = kept
    return saving


@inner_kernel
def _merge(
    day: Day, n: int, rates: Rates, joins: Ints, ranking: Ints, with_ltl: bool, chains: _Chains
) -> None:
    """Join the end of one route to the start of another wherever that is cheaper, in the order given.

    Unless `with_ltl`, LTL is ignored, so that routes can form which pay only once they are long.
    """
    after, head, stops, miles, load, charge = chains
    for i in range(n):
        after[i], head[i], stops[i], miles[i], load[i] = -1, i, 1, day.out[i], day.load[i]
        charge[i] = day.direct[i] if with_ltl else truck_charge(rates.trucks, miles[i], load[i], stops[i])[0]
    for k in ranking:
        i, j = joins[k, 0], joins[k, 1]
        a = head[i]
        if after[i] < 0 and head[j] == j and a != j and stops[a] + stops[j] <= rates.max_stops:
            length = miles[a] + day.between[day.point[i], day.point[j]] + miles[j] - day.out[j]
            joined = truck_charge(rates.trucks, length, load[a] + load[j], stops[a] + stops[j])[0]
            if joined < charge[a] + charge[j]:
                miles[a], load[a], stops[a], charge[a] = (
                    length,
                    load[a] + load[j],
                    stops[a] + stops[j],
                    joined,
                )
                after[i] = j
                while j >= 0:
                    head[j] = a
                    j = after[j]


@allocating_kernel
def savings_plan(day: Day, n: int, rates: Rates, plan: Tours, to_beat: float) -> float:
    """Replace `plan` if a pass saves more than `to_beat`. Returns the saving of the plan that stands."""
    joins, legs, count = np.empty((n * NEIGHBOURS, 2), np.int64), np.empty(n), 0
    for i in range(n):
        for j in range(n):
            fits = i != j and day.load[i] + day.load[j] <= rates.largest
            legs[j] = day.between[day.point[i], day.point[j]] if fits else np.inf
        for j in np.argsort(legs)[:NEIGHBOURS]:
            if legs[j] < np.inf:
                joins[count, 0], joins[count, 1] = i, j
                count += 1
    after, head, lengths = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    chains = _Chains(after, head, lengths, np.empty(n), np.empty(n), np.empty(n))
    loss, stops, size = np.empty(count), np.empty(n, np.int64), np.empty(n, np.int64)
    # A day's routes must depend on its orders alone, so every day has the same seed.
    random = np.empty(1, np.uint64)
    random[0] = 1
    for attempt in range(PASSES):
        weight, spread = 1.0, 0.0
        if attempt >= PLAIN_PASSES:
            weight, spread = LIGHTEST + (HEAVIEST - LIGHTEST) * uniform(random), NOISE
        for k in range(count):
            i, j = joins[k, 0], joins[k, 1]
            loss[k] = weight * day.between[day.point[i], day.point[j]] - day.out[j]
            loss[k] *= 1 + spread * uniform(random)
        _merge(day, n, rates, joins, np.argsort(loss), attempt % 2 == 0, chains)
        saving, end = 0.0, 0
        for first in range(n):
            if head[first] == first:
                start, i = end, first
                while i >= 0:
                    stops[end], i, end = i, after[i], end + 1
                saving += _polish(day, rates.trucks, stops[start:end], size[start:end])
        if saving > to_beat:
            to_beat = saving
            for k in range(n):
                plan.stops[k], plan.size[k] = stops[k], size[k]
    return to_beat
