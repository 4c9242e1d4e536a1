"""The core of a node: what its decisions leave open, and of that only the lanes that are cheap enough."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel, kernel
from netdesign.engines.compiling.records import Record, Records
from netdesign.models.arrays import Floats, Ints, require_memory
from netdesign.models.protocols import CLOSED, OPEN
from netdesign.models.risk_pooling.design import UNSERVED
from netdesign.operations.demand import NO_ROW, Demand
from netdesign.operations.risk_pooling.decisions import UNDECIDED
from netdesign.operations.risk_pooling.network import NO_CUSTOMER, Data, Network

BYTES_PER_LANE, SMALL = 48, 1e7
"""A list of fewer bytes is not worth the time that it takes to look up the limits on memory."""


class Required(Record):
    """The rows that a block must serve if its site opens."""

    rows: int
    cost: float
    missed: float
    """The share of all demand that they leave uncovered."""
    own_row: int
    """The one among them that is undecided, being the site's own customer, or NO_ROW."""


class Core(NamedTuple):
    """The lanes of block b are ``starts[b]:starts[b + 1]``."""

    starts: Ints
    rows: NDArray[np.uint32]
    costs: Floats
    missed: Floats
    """The share of all demand that a lane would leave uncovered. Empty without coverage."""
    reach: Floats
    """(rows,) no lane that was left out costs less."""
    unserved: Floats
    """(rows,) the cost of that choice, or inf if there is none to make."""
    undecided: Floats
    """(rows,) 1 or 0."""
    required: Records[Required]
    """(blocks + 1,), with the rows that are decided to go unserved at the place UNSERVED, the last."""
    required_demand: Records[Demand]
    """(blocks + 1, S)."""

    @classmethod
    def empty(cls, network: Network) -> "Core":
        blocks, S = network.data.capacity.shape
        lists = np.zeros(0, np.uint32), np.zeros(0), np.zeros(0)
        by_block = Required.array(blocks + 1), Demand.array(blocks + 1, S)
        reach, unserved, undecided = np.zeros((3, network.rows))
        core = cls(np.zeros(blocks + 1, np.int64), *lists, reach, unserved, undecided, *by_block)
        return core.with_room(2 * network.rows + 1, network.covering)

    def with_room(self, lanes: int, covering: bool) -> "Core":
        if (size := BYTES_PER_LANE * lanes) > SMALL:
            require_memory(size, f"a list of {lanes:,} lanes", "use fewer sites or scenarios")
        return self._replace(
            rows=np.zeros(lanes, np.uint32), costs=np.zeros(lanes), missed=np.zeros(lanes * covering)
        )


@inlined_kernel
def missed_share(data: Data, j: int, i: int, row: int) -> float:
    return float(data.share[row]) if len(data.covers) and (j == UNSERVED or not data.covers[j, i]) else 0.0


@inner_kernel
def _require(data: Data, core: Core, j: int, row: int, cost: float) -> None:
    p, i = divmod(row, data.customers)
    block = UNSERVED if j == UNSERVED else j * data.assignments + p
    core.required[block].rows += 1
    core.required[block].cost += cost
    core.required[block].missed += missed_share(data, j, i, row)
    for s in range(data.capacity.shape[1]):
        core.required_demand[block, s].load += data.demand[row, s].load
        core.required_demand[block, s].variance += data.demand[row, s].variance


@kernel
def apply_decisions(data: Data, core: Core, state: Ints, served: Ints, costs: Floats, banned: Ints) -> bool:
    """Add up what is decided, and close the sites that it rules out. Returns whether it can be kept.

    `costs` are those of the links in `served`.
    """
    P, n, rows, required = data.assignments, data.customers, len(served), core.required
    for block in range(len(required)):
        required[block].rows, required[block].own_row = 0, NO_ROW
        required[block].cost = required[block].missed = 0.0
        for s in range(data.capacity.shape[1]):
            core.required_demand[block, s].load = core.required_demand[block, s].variance = 0.0
    for row in range(rows):
        core.undecided[row] = served[row] == UNDECIDED
        core.unserved[row] = data.unserved[row] if served[row] == UNDECIDED else math.inf
        if served[row] != UNDECIDED:
            _require(data, core, served[row], row, costs[row])
    for key in banned:
        j, row = key // rows + UNSERVED, key % rows
        if j == UNSERVED:
            core.unserved[row] = math.inf
        elif data.own[j] == row % n:
            required[j * P].cost = math.inf
    missed = required[UNSERVED].missed
    for j in range(len(state)):
        able = True
        for block in range(j * P, j * P + P):
            if data.own[j] != NO_CUSTOMER:
                row = (block - j * P) * n + data.own[j]
                able &= served[row] == j or served[row] == UNDECIDED
                if served[row] == UNDECIDED:
                    required[block].own_row = row
                    _require(data, core, j, row, data.own_cost[block])
            able &= required[block].cost < math.inf
            for s in range(data.capacity.shape[1]):
                able &= core.required_demand[block, s].load <= data.capacity[block, s]
            missed += required[block].missed * (state[j] == OPEN)
        if not able and state[j] == OPEN:
            return False
        state[j] = state[j] if able else CLOSED
    return bool(missed <= data.allowance)
