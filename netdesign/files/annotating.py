"""What the files say beside the model's numbers: names, the currency, the unit of distance."""

from typing import Any

from netdesign.files.coordinates import REFERENCES
from netdesign.files.folder import Folder
from netdesign.files.tables.column import Column
from netdesign.files.tables.headers import CUSTOMER_TABLES, OTHER_NAMES, key, names_of
from netdesign.files.tables.meanings import kind_of_place
from netdesign.files.tables.sheet import Sheet
from netdesign.models.annotations import Annotations

_NO_NAMES = ("id", "code", "no", "number", "index", "idx", "zip", "zip3", "city")
"""How the headers end that may give an id, and give no name."""


def name_column(sheet: Sheet) -> Column | None:
    """One that could have been the id, and holds names."""
    if (named := sheet.find("name")) is not None and named.origin != sheet.taken["id"].origin:
        return named
    usual, used = names_of(sheet.table, "id") | set(OTHER_NAMES.split()), sheet.reading.usage.used
    found = [
        column
        for column in sheet.columns
        if (spelt := key(column.header)) in usual
        and not spelt.endswith(_NO_NAMES)
        and column.origin not in used
        and (spelt.endswith("name") or not column.numeric)
    ]
    return min(found, key=lambda column: not key(column.header).endswith("name"), default=None)


def read_names(folder: Folder) -> dict[str, dict[str, str]]:
    """By kind of place, the name beside each id."""
    if folder.names:
        return {kind: own for kind, own in folder.names.items() if own}
    names: dict[str, dict[str, str]] = {}
    for table, sheet in folder.sheets.items():
        if table not in REFERENCES or "id" not in sheet.taken or (column := name_column(sheet)) is None:
            continue
        sheet.name("name", column)
        kinds = sheet.cells("kind") if table == "nodes" else [table] * len(sheet)
        served = {kind: kind in CUSTOMER_TABLES or kind_of_place(kind) == "customer" for kind in set(kinds)}
        for kind, place, name in zip(kinds, sheet.cells("id"), sheet.cells("name"), strict=True):
            if name and name != place:
                names.setdefault("customer" if served[kind] else "site", {}).setdefault(place, name)
    for own, (site, size) in folder.sizes.items():
        if site in names.get("site", ()):
            names["site"][own] = f"{names['site'][site]} ({size})"
    for site, _ in folder.sizes.values():
        names.get("site", {}).pop(site, None)
    return names


def read_currency_columns(folder: Folder) -> None:
    """A column that names one currency in every row says which it is."""
    for _, column in folder.reading.usage.unused_columns():
        if key(column.header) == "currency" and len(named := set(column.texts) - {""}) == 1:
            folder.reading.usage.use(column)
            folder.reading.pay_in(named.pop(), f"the column {column.header!r} of {column.grid.name}")


def annotations(folder: Folder, names: dict[str, dict[str, str]], defaults: dict[str, Any]) -> Annotations:
    """`defaults` are those that the problem took itself."""
    reading = folder.reading
    unit = (defaults | folder.defaults | folder.settings).get("distance_unit")
    unit = unit or reading.units.get("distance", ("",))[0]
    return Annotations(tuple(reading.warnings), names, reading.currency, str(unit), reading.skipped_demand)
