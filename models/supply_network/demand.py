"""The table of demand as arrays. A row with an empty key holds for all, unless another replaces it."""

from collections.abc import Sequence

import numpy as np

from netdesign.models.arrays import Ints, frozen, require_memory
from netdesign.models.errors import InputError
from netdesign.models.supply_network.arrays import Demand
from netdesign.models.supply_network.tables import ALL, WHEN_EMPTY, Rows

AXES = ("period", "scenario", "customer", "product")
VALUES = ("mean", "variance", "unserved_cost")

NO_ROW = -1
BYTES_A_CELL = 80


def demand_arrays(rows: Rows, ids: Sequence[Sequence[str]]) -> Demand:
    """`ids` are those along the `AXES`."""
    shape = tuple(map(len, ids))
    sizes = " × ".join(f"{count:,} {axis}s" for axis, count in zip(AXES, shape, strict=True) if count > 1)
    require_memory(BYTES_A_CELL * np.prod(shape, dtype=float), f"demand for {sizes}", "group some of them")
    where = np.array([rows.positions(axis, known, axis) for axis, known in zip(AXES, ids, strict=True)])
    named = (1 << np.arange(len(AXES))) @ (where != ALL)
    kinds = sorted(np.unique(named).tolist(), key=int.bit_count)
    layers = [_layer(where, np.flatnonzero(named == kind), shape) for kind in kinds]
    holder = np.full(shape, NO_ROW)
    for layer in layers:
        np.copyto(holder, layer, where=layer != NO_ROW)
    values = [np.append(rows.values(name), WHEN_EMPTY.get(name, 0.0)) for name in VALUES]
    for kind, layer in zip(kinds[:-1], layers, strict=False):
        rival = (layer != NO_ROW) & (named[holder] & kind != kind)
        if rival.any() and (rival := rival & np.any([v[layer] != v[holder] for v in values], axis=0)).any():
            cell = tuple(np.argwhere(rival)[0])
            at = ", ".join(
                f"{axis} {known[k]!r}" for axis, known, k in zip(AXES, ids, cell, strict=True) if known[k]
            )
            raise InputError(
                f"{rows.place(layer[cell])} and {rows.place(holder[cell])} both hold for {at}, and they "
                "differ; add a row that names all of these"
            )
    return Demand(frozen(holder != NO_ROW), *(frozen(each[holder]) for each in values))


def _layer(where: Ints, chosen: Ints, shape: tuple[int, ...]) -> Ints:
    """For each cell, which of these rows holds there. They all leave the same keys empty."""
    empty = where[:, chosen[0]] == ALL
    layer = np.full(np.where(empty, 1, shape), NO_ROW)
    layer[tuple(np.maximum(where[:, chosen], 0))] = chosen
    return np.broadcast_to(layer, shape)
