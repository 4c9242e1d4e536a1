"""What a supply network's tables hold that has no effect, or that looks like a slip."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from netdesign.models.protocols import counted
from netdesign.models.supply_network.arrays import Arrays
from netdesign.models.supply_network.graph import UNREACHED, steps_from
from netdesign.models.supply_network.tables import Rows

MOST_NAMED = 3


def some(noun: str, ids: Sequence[str]) -> str:
    """Such as "site 'a'", or "5 sites ('a', 'b', 'c', ...)"."""
    if len(ids) == 1:
        return f"{noun} {ids[0]!r}"
    shown = ", ".join(map(repr, ids[:MOST_NAMED])) + ", ..." * (len(ids) > MOST_NAMED)
    return f"{counted(**{noun: len(ids)})} ({shown})"


def table_notes(tables: Mapping[str, Rows], found: Mapping[str, Any]) -> Iterator[str]:
    """`found` holds the problem's other attributes."""
    arrays: Arrays = found["arrays"]
    sites, customers, products = (found[f"{kind}_ids"] for kind in ("site", "customer", "product"))
    wanting, listed = set(customers), arrays.demand.listed
    if idle := [name for name in tables["lanes"].key("customer").ids if name not in wanting]:
        yield f"lanes go to {some('customer', idle)} with no demand; they carry nothing"
    if unwanted := list(compress(products, np.invert(listed.any(axis=(0, 1, 2))).tolist())):
        yield f"there is no demand for {some('product', unwanted)}"
    if "weight" in tables["products"].columns and any(unweighed := products[tables["products"].count :]):
        yield f"products has no row for {some('product', unweighed)}, so a unit weighs 1"
    if empty := list(compress(found["scenario_ids"], np.invert(listed.any(axis=(0, 2, 3))).tolist())):
        yield f"probability names {some('scenario', empty)} with no demand"
    steps = steps_from(found["tiers"] == 0, arrays.transfers.origin, arrays.transfers.destination)
    if cut_off := list(compress(sites, steps == UNREACHED)):
        yield f"no goods can reach {some('site', cut_off)}: there is no supply there, nor a transfer from any"
    if cramped := list(compress(sites, arrays.sites.min_throughput > arrays.sites.capacity)):
        yield f"{some('site', cramped)} cannot open, with a min_throughput above the capacity"
    if arrays.variance_cost is not None and not arrays.demand.variance.any():
        yield "there is a variance_cost, but no demand has a variance"
    if found["discount_rate"] and len(found["period_ids"]) == 1:
        yield "discount_rate has no effect with one period"
    for kind in ("site", "customer"):
        rows = tables[f"{kind}s"]
        placed = ~np.isnan(rows.values("latitude" if found["geographic"] else "x"))
        if placed.any() and found[f"{kind}_coordinates"] is None:
            known = set(rows.columns["id"][placed])
            lacking = [name for name in found[f"{kind}_ids"] if name not in known]
            yield f"there are no coordinates for {some(kind, lacking)}, so no {kind} is placed on a map"
