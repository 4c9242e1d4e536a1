"""The tables of sites, lines, sizes, lanes and transfers as arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netdesign.models.arrays import Floats, Ints, frozen, require_memory
from netdesign.models.geography import coordinates
from netdesign.models.supply_network.arrays import Arrays, Counts, Lanes, Lines, Sites, Sizes, Transfers
from netdesign.models.supply_network.tables import ALL, SITE_TERMS, Rows

NO_GROUP = -1
BYTES_A_LANE_AND_PRODUCT = 24


def site_arrays(rows: Rows) -> Sites:
    sites = Sites(*map(rows.values, Sites._fields))
    rows.refuse(sites.forced_open & sites.forced_closed, "it is forced both open and closed")
    return sites


def _by_product(shape: tuple[int, int], row: Ints, product: Ints, values: Floats, absent: float) -> Floats:
    """A value for no product holds for all, and one for a product replaces it. What repeats is kept once."""
    general, table = product == ALL, np.full((shape[0], 1), absent)
    table[row[general], 0] = values[general]
    if not general.all():
        table = np.repeat(table, shape[1], axis=1)
        table[row[~general], product[~general]] = values[~general]
    return np.broadcast_to(table, shape)


def line_arrays(rows: Rows, sites: Sequence[str], products: Sequence[str], unlisted: float) -> Lines:
    """`unlisted` is the capacity where there is no row."""
    where = rows.positions("site", sites, "site"), rows.positions("product", products, "product")
    shape, forbidden = (len(sites), len(products)), np.isinf(rows.values("unit_cost"))
    columns = (np.where(forbidden, 0.0, rows.values(name)) for name in Lines._fields)
    return Lines(
        *(
            frozen(_by_product(shape, *where, values, absent).copy())
            for values, absent in zip(columns, (unlisted, 0.0, 0.0), strict=True)
        )
    )


def size_arrays(rows: Rows, sites: Sequence[str]) -> tuple[Sizes, tuple[str, ...]]:
    """With each size's id."""
    site = rows.positions("site", sites, "site")
    order = site.argsort(kind="stable")
    columns = (frozen(each[order]) for each in (site, *map(rows.values, SITE_TERMS)))
    return Sizes(*columns), tuple(rows.columns["size"][order])


class _Pairs:
    """The distinct pairs of places that some rows of a table join, in rising order."""

    def __init__(self, rows: Rows, start: Ints, end: Ints, ends: int, products: Sequence[str]) -> None:
        self._kept = end != ALL
        self._product = rows.positions("product", products, "product")[self._kept]
        keys, self._pair = np.unique((start * ends + end)[self._kept], return_inverse=True)
        self.start, self.end = map(frozen, np.divmod(keys, ends))
        self._shape = len(keys), len(products)
        if (self._product != ALL).any():
            what = f"{rows.name} for {len(keys):,} pairs of places and {len(products):,} products"
            require_memory(BYTES_A_LANE_AND_PRODUCT * len(keys) * len(products), what, "list fewer")

    def table(self, values: Floats, absent: float) -> Floats:
        if np.array_equal(values, np.full(len(values), absent), equal_nan=True):
            return np.broadcast_to(absent, self._shape)
        return _by_product(self._shape, self._pair, self._product, values[self._kept], absent)

    def shared(self, values: Floats, absent: float) -> Floats:
        """From the rows with no product."""
        shared, general = np.full(self._shape[0], absent), self._product == ALL
        shared[self._pair[general]] = values[self._kept][general]
        return frozen(shared)


def lane_arrays(rows: Rows, sites: Sequence[str], customers: Sequence[str], products: Sequence[str]) -> Lanes:
    """Lanes to a customer with no demand are left out."""
    site, customer = rows.positions("site", sites, "site"), _among(rows, "customer", customers)
    pairs = _Pairs(rows, site, customer, len(customers), products)
    cost, distance = (
        pairs.table(rows.values("unit_cost"), np.inf),
        pairs.table(rows.values("distance"), np.nan),
    )
    return Lanes(pairs.start, pairs.end, cost, distance)


def _among(rows: Rows, column: str, known: Sequence[str]) -> Ints:
    """Each row's position among these ids, or `ALL` if it has none."""
    (ids, codes), index = rows.key(column), {name: k for k, name in enumerate(known)}
    return np.array([index.get(name, ALL) for name in ids], np.int64)[codes]


def transfer_arrays(rows: Rows, sites: Sequence[str], products: Sequence[str]) -> Transfers:
    origin, destination = (rows.positions(end, sites, "site") for end in ("origin", "destination"))
    rows.refuse(origin == destination, "a transfer must go from one site to another")
    pairs, capacity = _Pairs(rows, origin, destination, len(sites), products), rows.values("capacity")
    return Transfers(
        pairs.start,
        pairs.end,
        pairs.table(rows.values("unit_cost"), np.inf),
        pairs.table(rows.values("distance"), np.nan),
        pairs.table(np.where(rows.key("product").codes == ALL, np.inf, capacity), np.inf),
        pairs.shared(capacity, np.inf),
    )


def count_arrays(
    supplies: NDArray[np.bool_],
    total: tuple[int, int | None],
    groups: Sequence[Any],
    limits: Mapping[str, tuple[int, int | None]],
) -> Counts:
    """`total` is the least and the most of the sites with no supply, or of all if all have some."""
    J, index = len(supplies), {name: k for k, name in enumerate(limits)}
    least = np.array([low for low, _ in (total, *limits.values())], np.int64)
    most = np.array([J if high is None else min(high, J) for _, high in (total, *limits.values())], np.int64)
    group = np.array([index.get(name, NO_GROUP) for name in groups], np.int64)
    counted = frozen(~supplies | supplies.all())
    return Counts(counted, int(least[0]), int(most[0]), frozen(group), frozen(least[1:]), frozen(most[1:]))


def unlimited(arrays: Arrays) -> Arrays:
    """Without capacities, minimums and counts. A site still makes only what it has supply of."""

    def lifted(part: Any, **values: float) -> Any:
        return part._replace(
            **{name: np.broadcast_to(v, getattr(part, name).shape) for name, v in values.items()}
        )

    J = len(arrays.counts.group)
    return arrays._replace(
        sites=lifted(arrays.sites, capacity=np.inf, min_throughput=0.0),
        sizes=lifted(arrays.sizes, capacity=np.inf, min_throughput=0.0),
        supply=arrays.supply._replace(capacity=frozen(np.where(arrays.supply.capacity > 0, np.inf, 0.0))),
        handling=lifted(arrays.handling, capacity=np.inf),
        transfers=lifted(arrays.transfers, capacity=np.inf, shared_capacity=np.inf),
        counts=count_arrays(~arrays.counts.counted, (0, None), [None] * J, {}),
    )


def places(rows: Rows, ids: Sequence[str], axes: tuple[str, str]) -> Floats | None:
    """(n, 2) the coordinates of these ids, with nan where there are none. None without such columns."""
    if not any(axis in rows.columns for axis in axes):
        return None
    given = np.column_stack([rows.values(axis) for axis in axes])
    rows.refuse(np.isnan(given).sum(axis=1) == 1, f"it needs both {axes[0]} and {axes[1]}")
    if axes[0] == "latitude":
        coordinates(f"the place of {rows.name}", np.nan_to_num(given))
    found = np.full((len(ids) + 1, 2), np.nan)
    found[_among(rows, "id", ids)] = given
    return frozen(found[:-1])
