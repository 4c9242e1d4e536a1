"""A supply network while it is read: its places by tier, and what the tables have said of them so far."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from netdesign.files.folder import Folder
from netdesign.files.supply_network.survey import Table
from netdesign.files.supply_network.tiers import RANK
from netdesign.files.tables.column import Column
from netdesign.files.tables.headers import TOTALS
from netdesign.files.tables.sheet import Sheet, index_of, loose
from netdesign.files.tables.units import mentioned
from netdesign.models.errors import InputError

KILOGRAMS = {"kg": 1.0, "tons": 1000.0, "lb": 0.45359237, "cwt": 45.359237}
POUNDS_IN_A_TON = 2000
"""Beside pounds, a ton is the short one."""

EVERY = ("", "all", "any", "*", "all products", "(all)", "(all products)", "[all products]")


@dataclass(eq=False)
class Place:
    """Two tiers may each have one with the same id."""

    id: str
    tier: str
    name: str = ""
    location: str = ""
    """Its row in a table of locations, if that goes by another name."""
    position: dict[str, float] = field(default_factory=dict)
    """Its latitude and longitude, or x and y."""


class Scope(NamedTuple):
    """What a charge for freight is for. Each end is one of a `Leg`, or a single place."""

    part: str
    origin: str | Place
    destination: str | Place
    product: str

    def detail(self) -> int:
        """The more a charge names, the more it prevails: a product, a place, a tier, a kind of tier."""
        ends = (4 if isinstance(e, Place) else bool(e) + (e not in ("", "source", "site")) for e in self[1:3])
        return sum(ends) + 10 * bool(self.product)


class Band(NamedTuple):
    end: float
    """The longest distance that it is for."""
    charge: float
    by_weight: bool


Key: TypeAlias = tuple[Any, ...]


@dataclass
class Facts:
    """One of the model's tables, gathered from any number of sheets."""

    rows: dict[Key, None] = field(default_factory=dict)
    values: dict[str, dict[Key, Any]] = field(default_factory=lambda: defaultdict(dict))

    def put(self, key: Key, **values: Any) -> None:
        self.rows[key] = None
        for name, value in values.items():
            self.values[name][key] = value

    def pop(self, key: Key) -> dict[str, Any]:
        del self.rows[key]
        return {name: own.pop(key) for name, own in self.values.items() if key in own}

    def enter(
        self, sheet: Sheet, keys: Sequence[Key], values: Mapping[str, Sequence[Any]], dense: bool
    ) -> None:
        """A key for each row. Unless `dense`, a row with no value is none. Rows of one key must agree."""
        filled = np.full(len(keys), dense)
        for name, column in values.items():
            own = self.values[name]
            filled |= (given := np.array([value == value and value != "" for value in column], np.bool_))
            earlier = {key for key in compress(keys, given) if key in own} if own else set()
            rows = zip(given, keys, column, strict=True)
            differs = np.array(
                [bool(has) and own.setdefault(key, value) != value for has, key, value in rows]
            )
            if differs.any() and keys[int(differs.argmax())] not in earlier:
                sheet.distinct(codes(keys), name, f"another {name} for this")
            else:
                sheet.refuse(differs, name, f"another table gives this another {name}; keep one")
        self.rows |= dict.fromkeys(compress(keys, filled))


def codes(keys: Iterable[Any]) -> Any:
    """A number for each, the same for those that are equal."""
    seen: dict[Any, int] = {}
    return np.array([seen.setdefault(key, len(seen)) for key in keys], np.int64)


class Network:
    def __init__(self, folder: Folder) -> None:
        self.folder, self.reading = folder, folder.reading
        self.places: list[Place] = []
        self.facts: dict[str, Facts] = defaultdict(Facts)
        """By the model's table. Those in `lines` are supply or handling, as the freight will show."""
        self.products: dict[str, str] = {}
        """Each one's id, by its id or its name."""
        self.weight_unit = ""
        self.lists_products = False
        """Whether a table lists all products, so that any other is a fault."""
        self.scenarios: Sheet | None = None
        self.tables_of_demand = 0
        self.referred_to: list[str] = []
        """The texts in the tables of freight, by which a column of ids can be told."""
        self.grouped = False
        """Whether groups of sites have limits."""
        self.capacities_in_units: set[bool] = set()
        """For each column of the sites' capacities, whether its header says that it counts no weight."""
        self.needs_places = False
        """Whether addresses are looked up."""
        self.load_used = False
        self.rates: dict[Scope, list[Band]] = {}
        self.charged: set[Scope] = set()
        """The rates that some lane has used."""
        self.titles: dict[tuple[str, str], list[str]] = defaultdict(list)
        """By the tiers of a leg, where its freight comes from."""
        self.shown: list[Table] = []
        """Those that were read."""
        self.guessed = "model" in folder.defaults
        """Whether the tables were recognised, and not said to be a supply network."""

    def sites(self) -> list[Place]:
        return [place for place in self.places if place.tier != "customer"]

    def product_ids(self) -> list[str]:
        return list(dict.fromkeys(self.products.values()))

    def load(self) -> float | None:
        """The parameter for how much a truck carries."""
        self.load_used = True
        return self.folder.number("units_per_load")

    def tiers(self) -> dict[str, list[Place]]:
        """In the order in which goods pass them."""
        found: dict[str, list[Place]] = defaultdict(list)
        for place in sorted(self.places, key=lambda place: RANK[place.tier]):
            found[place.tier].append(place)
        return dict(found)

    def matches(self, cells: Iterable[str], tiers: Collection[str] = RANK) -> dict[str, list[Place]]:
        """For each distinct cell, the places that have it as their id, or else as their name."""
        found: dict[str, list[Place]] = {cell: [] for cell in cells}
        for attribute in ("id", "name"):
            wanted = [cell for cell, places in found.items() if cell and not places]
            for own in (places for tier, places in self.tiers().items() if tier in tiers and wanted):
                counts = Counter(texts := [getattr(place, attribute) for place in own])
                for cell, k in zip(wanted, index_of(texts, wanted).tolist(), strict=True):
                    found[cell] += [own[k]] * (k >= 0 and counts[texts[k]] == 1)
        return found

    def add(self, ids: Sequence[str], tier: str) -> list[Place]:
        """The place for each id, which is new unless the tier has it."""
        known = self.matches(ids, [tier])
        own = {cell: found[0] if found else Place(cell, tier) for cell, found in known.items()}
        self.places += [place for cell, place in own.items() if not known[cell]]
        return [own[cell] for cell in ids]

    def known_rows(self, sheet: Sheet, column: str, found: Mapping[str, Any], tiers: Collection[str]) -> Any:
        """Those whose cell is `found`. Any other is a fault, unless it is to be skipped."""
        cells = sheet.cells(column)
        if (known := np.array([bool(found[cell]) for cell in cells])).all():
            return known
        skipped = sorted(set().union(*self.reading.skipped.values()))
        sheet.leave_out(gone := ~known & (index_of(skipped, cells) >= 0), "their places were left out")
        if (strange := ~known & ~gone).any() and self.reading.unknown_ids == "skip":
            remedy = "If an id is misspelt, mend it; if not, delete its rows"
            sheet.leave_out(strange, f"unknown ids, such as {cells[int(strange.argmax())]!r}", remedy)
        elif strange.any():
            rows, ids = sheet.only(np.flatnonzero(strange).tolist()), self.tiers()
            rows.if_unknown = " (--set unknown_ids=skip leaves such rows out)"
            kind = next(iter(tiers)) if len(tiers) == 1 else "id"
            rows.positions(column, [place.id for tier in tiers for place in ids.get(tier, ())], kind)
        if not known.any():
            raise InputError(f"{sheet.path}: no row names a place that the other tables have")
        return known

    def product(self, label: str) -> str:
        """The id for a label, which may be a new one."""
        k = index_of(spellings := list(self.products), [label])[0]
        return self.products[spellings[k]] if k >= 0 else self.products.setdefault(label, label)

    def product_column(self, sheet: Sheet, new: bool, literal: bool = False) -> list[str]:
        """Each row's product, or nothing for all. An unknown one is a doubt, unless it may be `new`.

        Unless the cells are `literal`, "all" is none, and a product is the same in any case.
        """
        if not sheet.is_named("product"):
            return [""] * len(sheet)
        every = [""] if literal else [*EVERY, *TOTALS * new]
        distinct, spellings = list(dict.fromkeys(cells := sheet.cells("product"))), list(self.products)
        own = {
            cell: self.products[spellings[k]] if k >= 0 else "" if loose(cell) in every else cell
            for cell, k in zip(distinct, index_of(spellings, distinct).tolist(), strict=True)
        }
        if strange := [cell for cell in distinct if own[cell] and own[cell] not in self.products]:
            if self.lists_products:
                wrong = sheet.only([cells.index(cell) for cell in strange])
                wrong.positions("product", spellings, "product")
            elif not new:
                self.reading.warn(
                    f"{sheet.path}: no customer wants the product {strange[0]!r}. If it is misspelt, mend it"
                )
            own |= {cell: cell if literal else self.product(cell) for cell in strange}
            self.products |= {own[cell]: own[cell] for cell in strange}
        return [own[cell] for cell in cells]

    def per_weight(self, text: str) -> float:
        """How many of a header's unit make one of the products' weight; or 0 if it names no weight."""
        own, ours = mentioned(text, "quantity"), self.weight_unit
        counted_in = self.reading.units.get("quantity", ("",))[0]
        if not own or not self.facts["products"].values["weight"] or own == counted_in != ours:
            return 0.0
        if own in KILOGRAMS and ours in KILOGRAMS:
            short = POUNDS_IN_A_TON * KILOGRAMS["lb"] if "lb" in (own, ours) else KILOGRAMS["tons"]
            return (KILOGRAMS | {"tons": short})[ours] / (KILOGRAMS | {"tons": short})[own]
        return float(own == ours or (own in KILOGRAMS and not ours))

    @contextmanager
    def weighing(self, column: Column, title: str = "") -> Iterator[float]:
        """Gives `per_weight`. While such a column is read, its unit need not be that of demand."""
        units = self.reading.units
        ratio, before = self.per_weight(f"{column.header} {column.unit} {title}"), units.get("quantity")
        if ratio:
            units.pop("quantity", None)
        yield ratio
        if ratio:
            units.pop("quantity", None)
            units |= {"quantity": before} if before else {}

    def weight(self, product: str) -> float:
        return float(self.facts["products"].values["weight"].get((product,), 1.0))

    def show(self, table: Table, sheet: Sheet, label: str = "") -> None:
        """Have `check` list what was read of a table, or of some of its rows or columns."""
        sheets, whole = self.folder.sheets, table.sheet
        if not any(each is whole for each in sheets.values()):
            self.shown.append(table)
            title = table.title.lower()
            sheets[f"{title} ({len(sheets) + 1})" if title in sheets else title] = whole
        for name in sheet.taken if sheet is not whole else ():
            column = sheet.taken[name]
            header = column.headers[0] if label and column.headers else column.header
            whole.taken[own := f"{name} {label}".strip()] = replace(column, header=header)
            whole.ranges |= {own: sheet.ranges[name]} if name in sheet.ranges else {}

    def ids(self) -> dict[Place, str]:
        """The problem's. Sites of two tiers that share an id go by their tier too, as in "Reno (plant)"."""
        counts = Counter(place.id for place in self.places if place.tier != "customer")
        shared = {place for place in self.places if place.tier != "customer" and counts[place.id] > 1}
        return {place: f"{place.id} ({place.tier})" if place in shared else place.id for place in self.places}

    def columns(self, table: str, *keys: str) -> dict[str, list[Any]] | None:
        """As the problem takes them."""
        if not (facts := self.facts[table]).rows:
            return None
        ids = self.ids()
        found = {
            name: [ids.get(cell, cell) or None for cell in cells]
            for name, cells in zip(keys, zip(*facts.rows, strict=True), strict=True)
            if any(cells)
        }
        return found | {
            name: [own.get(key) for key in facts.rows] for name, own in facts.values.items() if own
        }
