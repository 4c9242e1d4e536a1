"""Today's rows as flows that meet the problem's demand.

Shipments seldom add up to the demand that is planned for, so quantities count as shares: of a customer's
demand, and of what a site takes in. Flows that add up already stay as they are.
"""

from itertools import product

import numpy as np

from netdesign.files.supply_network.today_tables import EVERY, NO_SITE, Rows, position_among
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.errors import InputError
from netdesign.models.supply_network import SupplyNetworkProblem
from netdesign.models.supply_network.arrays import Arrays
from netdesign.models.supply_network.design import Shipments
from netdesign.models.wording import percent

PERIOD, SCENARIO, DESTINATION, PRODUCT = range(4)

ROUNDING = 1e-6
"""Of a quantity. One that is off by less was only rounded."""

SETTLED, MOST_ROUNDS = 1e-13, 2000
"""Shares are passed upstream until no flow changes by this part of the largest. Only a circle needs many."""


def _applying(keys: Ints, cells: Ints, shape: tuple[int, ...]) -> tuple[Ints, Ints]:
    """Pairs of a cell and a row that holds for it. Rows that name more of the cell replace the others."""
    pairs, pending = [np.zeros((2, 0), np.int64)], np.arange(len(cells))
    for t, p, k in sorted(product((True, False), repeat=3), key=sum, reverse=True):
        named = np.array([t, p, True, k])
        rows = np.flatnonzero(((keys != EVERY) == named).all(axis=1))
        codes, sought = (
            np.ravel_multi_index(tuple((each * named).T), shape) for each in (keys[rows], cells[pending])
        )
        order = codes.argsort(kind="stable")
        first, last = np.searchsorted(codes[order], sought), np.searchsorted(codes[order], sought, "right")
        counts = last - first
        within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        pairs.append(np.array([np.repeat(pending, counts), rows[order[np.repeat(first, counts) + within]]]))
        pending = pending[counts == 0]
    cell, row = np.hstack(pairs)
    return cell, row


def usable_transfers(arrays: Arrays, rows: Rows | None) -> Bools:
    """(A, K). A site that the rows name as a destination takes goods by those rows alone."""
    moves, J = arrays.transfers, arrays.shape[2]
    usable = np.isfinite(moves.unit_cost)
    if rows is not None:
        listed = np.zeros(usable.shape, np.bool_)
        lane = position_among(
            moves.origin * J + moves.destination, rows.origin * J + rows.keys[:, DESTINATION]
        )
        every = rows.keys[:, PRODUCT] == EVERY
        listed[lane[every]], listed[lane[~every], rows.keys[~every, PRODUCT]] = True, True
        usable &= listed | ~np.isin(moves.destination, rows.keys[:, DESTINATION])[:, None]
    return usable


def _obtainable(arrays: Arrays, usable: Bools) -> Bools:
    """(J, K) whether a site makes a product, or can be sent it."""
    moves, found = arrays.transfers, arrays.supply.capacity > 0
    while len((new := np.nonzero(usable & found[moves.origin] & ~found[moves.destination]))[0]):
        found[moves.destination[new[0]], new[1]] = True
    return found


def _are_quantities(rows: Rows, shape: tuple[int, ...]) -> Bools:
    """Whether a row's amount is that of one period, scenario and product."""
    return np.asarray(rows.are_quantities & ((rows.keys != EVERY) | (np.array(shape) == 1)).all(axis=1))


def _shares(cell: Ints, amount: Floats) -> Floats:
    """Equal where a cell's amounts are all 0."""
    amount = np.where(np.bincount(cell, amount)[cell] > 0, amount, 1.0)
    return amount / np.bincount(cell, amount)[cell]


def _shipments(cells: Ints, cell: Ints, origin: Ints, quantity: Floats) -> Shipments:
    """With one entry for a cell and an origin."""
    width = int(origin.max(initial=0)) + 1
    distinct, which = np.unique(cell * width + origin, return_inverse=True)
    t, p, destination, k = cells[distinct // width].T
    return Shipments(t, p, distinct % width, destination, k, np.bincount(which, quantity).astype(np.float64))


def _named(problem: SupplyNetworkProblem, cell: Ints) -> str:
    axes = {"product": (problem.product_ids, PRODUCT), "scenario": (problem.scenario_ids, SCENARIO)}
    axes["period"] = problem.period_ids, PERIOD
    more = (f", {noun} {ids[cell[axis]]!r}" for noun, (ids, axis) in axes.items() if len(ids) > 1)
    return f"customer {problem.customer_ids[cell[DESTINATION]]!r}{''.join(more)}"


def _serving(problem: SupplyNetworkProblem, rows: Rows, cells: Ints, usable: Bools) -> tuple[Ints, Ints]:
    """Pairs of a cell and a row. One with no product holds for those that its site can deliver."""
    arrays, shape = problem.arrays, problem.arrays.demand.mean.shape
    cell, row = _applying(rows.keys, cells, shape)
    site, k, lanes = rows.origin[row], cells[cell, PRODUCT], arrays.lanes
    lane = position_among(lanes.site * shape[2] + lanes.customer, site * shape[2] + cells[cell, DESTINATION])
    at_hand = _obtainable(arrays, usable)[site, k] | (arrays.demand.mean[tuple(cells[cell].T)] == 0)
    able = (site == NO_SITE) | (np.isfinite(lanes.unit_cost[lane, k]) & at_hand)
    required = np.isinf(arrays.demand.unserved_cost[tuple(cells.T)]) & (
        arrays.demand.mean[tuple(cells.T)] > 0
    )
    if (lacking := required & (np.bincount(cell[able & (site != NO_SITE)], minlength=len(cells)) == 0)).any():
        own = site[(cell == lacking.argmax()) & (site != NO_SITE)]
        fault = (
            f"gives {problem.site_ids[own[0]]!r}, which cannot deliver that product, for"
            if len(own)
            else "has no site for"
        )
        who = _named(problem, cells[lacking.argmax()])
        raise InputError(f"{rows.sheet.path} {fault} {who}, whose demand must be served")
    return cell[able], row[able]


def deliveries(problem: SupplyNetworkProblem, rows: Rows, usable: Bools) -> tuple[Shipments, list[str]]:
    """With what a reader should know. Demand that may go unserved does so where the rows leave it out."""
    demand = problem.arrays.demand
    cells = np.argwhere(demand.listed)
    cell, row = _serving(problem, rows, cells, usable)
    mean, optional = demand.mean[demand.listed], np.isfinite(demand.unserved_cost[demand.listed])
    amount, site, said = np.ones(len(row)) if rows.amount is None else rows.amount[row], rows.origin[row], []
    if rows.amount is None:
        firsts = np.unique(cell * (len(problem.site_ids) + 1) + site + 1, return_index=True)[1]
        if (split := np.bincount(cell[firsts], minlength=1) > 1).any():
            raise InputError(
                f"{rows.sheet.path} has several sites for {_named(problem, cells[split.argmax()])}; "
                "give each site's part in a column share or quantity"
            )
    given = np.bincount(cell, amount, len(cells))
    literal = _are_quantities(rows, demand.mean.shape)[row]
    short = literal & (optional & (given < mean * (1 - ROUNDING)))[cell]
    quantity = np.where(short, amount, mean[cell] * _shares(cell, amount))
    if rows.are_quantities and not (literal.all() and np.allclose(quantity, amount, ROUNDING, 0)):
        said.append("today's quantities were read as shares of each customer's demand")
    kept = (site != NO_SITE) & ((quantity > 0) | ((mean[cell] == 0) & bool(problem.single_sourcing)))
    shipped = _shipments(cells, cell[kept], site[kept], quantity[kept])
    chance = problem.arrays.probability
    whole, served = (
        float(chance[cells[:, SCENARIO]] @ mean),
        float(chance[shipped.scenario] @ shipped.quantity),
    )
    if served < whole * (1 - ROUNDING):
        said.append(
            f"today's table has no delivery for {percent(1 - served / whole)} of the units: they go unserved"
        )
    return shipped, said


def totals(arrays: Arrays, shipments: Shipments, arriving: bool = False) -> Floats:
    """(T, P, J, K) what leaves each site, or reaches it."""
    T, P, J, _, K = arrays.shape
    site = shipments.destination if arriving else shipments.origin
    places = np.ravel_multi_index(
        (shipments.period, shipments.scenario, site, shipments.product), (T, P, J, K)
    )
    return np.bincount(places, shipments.quantity, T * P * J * K).astype(np.float64).reshape(T, P, J, K)


def transfers(arrays: Arrays, rows: Rows, delivered: Shipments, usable: Bools) -> tuple[Shipments, list[str]]:
    """What the rows bring to the sites. One that makes a product takes no more of it than they say."""
    assert rows.amount is not None
    need, moves, J = totals(arrays, delivered), arrays.transfers, arrays.shape[2]
    cells = np.argwhere(np.ones(need.shape, np.bool_))
    cell, row = _applying(rows.keys, cells, need.shape)
    origin, (t, p, destination, k) = rows.origin[row], cells[cell].T
    lane = position_among(moves.origin * J + moves.destination, origin * J + destination)
    makes, by_product = (
        arrays.supply.capacity[destination, k] > 0,
        (rows.keys[row, PRODUCT] != EVERY) | (need.shape[3] == 1),
    )
    kept = (
        usable[lane, k]
        & _obtainable(arrays, usable)[origin, k]
        & (rows.amount[row] > 0)
        & (by_product | ~makes)
    )
    source = np.ravel_multi_index((t, p, origin, k), need.shape)[kept]
    cell, row, origin, makes = cell[kept], row[kept], origin[kept], makes[kept]
    amount, literal = rows.amount[row], _are_quantities(rows, need.shape)[row]
    share, quantity = _shares(cell, amount), amount * literal
    most = np.where(makes & rows.are_quantities, amount, np.inf)
    for _ in range(MOST_ROUNDS):
        out = need.ravel() + np.bincount(source, quantity, need.size)
        quantity, before = np.minimum(share * out[cell], most), quantity
        if np.allclose(quantity, before, 0, SETTLED * need.max()):
            break
    said = []
    if rows.are_quantities and not (
        literal.all() and kept.all() and np.allclose(quantity, amount, ROUNDING, 0)
    ):
        said.append("today's transfers were read as shares of what each site takes in")
    moving = quantity > 0
    return _shipments(cells, cell[moving], origin[moving], quantity[moving]), said
