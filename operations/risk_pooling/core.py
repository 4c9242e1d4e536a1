"""The core of a problem: what some decisions leave open, and of that only the lanes that are cheap enough."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel, kernel
from netdesign.models.arrays import Floats, Ints, require_memory
from netdesign.models.protocols import CLOSED, OPEN
from netdesign.models.risk_pooling.design import UNSERVED
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork, Limits
from netdesign.operations.risk_pooling.network import Arrays, lane

UNDECIDED = -2

COST, MISSED, COUNT, SUMS = range(4)
"""Of `Core.base`."""

BYTES_PER_LANE, SMALL = 48, 1e7
"""A list of fewer bytes is not worth the time that it takes to look up the limits on memory."""


@dataclass(frozen=True, eq=False)
class Decisions:
    """What marks out a node of a search. A method returns a changed copy."""

    state: Ints
    """(J,) FREE, CLOSED or OPEN."""
    served: Ints
    """(rows,) a site, UNSERVED or UNDECIDED."""
    banned: Ints
    """Rising keys (site + 1)·rows + row, where the site may be UNSERVED."""

    @classmethod
    def none(cls, network: ConstrainedNetwork) -> Self:
        return cls(network.arrays.state, np.full(network.rows, UNDECIDED), np.empty(0, np.int64))

    def with_sites(self, sites: Ints | int, value: Ints | int) -> Self:
        state = self.state.copy()
        state[sites] = value
        return replace(self, state=state)

    def with_link(self, row: int, site: int) -> Self:
        """The site, which is not closed, opens and serves the row."""
        served = self.served.copy()
        served[row] = site
        return replace(self if site == UNSERVED else self.with_sites(site, OPEN), served=served)

    def without_link(self, row: int, site: int) -> Self:
        return replace(self, banned=np.union1d(self.banned, [(site + 1) * len(self.served) + row]))


class Core(NamedTuple):
    """The lanes of block b are ``starts[b]:starts[b + 1]``."""

    starts: Ints
    rows: NDArray[np.uint32]
    costs: Floats
    missed: Floats
    """The share of all demand that a lane would leave uncovered. Not kept without coverage."""
    reach: Floats
    """(rows,) no lane that was left out costs less."""
    unserved: Floats
    """(rows,) the cost of that choice, or inf if there is none to make."""
    undecided: Floats
    """(rows,) 1 or 0."""
    own: Ints
    """(blocks,) the undecided row that the block must serve if its site opens, or −1."""
    base: Floats
    """(blocks + 1, 3 + 2S) the COST, share MISSED, COUNT and SUMS of the rows that a block must serve.
    Last come those that are decided to go unserved."""

    @classmethod
    def empty(cls, network: ConstrainedNetwork, lanes: int) -> "Core":
        if (size := BYTES_PER_LANE * lanes) > SMALL:
            require_memory(size, f"a list of {lanes:,} lanes", "use fewer sites or scenarios")
        blocks, width = len(network.limits.capacity), network.limits.amounts.shape[1]
        lists = np.zeros(lanes, np.uint32), np.zeros(lanes), np.zeros(lanes * network.covering)
        by_block = np.zeros(blocks, np.int64), np.zeros((blocks + 1, SUMS + width))
        reach, unserved, undecided = np.zeros((3, network.rows))
        return cls(np.zeros(blocks + 1, np.int64), *lists, reach, unserved, undecided, *by_block)


@inlined_kernel
def missed_share(limits: Limits, j: int, i: int, row: int) -> float:
    return float(limits.share[row]) if len(limits.covers) and (j < 0 or not limits.covers[j, i]) else 0.0


@inner_kernel
def _require(net: Arrays, limits: Limits, base: Floats, j: int, row: int) -> None:
    p, i = divmod(row, net.weight.shape[1])
    base[COST] += limits.unserved[row] if j < 0 else lane(net, p, j, i)
    base[MISSED] += missed_share(limits, j, i, row)
    base[COUNT] += 1
    for k in range(limits.amounts.shape[1]):
        base[SUMS + k] += limits.amounts[row, k]


@kernel
def lay_base(net: Arrays, limits: Limits, state: Ints, served: Ints, banned: Ints, core: Core) -> bool:
    """Add up what is decided, and close the sites that it rules out. Returns whether it can be kept."""
    (P, n), rows, base = net.weight.shape, len(served), core.base
    for block in range(len(base)):
        for k in range(base.shape[1]):
            base[block, k] = 0.0
    for row in range(rows):
        j = served[row]
        core.undecided[row] = j == UNDECIDED
        core.unserved[row] = limits.unserved[row] if j == UNDECIDED else math.inf
        if j != UNDECIDED:
            _require(net, limits, base[-1 if j == UNSERVED else j * P + row // n], j, row)
    for key in banned:
        j, row = key // rows - 1, key % rows
        if j == UNSERVED:
            core.unserved[row] = math.inf
        elif net.own[j] == row % n:
            base[j * P, COST] = math.inf
    missed = base[-1, MISSED]
    for j in range(len(state)):
        able = True
        for block in range(j * P, j * P + P):
            row, core.own[block] = (block - j * P) * n + net.own[j], -1
            if net.own[j] >= 0 and served[row] == UNDECIDED:
                core.own[block] = row
                _require(net, limits, base[block], j, row)
            able &= base[block, COST] < math.inf and (net.own[j] < 0 or served[row] in (j, UNDECIDED))
            for s in range(limits.capacity.shape[1]):
                able &= base[block, SUMS + 2 * s] <= limits.capacity[block, s]
            missed += base[block, MISSED] * (state[j] == OPEN)
        if not able and state[j] == OPEN:
            return False
        state[j] = state[j] if able else CLOSED
    return bool(missed <= limits.allowance)
