"""Routes for one depot's day by perturbed Clarke-Wright savings and 2-opt.

The paper takes this heuristic from an earlier one without describing it, so the details are ours.
"""

from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import allocating_kernel, inner_kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.transport.charges import Rates, truck_charge
from netdesign.operations.transport.routes import GAIN, Day

PASSES = 8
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


@inner_kernel
def route_charge(day: Day, trucks: Floats, stops: Ints) -> tuple[float, int]:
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
def _two_opt(day: Day, trucks: Floats, stops: Ints) -> float:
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
def _polish(day: Day, trucks: Floats, stops: Ints, size: Ints) -> float:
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
    day: Day, n: int, rates: Rates, joins: Ints, ranking: Ints, wary: bool, work: Floats, link: Ints
) -> None:
    """Join the end of one route to the start of another wherever that is cheaper, in the order given.

    Unless `wary`, LTL is ignored, so that routes can form which pay only once they are long.
    """
    miles, load, charge = work[0], work[1], work[2]
    after, head, stops = link[0], link[1], link[2]
    for i in range(n):
        after[i], head[i], stops[i], miles[i], load[i] = -1, i, 1, day.out[i], day.load[i]
        charge[i] = day.direct[i] if wary else truck_charge(rates.trucks, miles[i], load[i], stops[i])[0]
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


@inner_kernel
def _noise(k: int) -> float:
    """In [0, 1). A day's routes must depend on its orders alone, so this takes the place of a seed."""
    return ((k + 1) * 2654435761 % 1000003) * ((k + 7) % 1009 + 1) % 1000003 / 1000003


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
    loss, work, link = np.empty(count), np.empty((3, n)), np.empty((5, n), np.int64)
    stops, size = link[3], link[4]
    for attempt in range(PASSES):
        # The first two passes use the plain savings. Later ones reweigh the new leg, and add noise.
        weight, spread = (1.0, 0.0) if attempt < 2 else (0.5 + 1.5 * _noise(attempt), 0.3)
        for k in range(count):
            i, j = joins[k, 0], joins[k, 1]
            loss[k] = weight * day.between[day.point[i], day.point[j]] - day.out[j]
            loss[k] *= 1 + spread * _noise(attempt * count + k)
        _merge(day, n, rates, joins, np.argsort(loss), attempt % 2 == 0, work, link)
        saving, end = 0.0, 0
        for first in range(n):
            if link[1, first] == first:
                start, i = end, first
                while i >= 0:
                    stops[end], i, end = i, link[0, i], end + 1
                saving += _polish(day, rates.trucks, stops[start:end], size[start:end])
        if saving > to_beat:
            to_beat = saving
            for k in range(n):
                plan.stops[k], plan.size[k] = stops[k], size[k]
    return to_beat
