"""The best multipliers in a box around the present ones, from one LP. For plain facility location.

Where many sites are alike, the chosen ones keep crowding into one spot, and an ascent stalls far below the
LP's bound. With each π between a `low` and a `high`, a lane that costs at most `low` always gains, so its Y
is its site's X; and one that costs `high` or more never does. Only the lanes in between need a variable.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import bmat, coo_array, eye

from netdesign.colgen.risk_pooling import tuning
from netdesign.colgen.risk_pooling.relaxation import Node, PoolingRelaxation
from netdesign.engines.program import Sense, Sparse
from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import CLOSED, OPEN


class _Lanes(NamedTuple):
    sites: Ints
    rows: Ints
    costs: Floats


def _box(relaxation: PoolingRelaxation, lanes: _Lanes, paid: Floats) -> tuple[Floats, Floats]:
    """It holds the lanes that are nearest to their rows' π, and reaches to the next ones on each side."""
    network, core, (_, rows, costs) = relaxation.network, relaxation.core, lanes
    away = np.abs(costs - paid[rows]) / relaxation.scale.assignment[rows]
    away[costs <= network.cheapest[rows]] = np.inf
    most = tuning.BOX_LANES + tuning.BOX_LANES_EACH * network.rows
    outside = away >= (np.partition(away, most)[most] if most < len(away) else np.inf)
    low, high = network.cheapest.copy(), np.minimum(np.minimum(core.reach, core.unserved), network.ceiling)
    below = (costs <= paid[rows]) | (costs <= network.cheapest[rows])
    np.maximum.at(low, rows[outside & below], costs[outside & below])
    np.minimum.at(high, rows[outside & ~below], costs[outside & ~below])
    return np.minimum(low, high), high


def solve_in_box(relaxation: PoolingRelaxation, node: Node) -> tuple[Floats, bool] | None:
    """Raise the bound of a node that has decided only sites. Returns X, and whether the box held any π back.

    The LP's duals are priced like any others, so the bound does not rest on the engine. If it fails, the
    answer is None.
    """
    from netdesign.engines.highs import HighsProgram

    network, (P, J, _) = relaxation.network, relaxation.network.shape
    if not relaxation.load(node):
        return None
    core, state, counts = relaxation.core, node.decisions.state, network.counts
    sites = np.arange(J).repeat(np.diff(core.starts[::P]))
    lanes = sites, rows, costs = _Lanes(
        sites, core.rows[: len(sites)].astype(np.int64), core.costs[: len(sites)]
    )
    low, high = _box(relaxation, lanes, node.multipliers.assignment)
    sure, doubtful = costs <= low[rows], (low[rows] < costs) & (costs < high[rows])
    count, size = int(doubtful.sum()), network.rows
    own = np.arange(count)
    members = np.vstack([counts.group == np.arange(len(counts.least) - 1)[:, None], np.ones(J)])

    def ones(down: Ints, across: Ints, shape: tuple[int, int]) -> coo_array:
        return coo_array((np.ones(len(down)), (down, across)), shape)

    # The columns are X, the doubtful lanes' Y, and what each row is short of being served.
    blocks: Any = [
        [ones(rows[sure], sites[sure], (size, J)), ones(rows[doubtful], own, (size, count)), eye(size)],
        [ones(own, sites[doubtful], (count, J)), -eye(count), None],
        [coo_array(np.vstack([members, -members])), None, None],
    ]
    matrix: Any = bmat(blocks, "csc")
    extra = costs - low[rows]
    cost = np.concatenate(
        [network.data.fixed + np.bincount(sites, extra * sure, J), extra[doubtful], high - low]
    )
    lower, upper = np.zeros(len(cost)), np.full(len(cost), np.inf)
    lower[:J], upper[:J] = state == OPEN, state != CLOSED
    program, unit = HighsProgram(relaxation.run), relaxation.typical
    senses: list[Sense] = [">"] * matrix.shape[0]
    program.add_rows(senses, np.concatenate([np.ones(size), np.zeros(count), counts.least, -counts.most]))
    program.add_columns(cost / unit, lower, upper, Sparse.of(matrix))
    found = program.solve_interior()
    if found.x is None or found.duals is None:
        return None
    at = relaxation.named(node.multipliers.flat.copy())
    at.assignment[:] = np.clip(low + unit * found.duals[:size], low, high)
    relaxation.price(node, at)
    short, over = found.x[-size:], (matrix @ found.x)[:size] - 1
    pressing = np.where(high < core.unserved, short, 0) + np.where(low > network.cheapest, over, 0)
    return found.x[:J].clip(0, 1), bool(pressing.max() > tuning.SLIGHT_USE)
