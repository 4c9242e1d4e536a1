"""A workbook's sheet of parameters: a name and a value in each row."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from netdesign.files.settings import setting_value
from netdesign.files.tables.column import is_number
from netdesign.files.tables.grid import Cell, ErrorCell, Grid, Uncalculated
from netdesign.files.tables.headers import key
from netdesign.files.tables.layout import listed
from netdesign.files.tables.reading import Reading
from netdesign.files.tables.sheet import NOT_CALCULATED
from netdesign.files.tables.units import looks_scaled
from netdesign.files.tables.workbook_xml import reference
from netdesign.models.errors import InputError

LONGEST_UNIT = 25


def _filled(row: list[Cell]) -> list[int]:
    return [k for k, cell in enumerate(row) if cell != "" or isinstance(cell, ErrorCell)]


def _columns(grid: Grid) -> tuple[int, dict[str, int]]:
    """The line of the header or 0, and where the values stand, and any units."""
    for line, row in zip(grid.lines, grid.rows, strict=True):
        headers = {key(str(row[k])).removesuffix("s"): k for k in _filled(row)[:0:-1]}
        if "value" in headers:
            return line, headers
    seconds = Counter(filled[1] for row in grid.rows if len(filled := _filled(row)) > 1)
    return 0, {"value": min(seconds, default=1)}


def _check_unit(name: str, value: Any, unit: Cell, where: str) -> None:
    """Beside a value may stand a unit, or a remark."""
    if not isinstance(value, int | float) or is_number(unit) or len(text := str(unit)) > LONGEST_UNIT:
        return
    if looks_scaled(text) or (text == "%" and value > 1):
        raise InputError(
            f"{where}: beside {name} stands {text!r}; write the value in full, such as 900000 or 95%"
        )


def parameter_rows(grid: Grid, reading: Reading) -> Iterator[tuple[str, Any, str]]:
    """Each parameter's name and value, and where it stands."""
    (header, columns), lines = _columns(grid), []
    for line, row in zip(grid.lines, grid.rows, strict=True):
        first, *others = _filled(row)
        name = "_".join(str(row[first]).lower().replace("-", " ").split())
        if line <= header or not others or name.startswith("#"):
            continue
        at = columns["value"] if first < columns["value"] else others[0]
        cell, where = row[at] if at < len(row) else "", f"{grid.name}, cell {reference((line, at))}"
        if isinstance(cell, Uncalculated):
            raise InputError(f"{where}: found {cell!r} for {name}; {NOT_CALCULATED}")
        if cell == "":
            if isinstance(cell, ErrorCell) or any(is_number(row[k]) for k in others):
                found = (grid.markup and grid.markup.errors.get((line, at))) or "no value"
                raise InputError(f"{where}: found {found} for {name}; give it a value, or delete the row")
            continue
        whole = isinstance(cell, float) and cell.is_integer()
        value = int(cell) if whole else setting_value(name, str(cell))
        for k in others:
            if k == columns.get("unit", at + 1):
                _check_unit(name, value, row[k], where)
                reading.beside[name] = str(row[k]) * (len(str(row[k])) <= LONGEST_UNIT)
        lines.append(line)
        yield name, value, f"{grid.name}, row {line}"
    if grid.markup is not None and (hidden := [line for line in lines if line in grid.markup.hidden_rows]):
        reading.assumed["hidden rows read among the parameters"] = listed(hidden)
    if grid.markup is not None and (zeros := [reference(p) for p in grid.markup.zeros if p[0] in lines]):
        reading.note(f"{grid.name}, {listed(zeros)}: a formula gives 0, and may never have been calculated")
