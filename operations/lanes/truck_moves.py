"""Random changes to a window's trucks, and the arcs that would feel each first.

A move has four arcs, or −1 for none: those at even positions lose a truck, and the others gain one.
"""

import math
from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel
from netdesign.engines.compiling.random_numbers import RandomState, draw
from netdesign.models.arrays import Bools, Ints
from netdesign.operations.lanes.loading import Day, Loads
from netdesign.operations.lanes.trucks import LOAD_TOLERANCE
from netdesign.operations.lanes.window import INDEX, Indices, signed

ADD, DROP, OTHER_SOURCE, OTHER_TARGET = 15, 23, 40, 73
"""Of a hundred moves, those below each number are of that kind. In the rest two trucks swap their targets."""

PARTNERS = 20
"""Trucks drawn in the search for one to swap with."""

OUT, IN = 0, 1

MOVE_ARCS = 4


class Moves(NamedTuple):
    roads: Ints
    """(2, places, ·) those out of each place, and those into it."""
    degree: Ints
    """(2, places) their numbers."""
    between: Ints
    """(senders, places) the road, or −1."""
    move: Ints
    near: Indices
    listed: Bools
    """By arc; all false between calls."""
    state: RandomState

    @classmethod
    def empty(cls, day: Day) -> "Moves":
        ends, arcs = np.array([day.tail[: day.roads], day.place[: day.roads]]), len(day.cost)
        degree = np.array([np.bincount(end, minlength=day.nodes) for end in ends])
        roads = np.zeros((2, day.nodes, degree.max()), np.int64)
        roads[np.arange(degree.max()) < degree[..., None]] = ends.argsort(kind="stable").ravel()
        between = np.full((day.senders, day.nodes), -1)
        between[*ends] = np.arange(day.roads)
        scratch = np.zeros(MOVE_ARCS, np.int64), np.zeros(arcs + 1, INDEX), np.zeros(arcs, np.bool_)
        return cls(roads, degree, between, *scratch, np.zeros(1, np.uint64))


@inner_kernel
def fewest(day: Day, node: int) -> float:
    """The trucks that it takes to pick up a sender's supply. A warehouse needs none."""
    total = 0.0
    for amount in day.supply[node]:
        total += amount
    return float(np.ceil(total - LOAD_TOLERANCE)) if node % day.nodes < day.suppliers else 0.0


@inlined_kernel
def _below(moves: Moves, count: int) -> int:
    return (draw(moves.state) * count) >> 31


@inner_kernel
def _any_road(moves: Moves, side: int, place: int) -> int:
    return int(moves.roads[side, place, _below(moves, moves.degree[side, place])])


@inlined_kernel
def _origin(day: Day, arc: int) -> int:
    return int(day.tail[arc] - day.when[arc] * day.nodes)


@inner_kernel
def _follow_on(day: Day, loads: Loads, moves: Moves, days: int) -> None:
    """A truck that turns to a warehouse gets one that goes on from there. One that turns away loses it."""
    move = moves.move
    old, new = signed(day.place[move[0]]), signed(day.place[move[1]])
    if new < day.senders:
        road, arrival = moves.between[new, old], day.head[move[1]] // day.nodes
        if arrival < days:
            road = road if road >= 0 else _any_road(moves, OUT, new)
            move[3] = (arrival + _below(moves, days - arrival)) * day.links + road
    elif old < day.senders and moves.between[old, new] >= 0:
        for q in range(day.when[move[0]], days):
            if loads.room[q * day.links + moves.between[old, new]] > 0:
                move[2] = q * day.links + moves.between[old, new]


@inner_kernel
def _swap(day: Day, loads: Loads, moves: Moves, used: Indices) -> bool:
    move, arc = moves.move, moves.move[0]
    for _ in range(PARTNERS):
        other = signed(used[_below(moves, len(used))])
        apart = day.tail[other] != day.tail[arc] and day.place[other] != day.place[arc]
        if apart and 0 < loads.room[other] < math.inf:
            one = moves.between[_origin(day, arc), day.place[other]]
            two = moves.between[_origin(day, other), day.place[arc]]
            if one >= 0 and two >= 0:
                move[1], move[2], move[3] = (
                    day.when[arc] * day.links + one,
                    other,
                    day.when[other] * day.links + two,
                )
                return True
    return False


@inner_kernel
def _can_spare(day: Day, loads: Loads, moves: Moves, arc: int) -> bool:
    """Whether the arc's sender can do with a truck less."""
    trucks, sender = 0.0, _origin(day, arc)
    for road in moves.roads[OUT, sender, : moves.degree[OUT, sender]]:
        trucks += loads.room[day.when[arc] * day.links + road]
    return trucks > fewest(day, signed(day.tail[arc]))


@inner_kernel
def propose(day: Day, loads: Loads, moves: Moves, used: Indices, days: int) -> bool:
    """Draw `move` on the first so many days, taking trucks from `used` arcs. Returns whether it is one."""
    move, kind = moves.move, _below(moves, 100)
    move[0] = move[1] = move[2] = move[3] = -1
    if kind < ADD or len(used) == 0:
        move[1] = _below(moves, days) * day.links + _below(moves, day.roads)
        return True
    arc = move[0] = signed(used[_below(moves, len(used))])
    if not 0 < loads.room[arc] < math.inf:
        return False
    if kind < OTHER_SOURCE:
        if kind >= DROP:
            move[1] = _below(moves, days) * day.links + _any_road(moves, IN, signed(day.place[arc]))
        return move[1] != arc and _can_spare(day, loads, moves, arc)
    if kind < OTHER_TARGET:
        move[1] = day.when[arc] * day.links + _any_road(moves, OUT, _origin(day, arc))
        if _below(moves, 2):
            _follow_on(day, loads, moves, days)
        return bool(move[1] != arc)
    return _swap(day, loads, moves, used)


@inlined_kernel
def _list(moves: Moves, arc: int, wanted: bool, count: int) -> int:
    new = wanted & (not moves.listed[INDEX(arc)])
    moves.near[INDEX(count)] = arc
    moves.listed[INDEX(arc)] |= new
    return count + new


@inner_kernel
def _list_out(day: Day, loads: Loads, moves: Moves, q: int, sender: int, count: int) -> int:
    first = q * day.links
    for road in moves.roads[OUT, sender, : moves.degree[OUT, sender]]:
        count = _list(moves, first + road, loads.room[INDEX(first + road)] > 0, count)
    if sender >= day.suppliers:
        count = _list(moves, first + day.roads + sender - day.suppliers, True, count)
    return count


@inner_kernel
def around(day: Day, loads: Loads, moves: Moves) -> int:
    """List in `near` the move's own arcs, and then the open ones at their ends. Returns their number."""
    move, count = moves.move, 0
    for k in (0, 2, 1, 3):
        if move[k] >= 0:
            count = _list(moves, move[k], True, count)
    for k in range(MOVE_ARCS):
        arc = move[k]
        if arc < 0:
            continue
        if is_first_at_tail(day, move, k):
            count = _list_out(day, loads, moves, signed(day.when[arc]), _origin(day, arc), count)
        place = signed(day.place[arc])
        if place < day.senders and day.head[arc] < len(loads.bid) - 1:
            count = _list_out(day, loads, moves, day.head[arc] // day.nodes, place, count)
        if move[3 - k] < 0 or k < 2 or day.place[move[3 - k]] != place:
            for road in moves.roads[IN, place, : moves.degree[IN, place]]:
                for q in range(day.days):
                    count = _list(
                        moves, q * day.links + road, loads.room[INDEX(q * day.links + road)] > 0, count
                    )
    for arc in moves.near[:count]:
        moves.listed[arc] = False
    return count


@inlined_kernel
def is_first_at_tail(day: Day, move: Ints, k: int) -> bool:
    """Whether there is a k-th arc, and it is not just the new road of a truck that leaves the same sender."""
    return bool(
        move[k] >= 0 and (k % 2 == 0 or move[k - 1] < 0 or day.tail[move[k - 1]] != day.tail[move[k]])
    )
