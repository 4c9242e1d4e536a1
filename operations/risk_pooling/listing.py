"""Listing the lanes of a core. They are counted first, so that threads can each write their own sites'."""

from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inlined_kernel, kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import CLOSED
from netdesign.operations.risk_pooling.core import Core, missed_share
from netdesign.operations.risk_pooling.decisions import Decisions, link_key
from netdesign.operations.risk_pooling.lanes import Shortlist
from netdesign.operations.risk_pooling.near import Spread
from netdesign.operations.risk_pooling.network import Data, Network

PART, MOST_PARTS = 150_000, 32
"""A thread reads at least so many lanes at a time, which pays for waking it."""

SPARE = 1.5
"""A new core has room for this many times its lanes."""


class _Wanted(NamedTuple):
    """The lanes among these `candidates` that cost less than their row's limit, and that a node allows."""

    candidates: Shortlist
    within: Floats
    state: Ints
    banned: Ints
    restricted: bool
    """Whether anything but its cost can keep out a lane of a site that is not closed."""


@inlined_kernel
def _fits(data: Data, core: Core, block: int, row: int) -> bool:
    """Whether the block could take the row or, with split demand, some of it."""
    for s in range(data.capacity.shape[1]):
        room = data.capacity[block, s] - core.required_demand[block, s].load
        if data.demand[row, s].load > room and not (data.split and room > 0):
            return False
    return True


@kernel
def _list_lanes(data: Data, core: Core, wanted: _Wanted, first: int, last: int, write: bool) -> None:
    """Of the sites ``first:last``: write each block's lanes, or else put their number in its end."""
    P, n, short, banned, ban = data.assignments, data.customers, wanted.candidates, wanted.banned, 0
    for block in range(first * P, last * P):
        # An index without a sign spares numba's test for a negative one.
        (j, p), size = divmod(block, P), np.uint64(0)
        place = p % short.tables * len(wanted.state) + j
        begin, start = short.starts[place], core.starts[block] if write else 0
        customers, entries = short.customers[begin : short.starts[place + 1]], short.entries[begin:]
        scale, shift, weight = short.scale[p, j], short.shift[p, j], short.weight[p]
        listed, costs, within = (
            core.rows[start : core.starts[block + 1]],
            core.costs[start:],
            wanted.within[p * n :],
        )
        for k in range(0 if wanted.state[j] == CLOSED else len(customers)):
            i = customers[k]
            row, cost = p * n + i, scale * (entries[k] + shift) * weight[i]
            kept = cost < within[i]
            if wanted.restricted and kept:
                key = link_key(j, row, P * n)
                while ban < len(banned) and banned[ban] < key:
                    ban += 1
                barred = row == core.required[block].own_row or (ban < len(banned) and banned[ban] == key)
                kept = not barred and _fits(data, core, block, row)
            if write:
                if size == np.uint64(len(listed)):
                    break
                listed[size], costs[size] = row, cost
            size += np.uint64(kept)
        if not write:
            core.starts[block + 1] = size
        elif len(core.missed):
            for k in range(len(listed)):
                core.missed[start + k] = missed_share(data, j, listed[k] - p * n, listed[k])


def listed(
    network: Network, core: Core, decisions: Decisions, within: Floats, spread: Spread, lasting: bool
) -> Core:
    """After `apply_decisions`: the core, or a larger one, with the undecided rows' lanes below `within`.

    It is `lasting` if more like it will be asked for.
    """
    (P, J, _), state, banned = network.shape, decisions.state, decisions.banned
    core.reach[:] = np.where(within > network.dearest_lane, np.inf, within)
    within = np.where(core.undecided > 0, within, -np.inf)
    restricted = bool(len(banned) or network.capacitated or network.problem.self_service)
    short = network.lanes.below(within, state != CLOSED, spread, lasting)
    wanted = _Wanted(short, within, state, banned, restricted)
    to_read = np.diff(short.starts).reshape(-1, J)[:, state != CLOSED].sum() * P // short.tables
    count = min(max(int(to_read) // PART, 1), MOST_PARTS)
    parts = [slice(J * k // count, J * (k + 1) // count) for k in range(count)]

    spread(lambda part: _list_lanes(network.data, core, wanted, part.start, part.stop, False), parts)
    if (lanes := int(core.starts.cumsum(out=core.starts)[-1])) > len(core.rows):
        core = core.with_room(int(SPARE * lanes), network.covering)
    spread(lambda part: _list_lanes(network.data, core, wanted, part.start, part.stop, True), parts)
    return core
