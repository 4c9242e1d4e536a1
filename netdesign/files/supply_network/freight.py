"""The costs, distances and capacities in tables of freight."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netdesign.files.supply_network import columns
from netdesign.files.supply_network.ends import Choice, Row, choose, imply_places, rows_joined
from netdesign.files.supply_network.network import Key, Network, codes
from netdesign.files.supply_network.pairs import SIDES, Pairs
from netdesign.files.supply_network.rates import part_named, unit_charges
from netdesign.files.supply_network.tiers import SITES
from netdesign.files.tables.headers import key
from netdesign.files.tables.sheet import Sheet
from netdesign.files.tables.units import mentioned

_MODES = ("mode", "carrier", "transportmode", "modename", "vehicletype", "service")


class _Values(NamedTuple):
    """Of a table, or of its columns for one product."""

    sheet: Sheet
    products: Sequence[str]
    by_name: dict[str, list[float]]


def _name_columns(sheet: Sheet) -> list[str]:
    """Those that a list has. A charge for each mile is no part of the cost that stands beside it."""
    for rate in columns.unread(sheet):
        said = f"{rate.header} {rate.unit}"
        if part_named(said) == "distance_rate" and mentioned(said, "distance"):
            sheet.name("distance_rate", columns.with_unit(rate))
    names = []
    for name in ("distance_rate", "least_charge", "unit_cost", "distance", "capacity"):
        column = columns.find(sheet, name) if name != "distance_rate" or sheet.is_named(name) else None
        if column is None and name == "unit_cost" and (column := columns.find(sheet, "flat_charge")):
            sheet.name(name, column)
        if column is not None:
            sheet.take(name, column)
            names.append(name)
    if {"unit_cost", "distance"} <= set(names) and key(header := sheet.taken["unit_cost"].header) == "rate":
        sheet.reading.warn(
            f"{sheet.path}: {header!r} is taken as the whole cost of a unit. If it is, call it 'Cost'; if it "
            "is for each mile, 'Rate per mile'"
        )
    return names


def _values(net: Network, pairs: Pairs, sheet: Sheet, products: Sequence[str]) -> _Values:
    """A cost by weight, or for each mile, is turned into one for a unit once all tables are read."""
    found, title = {}, pairs.table.title * bool(pairs.value)
    for name in [pairs.value] if pairs.value else _name_columns(sheet):
        if (column := columns.find(sheet, name)) is None:
            column = sheet.columns[-1]
        if name in ("distance", "capacity"):
            with net.weighing(column, title) as ratio:
                found[name] = (
                    columns.numbers(sheet, name) / (ratio if name == "capacity" and ratio else 1)
                ).tolist()
        else:
            charges, by_weight = unit_charges(net, sheet, name, column, title)
            found[name + " by weight" * by_weight] = charges.tolist()
    return _Values(sheet, products, found)


def _cheapest(sheet: Sheet, keys: Sequence[Key], values: dict[str, list[float]]) -> list[int]:
    """The rows that count. Of several modes for a lane that has no limit, only the cheapest is ever used."""
    mode = next((column for column in sheet.columns if key(column.header) in _MODES), None)
    if mode is None or values.keys() - {"distance"} != {"unit_cost"} or len(set(keys)) == len(keys):
        return list(range(len(keys)))
    sheet.take("mode", mode)
    sheet.reading.note(
        f"{sheet.path}: of the rows for one lane, that of the cheapest {mode.header!r} is taken"
    )
    order = np.argsort(values["unit_cost"], kind="stable")
    return sorted(order[np.unique(codes(keys)[order], return_index=True)[1]].tolist())


def _enter(net: Network, values: _Values, joined: Sequence[Row], exact: bool, alone: bool) -> None:
    """A list that is `alone` has no columns by product. With no values, it says which lanes exist."""
    sheet, rows = values.sheet, [row for row, _, _ in joined]
    keys = [(origin, end, values.products[row]) for row, origin, end in joined]
    found = {name: [own[row] for row in rows] for name, own in values.by_name.items()}
    if len(kept := _cheapest(sheet, keys, found)) < len(keys):
        rows, keys = [rows[k] for k in kept], [keys[k] for k in kept]
        found = {name: [own[k] for k in kept] for name, own in found.items()}
    if exact:
        found["exact"] = [True] * len(keys)
    elif alone and found:
        gaps = [row for row, *cells in zip(rows, *found.values(), strict=True) if all(map(math.isnan, cells))]
        sheet.leave_out(gaps, "no cost, so no lane", "Write 0 if it is free, or delete the row")
    own = sheet if rows == list(range(len(sheet))) else sheet.only(rows)
    net.facts["freight"].enter(own, keys, found, dense=alone and not found)


def _exactly(net: Network, pairs: Pairs) -> list[Row] | None:
    """The model's own tables say which end is a site. A lane may lead to a customer that has no demand."""
    sheet, to_sites = pairs.sheet, pairs.table.title == "transfers"
    firsts, seconds = map(sheet.cells, SIDES)
    if not to_sites:
        strangers = [cell for cell, own in net.matches(seconds, ["customer"]).items() if not own]
        if net.guessed and any(net.matches(strangers, SITES).values()):
            return None
        net.add(strangers, "customer")
    allowed = SITES, SITES if to_sites else ["customer"]
    found = [net.matches(cells, own) for cells, own in zip((firsts, seconds), allowed, strict=True)]
    if any(len(own) > 1 for side in found for own in side.values()):
        return None
    known = [net.known_rows(sheet, *each) for each in zip(SIDES, found, allowed, strict=True)]
    rows = np.flatnonzero(known[0] & known[1]).tolist()
    return [(row, found[0][firsts[row]][0], found[1][seconds[row]][0]) for row in rows]


def _onward(net: Network, pairs: Pairs, choice: Choice, priced: bool) -> list[Row]:
    """A table between all places also has rows from each to itself, and back from the customers."""
    joined = [each for each in rows_joined(net, pairs, choice, priced) if each[1] is not each[2]]
    back = [(row, end) for row, origin, end in joined if origin.tier == "customer"]
    if priced and all(end.tier == "customer" for _, end in back):
        return joined
    pairs.sheet.leave_out([row for row, _ in back], "where they start at a customer")
    return [each for each in joined if each[1].tier != "customer"]


def read_freight(net: Network, every: Sequence[Pairs]) -> None:
    imply_places(net, every)
    exact = {pairs: _exactly(net, pairs) for pairs in every if pairs.table.exact}
    chosen = dict(choose(net, [pairs for pairs in every if exact.get(pairs) is None]))
    for pairs in every:
        sheet, table, parts = pairs.sheet, pairs.table, []
        products = [own or pairs.product for own in net.product_column(sheet, table.exact, table.exact)]
        wide = {} if pairs.value or table.exact else columns.by_label(sheet, net.products, "cost")
        for label, own in wide.items():
            parts.append(_values(net, pairs, own, [net.products[label]] * len(sheet)))
            sheet.taken |= {f"{name} {label}": column for name, column in own.taken.items()}
        parts.append(_values(net, pairs, sheet, products))
        if (joined := exact.get(pairs)) is None:
            joined = _onward(
                net, pairs, chosen[pairs], any(own.by_name.keys() - {"distance"} for own in parts)
            )
        for values in parts:
            _enter(net, values, joined, table.exact, alone=not wide)
        for leg in {(origin.tier, end.tier) for _, origin, end in joined}:
            net.titles[leg] += [table.title] * (table.title not in net.titles[leg])
        if pairs.value:
            sheet.taken |= {"rows": sheet.taken.pop(SIDES[0]), "columns": sheet.taken.pop(SIDES[1])}
        net.show(table, sheet)
