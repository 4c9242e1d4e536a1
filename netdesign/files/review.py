"""After a problem is read: what was not used, and what looks wrong."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from netdesign.files.folder import Folder
from netdesign.files.tables.addends import cost_in
from netdesign.files.tables.column import Column
from netdesign.files.tables.headers import HEADERS, RANKED, SITE_TABLES, key, names_of, suffix_of
from netdesign.files.tables.layout import listed
from netdesign.files.tables.meanings import (
    NO_PLANTS,
    NO_PRODUCTS,
    is_limit,
    is_money,
    is_product,
    is_spread,
    is_supply,
    spaced,
)
from netdesign.files.tables.places import doubts
from netdesign.files.tables.reading import Reading
from netdesign.files.tables.repeats import is_period
from netdesign.files.tables.sheet import Sheet
from netdesign.files.tables.usage import is_named
from netdesign.models.errors import InputError
from netdesign.models.protocols import counted

MOST_LISTED = 12

_PER_LOAD = re.compile(r"(?:\bper |/ ?)(order|shipment|truck|load|trip|stop|drop|delivery)")

_MONEY = "looks like money, and is in no cost"
_SPREAD = "may give the variance of demand, which was taken as none"
_LIMIT = "may state a constraint, and was not read; the design may break it"


def quoted(names: list[str]) -> str:
    more = f" and {len(names) - MOST_LISTED:,} more" * (len(names) > MOST_LISTED)
    return ", ".join(map(repr, names[:MOST_LISTED])) + more


def _ignoring(option: str, names: Sequence[str]) -> str:
    return f'--set {option}="{",".join(name.replace(",", "") for name in names)}"'


def _beyond_the_model(names: Sequence[str], model: str) -> str:
    """Only risk pooling has neither products nor plants."""
    reasons = ((NO_PLANTS, is_supply), (NO_PRODUCTS, is_product)) if model == "risk-pooling" else ()
    return "".join(f"; {reason}" for reason, tell in reasons if any(map(tell, names)))


def _doubt(column: Column, sheets: Sequence[Sheet], reading: Reading) -> str:
    """Why an unused column may change the answer, or nothing. It is in each of `sheets`."""
    cells, of_sites = set(column.cells) - {""}, any(sheet.table in SITE_TABLES for sheet in sheets)
    filled, varies, spelt = bool(cells - {"0", 0}), len(cells) > 1, key(column.header)
    if not (filled or (cells and of_sites)) or (spelt == "status" and cells <= {"Active", "active"}):
        return ""
    if filled and not column.wordy and (is_money(f"{column.label} {column.unit}".strip()) or column.currency):
        return _MONEY
    if is_limit(column.label, filled and of_sites):
        return _LIMIT
    if spelt == "currency":
        return "names several currencies, and none was converted"
    if is_spread(column.label) and reading.assumed.get("variance") == "none" and column.numeric:
        return _SPREAD
    demands = [sheet for sheet in sheets if sheet.table in ("customers", "orders")]
    if varies and demands and column.wordy and spelt in ("unit", "units", "uom", "unitofmeasure"):
        return "names several units, and none was converted"
    if varies and is_period(column) and any("demand" in s.taken and "day" not in s.taken for s in demands):
        choice = f'--set only_rows="{column.header}:{column.texts[0]}"'
        return f"tells periods apart, but rows were added across them; {choice} chooses one"
    # pandas calls a second "Lat" "Lat.1".
    twin = re.fullmatch(r"(.+)\.\d", column.header)
    for table, name, found in ((s.table, *pair) for s in sheets for pair in s.taken.items()):
        rival = name not in RANKED and not reading.named(table, name) and spelt in names_of(table, name)
        if rival or (twin and twin[1] == found.header):
            return f"may also be {name}, which was read from {found.label!r} alone" * column.numeric
    return ""


def _ways_forward(doubt: str, headers: list[str], sheet: Sheet) -> str:
    likely = {
        (_LIMIT, "sites"): "capacity",
        (_MONEY, "sites"): "handling_cost",
        (_SPREAD, "customers"): "std",
    }
    name = likely.get((doubt, sheet.table), "NAME")
    name = "NAME" if name in sheet.taken else name
    ways = [f'Say what it is, as in --column {sheet.table}.{name}="{headers[0]}"']
    costs = (name for name in ("fixed_cost", "unit_cost", "cost") if name in sheet.taken and doubt == _MONEY)
    by_unit = (stated := cost_in(headers[0])) is not None and stated.per == "unit"
    if (cost := next(costs, None)) and not (by_unit and cost == "fixed_cost"):
        total = "+".join([*(part.header for part in sheet.taken[cost].parts), headers[0]])
        ways.append(f'add it to a cost, as in --column {sheet.table}.{cost}="{total}"')
    return f"{'; '.join(ways)}; or ignore it with {_ignoring('ignore_columns', headers)}"


def _columns(reading: Reading, sheets: dict[str, Sheet], model: str) -> Iterator[str]:
    """Warn of those that may change the answer, and give the others."""
    groups: dict[tuple[Sheet | None, str, str, str], list[str]] = defaultdict(list)
    by_table: dict[str, list[str]] = defaultdict(list)
    for tables, column in reading.usage.unused_columns():
        # One file may serve as two tables, and a cost or a limit is then more likely the sites'.
        own = [sheet for sheet in sheets.values() if sheet.table in tables and sheet.may_hold(column)]
        own.sort(key=lambda sheet: sheet.table not in SITE_TABLES)
        excuse = reading.usage.excused.get(column.origin, "")
        doubt = "" if excuse or not own else _doubt(column, own, reading)
        groups[own[0] if own else None, column.grid.name, doubt, excuse].append(column.label)
        for table in tables if not excuse else ():
            by_table[table].append(column.label)
    reading.assumed |= {f"not read in {table}": quoted(headers) for table, headers in by_table.items()}
    for (holder, path, doubt, excuse), headers in groups.items():
        named = f"the column{'s' * (len(headers) > 1)} {quoted(headers)}"
        table = holder.table if holder is not None else ""
        if holder is not None and doubt:
            beyond, ways = _beyond_the_model(headers, model), _ways_forward(doubt, headers, holder)
            reading.warn(f"{path}: {'each of ' * (len(headers) > 1)}{named} {doubt}{beyond}. {ways}")
        else:
            # In a table of nodes, one kind of row may use a column that another does not.
            taken = {(c.grid.name, c.label) for sheet in sheets.values() for c in sheet.taken.values()}
            remark = excuse or f"for the {table}" * any((path, header) in taken for header in headers)
            yield f"{named} of {path}" + f" ({remark})" * bool(remark)


def _tables(reading: Reading, model: str) -> Iterator[str]:
    """Warn of those that nobody has excused, and give the others."""
    unread = {}
    for source, (path, name, width) in reading.usage.unused_tables().items():
        if excuse := reading.usage.excused.get(source):
            yield f"{path} ({excuse})"
        elif (cells := width()) == 1 and not (is_limit(name, of_sites=True) or is_money(name)):
            yield f"{path} (mere text)"
        elif cells:
            unread[path] = name
    if names := list(unread.values()):
        which = f"tables {quoted(names)} were" if names[1:] else f"table {names[0]!r} was"
        reading.warn(
            f"the {which} not read{_beyond_the_model(names, model)}. Say which of ours it is, as in "
            f'--table NAME="{next(iter(unread))}", or ignore it with {_ignoring("ignore_tables", names)}'
        )


def _rows(reading: Reading) -> Iterator[str]:
    """Warn of those that may change the answer, and give the others."""
    for path, lines, why, remedy in reading.usage.rows:
        which = f"row{'s' * (len(lines) > 1)} {listed(lines)}"
        if remedy:
            reading.warn(f"{path}: {counted(row=len(lines))} left out ({which}): {why}. {remedy}")
        else:
            yield f"{which} of {path} ({why})"


def account(reading: Reading, sheets: dict[str, Sheet], model: str) -> None:
    """Name all that was given and not used. Under `strict`, every warning is a fault."""
    if harmless := [*_tables(reading, model), *_columns(reading, sheets, model), *_rows(reading)]:
        reading.note(f"not used: {'; '.join(harmless)}")
    if reading.strict and reading.warnings:
        faults = [f"{warning} (strict is set)" for warning in reading.warnings]
        reading.complain(*map(InputError, ["\n".join(faults)] if reading.faults is None else faults))


def _near_misses(folder: Folder) -> None:
    """An optional column that was not found may stand under a longer header."""
    for table, column in ((t, c) for tables, c in folder.reading.usage.unused_columns() for t in tables):
        sheet = folder.sheets.get(table)
        if sheet is None or column.origin in folder.reading.usage.excused:
            continue
        for name in sorted(sheet.wanted):
            near = len(name) > 1 and suffix_of(column.header, {key(name)})
            if near and column.numeric and key(column.header) not in map(key, folder.settings):
                folder.reading.complain(
                    InputError(
                        f"{sheet.path}: the column {column.header!r} may be {name} in another unit"
                        f"{_beyond_the_model([column.header], folder.model)}; read it with "
                        f'--column {table}.{name}="{column.header}" and --scale {table}.{name}=N, '
                        f"or leave it out with {_ignoring('ignore_columns', [column.header])}"
                    )
                )


def _mark_replaced(folder: Folder) -> None:
    """A parameter that is set on the command line prevails over its column."""
    for sheet in folder.sheets.values():
        # A truck's capacity is not a depot's, nor is a site's that of a lane.
        foreign = {"capacity", "fixed_cost"}.difference(HEADERS.get(sheet.table, ["capacity"]))
        for name in folder.changes.keys() - foreign:
            for part in found.parts if (found := sheet.sought(name)) is not None else ():
                if not part.is_addend or key(part.header) in names_of(sheet.table, name):
                    folder.reading.usage.excused.setdefault(part.origin, f"{name} is set")


def _unheeded_options(folder: Folder) -> None:
    reading, sheets = folder.reading, folder.sheets.values()
    for name, header in reading.columns.items():
        # The table of today's network may be read apart from the problem.
        if not name.startswith("today.") and not any(sheet.uses(name, header) for sheet in sheets):
            reading.complain(
                InputError(f"no table's column {name} was read from {header!r}; check both names")
            )
    if reading.country is not None and "country" not in reading.heeded:
        reading.note("country has no effect, as no table was placed by its addresses")
    for option, lack in (
        ("scales", "no table has such a column of numbers"),
        ("ignore_columns", "no table has such a column"),
        ("only_rows", "no table has such a column"),
        ("ignore_tables", "there is no such sheet or file"),
    ):
        for name in (name for name in getattr(reading, option) if name not in reading.heeded):
            reading.complain(InputError(f"{option} names {name!r}, but {lack}"))


def _costs_by_the_load(folder: Folder) -> None:
    """A cost for each order or truck is one for each unit only if demand counts those."""
    taken = [(name, c) for sheet in folder.sheets.values() for name, c in sheet.taken.items()]
    counted_in = spaced(" ".join(f"{c.header} {c.unit}" for name, c in taken if name in ("demand", "amount")))
    for name, part in ((name, part) for name, column in taken for part in column.parts):
        per = _PER_LOAD.search(spaced(f"{part.header} {part.unit}"))
        scaled = any(own.endswith(name) or is_named(own, part.header) for own in folder.reading.scales)
        if name in ("unit_cost", "handling_cost") and per and per[1] not in counted_in and not scaled:
            folder.reading.warn(
                f"{part.grid.name}: {part.label!r} is a cost for each {per[1]}, but is paid for each unit of "
                f"demand. Say how much of one {per[1]} a unit is with --scale {name}=N, which may be 1"
            )


def review(folder: Folder) -> None:
    if folder.model == "risk-pooling":
        _costs_by_the_load(folder)
    _unheeded_options(folder)
    _mark_replaced(folder)
    _near_misses(folder)
    for doubt in doubts([s.places for s in folder.sheets.values() if s.places is not None and s.sound]):
        folder.reading.note(doubt)
    if folder.reading.faults:
        # Rows that were left out may explain a fault, but a column may be unused only because of one.
        list(_rows(folder.reading))
    else:
        account(folder.reading, folder.sheets, folder.model)
