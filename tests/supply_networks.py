"""A small supply network whose costs can be worked out by hand, and designs for it by id."""

import numpy as np

import netdesign
from netdesign import SupplyNetworkProblem
from netdesign.models.supply_network.design import Shipments


def table(columns, *rows):
    return dict(zip(columns.split(), map(list, zip(*rows, strict=True)), strict=True))


TABLES = {
    "sites": table("id fixed_cost", ("plant", None), ("east", 100), ("west", 120)),
    "supply": table("site unit_cost", ("plant", 2)),
    "demand": table("customer product mean", ("a", "bolts", 10), ("a", "nuts", 5), ("b", "bolts", 20)),
    "lanes": table(
        "site customer unit_cost distance",
        *[("east", "a", 1, 10), ("east", "b", 4, 40), ("west", "a", 5, 50), ("west", "b", 2, 20)],
    ),
    "transfers": table("origin destination unit_cost", ("plant", "east", 1), ("plant", "west", 3)),
}
DELIVERIES = [("east", "a", "bolts", 10), ("east", "a", "nuts", 5), ("west", "b", "bolts", 20)]
TRANSFERS = [("plant", "east", "bolts", 10), ("plant", "east", "nuts", 5), ("plant", "west", "bolts", 20)]


def network(**changes):
    """A change such as ``sites__capacity=[...]`` sets one column."""
    arguments = TABLES | {name: value for name, value in changes.items() if "__" not in name}
    for key in (key for key in changes if "__" in key):
        name, column = key.split("__")
        arguments[name] = arguments[name] | {column: changes[key]}
    return SupplyNetworkProblem(**arguments)


def design(problem, deliveries=DELIVERIES, transfers=TRANSFERS, opened=True, size=-1):
    """With the same flows in each period and scenario."""
    T, P, J, *_ = problem.arrays.shape

    def shipments(rows, ends):
        kinds = problem.site_ids, ends, problem.product_ids
        cells = [(t, p, *map(tuple.index, kinds, row), row[-1]) for t, p in np.ndindex(T, P) for row in rows]
        return Shipments(*np.reshape(cells, (-1, 6)).T)

    flows = shipments(deliveries, problem.customer_ids), shipments(transfers, problem.site_ids)
    return problem.design(np.broadcast_to(opened, (T, J)), np.broadcast_to(size, (T, J)), *flows)


def solved(problem, solver="compact", **limits):
    return netdesign.solve(problem, solver, **{"backend": "highs", "threads": 1, "gap": 1e-7} | limits)
