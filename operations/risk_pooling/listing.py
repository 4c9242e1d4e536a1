"""Listing the lanes of a core. They are counted first, so that threads can each write their own sites'."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from netdesign.engines.compiling.jit import inlined_kernel, kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import CLOSED
from netdesign.operations.risk_pooling.core import SUMS, Core, missed_share
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork, Limits
from netdesign.operations.risk_pooling.network import Arrays
from netdesign.operations.risk_pooling.shortlist import Shortlist, covering

PART, MOST_PARTS = 150_000, 32
"""A thread reads at least so many lanes at a time, which pays for waking it."""

SPARE = 1.5
"""A new core has room for this many times its lanes."""


@inlined_kernel
def _fits(limits: Limits, base: Floats, block: int, row: int) -> bool:
    """Whether the block could take the row or, with split demand, some of it."""
    for s in range(limits.capacity.shape[1]):
        room, demand = limits.capacity[block, s] - base[block, SUMS + 2 * s], limits.amounts[row, 2 * s]
        if demand > room and not (limits.split and room > 0):
            return False
    return True


@kernel
def _list_lanes(
    net: Arrays,
    limits: Limits,
    short: Shortlist,
    state: Ints,
    banned: Ints,
    within: Floats,
    restricted: bool,
    core: Core,
    first: int,
    last: int,
    write: bool,
) -> None:
    """Of the sites ``first:last``: write each block's lanes, or else put their number in its end.

    Unless `restricted`, nothing but its cost keeps a lane out.
    """
    (P, n), rows, ban = net.weight.shape, len(within), 0
    for block in range(first * P, last * P):
        (j, p), size = divmod(block, P), np.uint64(0)
        place = p % len(net.table) * len(state) + j
        begin, start = short.starts[place], core.starts[block] if write else 0
        customers, entries = short.customers[begin : short.starts[place + 1]], short.entries[begin:]
        scale, shift, weight, bar = net.scale[p, j], net.shift[p, j], net.weight[p], within[p * n :]
        listed, costs = core.rows[start : core.starts[block + 1]], core.costs[start:]
        for k in range(0 if state[j] == CLOSED else len(customers)):
            i = customers[k]
            row, cost = p * n + i, scale * (entries[k] + shift) * weight[i]
            kept = cost < bar[i]
            if restricted and kept:
                key = (j + 1) * rows + row
                while ban < len(banned) and banned[ban] < key:
                    ban += 1
                barred = row == core.own[block] or (ban < len(banned) and banned[ban] == key)
                kept = not barred and _fits(limits, core.base, block, row)
            if write:
                if size == np.uint64(len(listed)):
                    break
                listed[size], costs[size] = row, cost
            size += np.uint64(kept)
        if not write:
            core.starts[block + 1] = size
        elif len(core.missed):
            for k in range(len(listed)):
                core.missed[start + k] = missed_share(limits, j, listed[k] - p * n, listed[k])


def listed(
    network: ConstrainedNetwork,
    core: Core,
    state: Ints,
    banned: Ints,
    within: Floats,
    for_each: Callable[[Callable[[tuple[int, int]], None], list[tuple[int, int]]], None],
) -> Core:
    """After `lay_base`: the core, or a larger one, with the undecided rows' lanes below `within`."""
    net, (P, J, _) = network.arrays, network.shape
    core.reach[:] = np.where(within > network.dearest_lane, np.inf, within)
    within = np.where(core.undecided > 0, within, -np.inf)
    # Which list is at hand changes no core, so threads may replace each other's.
    short = network.shortlist = covering(net, network.shortlist, within.reshape(net.weight.shape))
    to_read = len(short.entries) * P // len(net.table) * np.count_nonzero(state != CLOSED) // J
    count = min(max(int(to_read) // PART, 1), MOST_PARTS)
    parts = list(pairwise(J * k // count for k in range(count + 1)))
    restricted = bool(len(banned) or network.capacitated or network.problem.self_service)
    given = net, network.limits, short, state, banned, within, restricted

    for_each(lambda part: _list_lanes(*given, core, *part, False), parts)
    if (lanes := int(core.starts.cumsum(out=core.starts)[-1])) > len(core.rows):
        larger = Core.empty(network, int(SPARE * lanes))
        core = core._replace(rows=larger.rows, costs=larger.costs, missed=larger.missed)
    for_each(lambda part: _list_lanes(*given, core, *part, True), parts)
    return core
