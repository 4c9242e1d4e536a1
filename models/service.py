"""How far demand travels: its mean distance, and the share of it within bands of distance."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models.arrays import Floats, Ints, numbers
from netdesign.models.errors import InputError
from netdesign.models.protocols import Table

BANDS = 5
"""How many there are by default."""

BAND_TOLERANCE = 1e-9
"""A lane that passes a band by this share does so through rounding."""


def round_bands(typical: float) -> list[float]:
    """Round distances, such as 50, 100, 250, 500 and 1,000, that end at the one nearest to `typical`."""
    decade = int(np.log10(typical := typical or 1.0))
    steps = [float(f"{step}e{power}") for power in range(decade - 4, decade + 2) for step in (1, 2.5, 5)]
    last = int(np.abs(np.log(np.array(steps) / typical)).argmin())
    return steps[last + 1 - BANDS : last + 1]


def checked_bands(given: ArrayLike) -> list[float]:
    bands: list[float] = np.unique(numbers("bands", given)).tolist()
    if not bands:
        raise InputError("bands is empty; give distances, such as 100,250,500")
    return bands


def band_table(
    distance: Floats, demand: Floats, total: float, bands: Sequence[float], unit: str, skipped: float = 0.0
) -> Table:
    """The demand served within each distance, and its share of all demand.

    That is the `total`, which has the unserved too, and what was `skipped`, as a share of it all.
    """
    within = [float(demand[distance <= band * (1 + BAND_TOLERANCE)].sum()) for band in bands]
    return {
        "within": list(bands),
        "unit": [unit] * len(bands),
        "demand": within,
        "share": [(1 - skipped) * (min(each / total, 1.0) if total else 1.0) for each in within],
    }


def mean_distances(group: Ints, distance: Floats, demand: Floats, groups: int) -> list[float | None]:
    """Of each group of lanes, weighted by demand. None for a group that carries nothing."""
    carried, travelled = (np.bincount(group, each, groups).tolist() for each in (demand, demand * distance))
    return [far / load if load else None for far, load in zip(travelled, carried, strict=True)]


def lane_totals(flows: Table, amount: str) -> dict[tuple[str, str], float]:
    """What goes `from` each place `to` each other, over all products."""
    return sums_by(flows, ["from", "to"], flows[amount])


def lane_service(
    sites: Sequence[str],
    origin: Sequence[str],
    distance: ArrayLike,
    demand: ArrayLike,
    unit: str,
    skipped: float = 0.0,
) -> dict[str, Table]:
    """The tables `service`, `distance_bands` and `site_loads`, for lanes that carry all the demand."""
    far, carried = np.asarray(distance, float), np.asarray(demand, float)
    if not (total := float(carried.sum())):
        return {}
    position = {name: j for j, name in enumerate(sites)}
    site, longest = np.array([position[name] for name in origin]), float(far[carried > 0].max())
    loads = np.bincount(site, carried, len(sites))
    return {
        "service": {
            "measure": ["mean_distance", "longest_distance"],
            "value": [far @ carried / total, longest],
        },
        "distance_bands": band_table(far, carried, total, round_bands(longest), unit, skipped),
        "site_loads": {
            "site": sites,
            "demand": loads.tolist(),
            "share": (loads / total).tolist(),
            "mean_distance": mean_distances(site, far, carried, len(sites)),
        },
    }


def sums_by(table: Table, keys: Sequence[str], amounts: Iterable[float]) -> dict[Any, float]:
    """Of an amount for each row, by the cell in one column, or by the cells in several."""
    totals: dict[Any, float] = {}
    groups = table[keys[0]] if len(keys) == 1 else zip(*(table[name] for name in keys), strict=True)
    for group, amount in zip(groups, amounts, strict=True):
        totals[group] = totals.get(group, 0.0) + amount
    return totals


def expected(tables: Mapping[str, Table], name: str, column: str = "quantity") -> list[float]:
    """A column of a result's table, with each row times the probability of its scenario."""
    chance = dict(zip(*map(tables["scenario_costs"].__getitem__, ("scenario", "probability")), strict=True))
    rows = zip(tables[name]["scenario"], tables[name][column], strict=True)
    return [chance[scenario] * amount for scenario, amount in rows]


def fullest_rows(loads: Table, keys: Sequence[str], amount: str = "throughput") -> dict[Any, int]:
    """For the cells in these columns, the row with the highest `use`, and then the largest amount."""
    order = sorted(range(len(loads["use"])), key=lambda k: (loads["use"][k] or 0, loads[amount][k], -k))
    return {tuple(loads[name][k] for name in keys): k for k in order}
