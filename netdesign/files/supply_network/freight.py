"""Tables of freight, as lists or matrices, and the supply and demand that stand in a matrix's margins."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from netdesign.files.supply_network import columns
from netdesign.files.supply_network.ends import SIDES, Pairs, choose, imply_places, rows_joined
from netdesign.files.supply_network.network import Network, Place, codes
from netdesign.files.supply_network.places import name_product
from netdesign.files.supply_network.survey import Table
from netdesign.files.supply_network.tiers import NOUN, SITES, Leg, leg_in, plain, tier_of, tiers_in
from netdesign.files.tables.column import Column
from netdesign.files.tables.combined import margin_role, turned_rows
from netdesign.files.tables.headers import TOTALS, key
from netdesign.files.tables.meanings import is_money
from netdesign.files.tables.reshaping import describes, header_of_matrix, melted
from netdesign.files.tables.sheet import Sheet
from netdesign.files.tables.units import mentioned

_ENDS = (r"(?:ship )?from|origin|orig|source|start", r"(?:ship )?to|destination|dest|end|sink")
_LEG = ("leg", "lanetype", "legtype", "flowtype", "stage", "echelon", "direction", "type")
_MODES = ("mode", "carrier", "transportmode", "modename", "vehicletype", "service")


def end_column(
    sheet: Sheet, side: int, ending: str = "id|code|name|node|location|city|zip|point"
) -> Column | None:
    """That whose header says from, or to."""
    pattern = (
        rf"(?:{_ENDS[side]})(?: (?:{ending}|{NOUN.pattern}))*"
        if "id" in ending
        else rf"(?:{_ENDS[side]}) (?:{ending})"
    )
    return next((c for c in sheet.columns if re.fullmatch(pattern, plain(c.header))), None)


def _listed_ends(net: Network, sheet: Sheet) -> tuple[list[Column], bool]:
    """The two columns of ids of a list, or none; and whether their headers give the direction."""
    chosen = [sheet.sought(name) if sheet.reading.named("lanes", name) else None for name in SIDES]
    if len(ends := [c for side in (0, 1) if (c := chosen[side] or end_column(sheet, side))]) == 2:
        return ends, True
    headed = rf"(?:{NOUN.pattern})(?: (?:id|code|name|no|number))?|city|region|zone|location"
    ends += [c for c in sheet.columns if c not in ends and re.fullmatch(headed, plain(c.header))]
    ends = list({tier_of(column.header): column for column in ends[::-1]}.values())[::-1]
    if len(ends) < 2:
        named = (
            c for c in sheet.columns if c not in ends and not c.numeric and key(c.header) not in columns.GOODS
        )
        ends += [column for column in named if all(net.matches(column.texts).values())]
    matrix = any(net.matches(column.header for column in ends[1:2]).values())
    return sorted(ends[:2], key=sheet.columns.index) * (len(ends) > 1 and not matrix), False


def _groups(cells: Sequence[object]) -> dict[object, list[int]]:
    found: dict[object, list[int]] = {}
    for row, cell in enumerate(cells):
        found.setdefault(cell, []).append(row)
    return found


def _product_in_title(net: Network, table: Table) -> str:
    title = f" {plain(table.title)} "
    return next(
        (own for label, own in net.products.items() if len(label) > 1 and f" {plain(label)} " in title), ""
    )


def _from_list(net: Network, table: Table, ends: list[Column], directed: bool) -> Iterator[Pairs]:
    """Apart for each leg that a column names."""
    sheet = table.sheet
    for side, column in zip(SIDES, ends, strict=True):
        sheet.name(side, column)
        sheet.names(side)
    legs = [table.leg] * len(sheet)
    types = [end_column(sheet, side, "type|kind|tier|echelon") for side in (0, 1)]
    told = next((c for c in sheet.columns if key(c.header) in _LEG and any(leg_in(c.texts[0]))), None)
    if told is not None:
        sheet.take("leg", told)
        meanings = {text: leg_in(text) for text in set(told.texts)}
        legs = [meanings[text] for text in told.texts]
    for side, kinds in ((side, kinds) for side, kinds in enumerate(types) if kinds is not None):
        sheet.take(f"{Leg._fields[side]} type", kinds)
        legs = [
            leg._replace(**{Leg._fields[side]: tier_of(t)}) for leg, t in zip(legs, kinds.texts, strict=True)
        ]
    first, second = ("".join(tiers_in(re.sub("(?i)source", "", column.header))[:1]) for column in ends)
    for rows in (groups := _groups(legs)).values():
        own = sheet if len(groups) == 1 else sheet.only(rows)
        yield Pairs(
            table, own, legs[rows[0]], (first, second), directed, product=_product_in_title(net, table)
        )


class Matrix:
    """Its columns of cells, and what stands beside and below them."""

    def __init__(self, net: Network, table: Table) -> None:
        self.table, sheet = table, table.sheet
        name_product(sheet)
        self.products = sheet.find("product") if sheet.is_named("product") else None
        others = [column for column in sheet.columns if column is not self.products]
        numbered = len(others) > 2 and others[0].numeric and not others[1].numeric
        self.down, *rest = [others[numbered], *(c for c in others[numbered + 1 :] if not _is_remark(c))]
        known = net.matches(column.header for column in rest)
        self.beside = [
            c
            for c in rest
            if not known[c.header]
            and (
                _describes(c.header) or (describes(c.header) and not tier_of(c.header) and len(c.header) > 3)
            )
        ]
        self.across = [
            replace(column, cells=columns.without_dashes(column.cells))
            for column in rest
            if column not in self.beside
        ]
        named = net.matches(self.down.texts)
        self.below = [
            row
            for row, text in enumerate(self.down.texts)
            if not named[text] and (_describes(text) or is_money(text))
        ]
        self.body = [row for row in range(len(sheet)) if row not in self.below]
        sides = any(known.values()) + any(named.values()) + len(self.below + self.beside) + all(table.leg)
        self.sound = bool(self.across and self.body and sides)
        self.joins_known = any(known.values()) and any(named.values())

    def margins(self) -> Iterator[Table]:
        """Tables of the places down and across. What one has as both supply and demand is only a buffer."""
        sheet, table = self.table.sheet, self.table
        rows = [row for row in self.below if key(self.down.texts[row]) not in TOTALS]
        sheet.leave_out([row for row in self.below if row not in rows], "a total")
        sheet.reading.usage.use(self.down, *(c for c in self.beside if key(c.header) in TOTALS))
        beside = [replace(self.down, header="id"), *(c for c in self.beside if key(c.header) not in TOTALS)]
        sides = [
            [c.picked(self.body) for c in beside],
            turned_rows(sheet, self.down, rows, self.across, "sites", False),
        ]
        _net_out(sides)
        for own, word in zip(sides, self.words(), strict=True):
            if len(own) > 1:
                buys = any(margin_role(column.header) == "customers" for column in own)
                word = (
                    "customer"
                    if buys
                    else word
                    if word in SITES
                    else table.leg.origin.replace("source", "plant")
                )
                part = columns.part(sheet, own, "customers" if buys else "sites")
                sheet.reading.usage.enter(part.table, own[1:])
                yield replace(table, title=f"{table.title}, margin", role="margin", sheet=part, tier=word)

    def words(self) -> tuple[str, str]:
        """The tiers that its corner names, for the rows and for the columns."""
        first, second, *_ = [*tiers_in(re.sub("(?i)source", "", self.down.header)), "", ""]
        return first, second

    def pairs(self, net: Network, of_costs: bool) -> Iterator[Pairs]:
        table, sheet, corner = self.table, self.table.sheet, plain(self.down.header)
        products = net.product_column(sheet, new=False)
        words = self.words()
        for product, rows in _groups([products[row] for row in self.body]).items():
            own = sheet.of_columns(
                [c.picked([self.body[k] for k in rows]) for c in (self.down, *self.across)]
            )
            own.of_costs = of_costs
            limits = "capacit" in plain(f"{table.title} {corner}")
            value = "capacity" if limits else header_of_matrix(own, "distance")
            long = melted(own, *SIDES, value)
            if (unit := mentioned(table.title, "distance")) and value == "distance":
                long.columns[-1].unit = long.columns[-1].unit or unit
            for name, column in zip((*SIDES, value), long.columns, strict=True):
                long.name(name, column)
            directed = bool(re.match(rf"(?:{_ENDS[0]})\b", corner))
            yield Pairs(
                table, long, table.leg, words, directed, value, str(product) or _product_in_title(net, table)
            )


def _is_remark(column: Column) -> bool:
    return column.wordy and any(columns.without_dashes(column.cells))


def _describes(label: str) -> bool:
    ours = any(columns.is_spelt(label, name) for name in ("supply", "unit_cost", "min_throughput"))
    return (
        bool(margin_role(label))
        or (ours and len(label) > 3)
        or key(label) in ("lat", "lon", "latitude", "longitude")
    )


def _net_out(sides: list[list[Column]]) -> None:
    """A balanced tableau gives each transshipment point the same large supply and demand."""
    found = {}
    for own in sides:
        for k, column in enumerate(own):
            name = "supply" if columns.is_spelt(column.header, "supply") else margin_role(column.header)
            found[name] = (
                own,
                k,
                dict(zip(own[0].texts, columns.amounts(column, len(column.cells)).tolist(), strict=True)),
            )
    if "supply" in found and "customers" in found:
        supply, demand = found["supply"][2], found["customers"][2]
        for own, k, values in (found["supply"], found["customers"]):
            shared = [min(supply.get(name, 0), demand.get(name, 0)) for name in own[0].texts]
            rows = zip(own[0].texts, own[k].cells, shared, strict=True)
            own[k] = replace(
                own[k], cells=[(values[name] - both or "") if both else cell for name, cell, both in rows]
            )


def layout_of(net: Network, table: Table) -> Matrix | tuple[list[Column], bool] | None:
    """None if it joins no places."""
    if (ends := _listed_ends(net, table.sheet))[0]:
        return ends
    return matrix if len(table.sheet.columns) > 1 and (matrix := Matrix(net, table)).sound else None


def pairs_of(net: Network, table: Table, of_costs: bool) -> list[Pairs]:
    if isinstance(layout := layout_of(net, table), Matrix):
        return list(layout.pairs(net, of_costs))
    name_product(table.sheet)
    return list(_from_list(net, table, *layout)) if layout else []


def _values(net: Network, pairs: Pairs, sheet: Sheet, products: Sequence[str]) -> dict[str, list[float]]:
    """A cost by weight, or for each mile, is turned into one for a unit once all tables are read."""
    found = {}
    if not pairs.value and not pairs.table.exact:
        rates = (
            c
            for c in columns.unread(sheet)
            if is_money(c.header) and mentioned(f"{c.header} {c.unit}", "distance")
        )
        if (rate := next(rates, None)) is not None:
            sheet.name("distance_rate", columns.with_unit(rate))
    names = ("distance_rate",) * sheet.is_named("distance_rate") + (
        "least_charge",
        "unit_cost",
        "distance",
        "capacity",
    )
    for name in [pairs.value] if pairs.value else names:
        column = columns.find(sheet, name)
        if column is None and name == "unit_cost" and (column := columns.find(sheet, "flat_charge")):
            sheet.name(name, column)
        if column is not None:
            with net.weighing(column, pairs.table.title * bool(pairs.value)) as ratio:
                values = columns.numbers(sheet, name)
            if name == "capacity":
                found[name] = (values / (ratio or 1)).tolist()
            else:
                found[f"{name} by weight" if ratio else name] = (values * (ratio or 1)).tolist()
    return found


def _cheapest(sheet: Sheet, keys: Sequence[object], values: dict[str, list[float]]) -> list[int]:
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


def _enter(
    net: Network,
    pairs: Pairs,
    joined: Sequence[tuple[int, Place, Place]],
    parts: list[tuple[Sheet, Sequence[str], dict[str, list[float]]]],
) -> None:
    for sheet, products, values in parts:
        keys = [(origin, end, products[row]) for row, origin, end in joined]
        spread = {name: [own[row] for row, _, _ in joined] for name, own in values.items()}
        kept = _cheapest(sheet, keys, spread)
        rows, keys = [joined[k][0] for k in kept], [keys[k] for k in kept]
        spread = {name: [own[k] for k in kept] for name, own in spread.items()}
        if pairs.table.exact:
            spread["exact"] = [True] * len(keys)
        elif not values and len(parts) == 1:
            spread["allowed"] = [True] * len(keys)
        elif gaps := [
            row for k, row in enumerate(rows) if all(math.isnan(own[k]) for own in spread.values())
        ]:
            remedy = "Write 0 if it is free, or delete the row" * (len(parts) == 1)
            sheet.leave_out(gaps if remedy else [], "no cost, so no lane", remedy)
        net.facts["freight"].enter(
            sheet if rows == list(range(len(sheet))) else sheet.only(rows), keys, spread, False
        )


def _exactly(net: Network, pairs: Pairs) -> list[tuple[int, Place, Place]] | None:
    """The model's own tables say which end is a site. A lane may lead to a customer that has no demand."""
    sheet, to_sites = pairs.sheet, pairs.table.title == "transfers"
    firsts, seconds = map(sheet.cells, SIDES)
    guessed = "model" in net.folder.defaults
    if not to_sites:
        strangers = [cell for cell, own in net.matches(seconds, ["customer"]).items() if not own]
        if guessed and any(net.matches(strangers, SITES).values()):
            return None
        net.add(strangers, "customer")
    allowed = SITES, SITES if to_sites else ["customer"]
    found = [net.matches(cells, own) for cells, own in zip((firsts, seconds), allowed, strict=True)]
    if any(len(own) > 1 for side in found for own in side.values()):
        return None
    known = [net.known_rows(sheet, *each) for each in zip(SIDES, found, allowed, strict=True)]
    rows = np.flatnonzero(known[0] & known[1]).tolist()
    return [(row, found[0][firsts[row]][0], found[1][seconds[row]][0]) for row in rows]


def read_freight(net: Network, every: Sequence[Pairs]) -> None:
    imply_places(net, every)
    exact = {id(pairs): _exactly(net, pairs) for pairs in every if pairs.table.exact}
    chosen = {id(p): choice for p, choice in choose(net, [p for p in every if exact.get(id(p)) is None])}
    for pairs in every:
        sheet, table = pairs.sheet, pairs.table
        products = [own or pairs.product for own in net.product_column(sheet, new=table.exact)]
        parts = []
        for label, own in (
            {} if pairs.value or table.exact else columns.by_label(sheet, net.products, "cost")
        ).items():
            parts.append((own, alike := [net.products[label]] * len(sheet), _values(net, pairs, own, alike)))
            sheet.taken |= {f"{name} {label}": column for name, column in own.taken.items()}
        parts.append((sheet, products, _values(net, pairs, sheet, products)))
        priced = any(values.keys() - {"distance"} for _, _, values in parts)
        if (joined := exact.get(id(pairs))) is None:
            joined = [
                each for each in rows_joined(net, pairs, chosen[id(pairs)], priced) if each[1] is not each[2]
            ]
            if len({(origin, end) for _, origin, end in joined if origin.tier == "customer"}) and (
                not priced or any(o.tier == "customer" != e.tier for _, o, e in joined)
            ):
                sheet.leave_out(
                    [row for row, o, _ in joined if o.tier == "customer"], "they start at a customer"
                )
                joined = [each for each in joined if each[1].tier != "customer"]
        _enter(net, pairs, joined, parts)
        for leg in {(origin.tier, end.tier) for _, origin, end in joined}:
            net.sources[leg] += [table.title] * (table.title not in net.sources[leg])
        net.show(table, sheet)
