"""After a problem is read: what was passed over, and what looks wrong."""

import re
from pathlib import Path

from netdesign.files.folder import Folder
from netdesign.files.tables.headers import key, suffix_of
from netdesign.files.tables.places import doubts
from netdesign.files.tables.sheet import Sheet
from netdesign.models.errors import InputError

MOST_LISTED = 12

_CONSTRAINT = re.compile(
    r"capac|kapaz|through ?put|thruput|constrain|limit|budget|cover|radius|mandatory|single ?sourc|"
    r"容量|能力|용량|"
    r"\b(?:cap|max\w*|min|minimum|most|least|must|upper|lower|ub|lb|p|quota)\b"
)
_OF_SITES = re.compile(r"\b(?:supply|status|open|closed|required|existing|active|storage|space|size)\b")
_SITES = ("sites", "depots", "locations", "site_scenarios")


def _looks_like_a_constraint(header: str, table: str = "") -> bool:
    words = re.sub(r"\(.*?\)|[\W_]+|(?<=[a-z])(?=[A-Z])", " ", header[:200]).casefold()
    return bool(_CONSTRAINT.search(words) or (table in _SITES and _OF_SITES.search(words)))


def quoted(names: list[str]) -> str:
    return ", ".join(map(repr, names[:MOST_LISTED])) + ", ..." * (len(names) > MOST_LISTED)


def _note_limits(folder: Folder, place: str, names: list[str]) -> None:
    folder.reading.note(
        f"{place}: {quoted(names)} may state a constraint, and was not read; the design may break it"
    )


def _unread_columns(folder: Folder, sheet: Sheet) -> None:
    # One file may serve as two tables.
    twins = [each for each in folder.sheets.values() if each.path == sheet.path]
    used = {column.header for each in twins for column in each.taken.values()}
    replaced = {found.header for name in folder.changes if (found := sheet.sought(name)) is not None}
    unread = [c for c in sheet.columns if c.header and c.header not in used | replaced]
    for column in (c for c in unread if c.numeric and key(c.header) not in map(key, folder.settings)):
        for name in (
            name for name in sheet.wanted if len(name) > 1 and suffix_of(column.header, {key(name)})
        ):
            folder.reading.complain(
                InputError(
                    f"{sheet.path}: the column {column.header!r} may be {name} in another unit; read it with "
                    f'--column {sheet.table}.{name}="{column.header}" and --scale {sheet.table}.{name}=N, '
                    f'or leave it out with --set ignore_columns="{column.header}"'
                )
            )
    if unread:
        folder.defaults[f"not read in {sheet.table}"] = quoted([column.header for column in unread])
    if limits := [
        c.header for c in unread if any(c.texts) and _looks_like_a_constraint(c.header, sheet.table)
    ]:
        _note_limits(folder, sheet.path, limits)


def _unheeded_options(folder: Folder) -> None:
    reading, sheets = folder.reading, folder.sheets.values()
    for name, header in reading.columns.items():
        # The table of today's network is read apart from the problem.
        if not name.startswith("today.") and not any(sheet.uses(name, header) for sheet in sheets):
            reading.complain(
                InputError(f"no table's column {name} was read from {header!r}; check both names")
            )
    if reading.country is not None and "country" not in reading.heeded:
        reading.note("country has no effect, as no table was placed by its addresses")
    for option, names in (("scales", reading.scales), ("ignore_columns", reading.ignore_columns)):
        for name in (name for name in names if name not in reading.heeded):
            reading.complain(
                InputError(f"{option} names {name!r}, but no table has such a column of numbers")
            )


def review(folder: Folder) -> None:
    _unheeded_options(folder)
    for sheet in folder.sheets.values():
        _unread_columns(folder, sheet)
    if limits := [name for name in folder.unread_tables() if _looks_like_a_constraint(Path(name).stem)]:
        _note_limits(folder, folder.name, limits)
    for doubt in doubts([s.places for s in folder.sheets.values() if s.places is not None and s.sound]):
        folder.reading.note(doubt)
