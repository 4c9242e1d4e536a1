"""The short lanes of a large table, so that a search need not read all of it at each node."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdesign.models.arrays import Floats, Ints
from netdesign.operations.risk_pooling.network import Arrays

SMALL = 100_000
"""A table of fewer entries is listed whole."""

GENEROSITY = 1.5
"""A new list reaches this much further than was asked, so that it lasts."""


class Shortlist(NamedTuple):
    """Site j's entries in table t are ``starts[t·J + j]:starts[t·J + j + 1]``, by rising customer."""

    starts: Ints
    customers: NDArray[np.uint32]
    entries: Floats
    radius: Floats
    """(tables, I) every entry below this is listed."""


def covering(net: Arrays, known: Shortlist | None, within: Floats) -> Shortlist:
    """A list that has every lane that costs less than `within`, (P, I): the known one, if that does."""
    tables, _, n = net.table.shape
    if net.table.size < SMALL:
        return known or _listed(net.table, np.full((tables, n), np.inf))
    with np.errstate(divide="ignore", invalid="ignore"):
        needed = np.where(
            within > 0, within / (net.weight * net.floor[:, :1]) * (1 + 1e-12) - net.floor[:, 1:], 0.0
        )
    needed = needed.reshape(-1, tables, n).max(axis=0).clip(min=0)
    if known is not None and (needed <= known.radius).all():
        return known
    radius = GENEROSITY * np.maximum(needed, np.median(needed))
    return _listed(net.table, radius if known is None else np.maximum(radius, known.radius))


def _listed(table: Floats, radius: Floats) -> Shortlist:
    tables, J, n = table.shape
    places = np.flatnonzero(table < radius[:, None])
    starts = places.searchsorted(np.arange(tables * J + 1) * n)
    customers = (places - np.repeat(np.arange(tables * J) * n, np.diff(starts))).astype(np.uint32)
    return Shortlist(starts, customers, table.ravel()[places], radius)
