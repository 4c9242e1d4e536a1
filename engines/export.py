"""Writing a linear or integer program as an MPS or LP file."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from netdesign.engines.program import Sense
from netdesign.models.arrays import Bools, Floats
from netdesign.models.errors import InputError
from netdesign.models.output import write_files

LONGEST_NAME = 200
"""Readers take 255 characters."""

LINE_WIDTH = 200
"""An LP file's lines are broken after this many characters. Some readers take only 560."""

OBJECTIVE, MAKER = "objective", "netdesign:"

_UNSAFE = re.compile(r"[^A-Za-z0-9_.,()]+")
_MISREAD = re.compile(
    r"[^a-z_]|inf|nan|e\d|(e|end|free|st|s\.t\.|bounds?|m(in|ax)(imi[sz]e|imum)?|gen(erals?)?"
    r"|bin(ary|aries)?|integers?|semis?|sos|subject|such|name|rows|columns|rhs|ranges|endata|)$",
    re.IGNORECASE,
)
"""The starts of names that a reader would take for a number, and the formats' own words."""


@dataclass(frozen=True, eq=False, kw_only=True)
class NamedProgram:
    """The best cost·x + offset, with each row of `matrix` · x in its sense to `rhs`, and x in its bounds."""

    title: str
    columns: Sequence[str]
    """Any text: names are made legal and distinct when they are written."""
    cost: Floats
    lower: Floats
    upper: Floats
    whole: Bools
    rows: Sequence[str]
    senses: Sequence[Sense]
    rhs: Floats
    matrix: Any
    """(rows, columns), a SciPy sparse array."""
    offset: float = 0.0
    maximise: bool = False


def label(kind: str, *ids: object) -> str:
    """A name for a row or a column.

    >>> label("serve", "Leeds", 7), label("budget")
    ('serve(Leeds,7)', 'budget')
    """
    return f"{kind}({','.join(map(str, ids))})" if ids else kind


def not_linear(name: str, advice: str) -> InputError:
    return InputError(f"the {name} is concave, so the problem has no linear compact model; {advice}")


def check_format(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"cannot tell a format from the name {path.name!r}; end it in .mps or .lp")


def is_exported(data: bytes) -> bool:
    """Whether a file begins as ours do."""
    return data[2:].startswith(MAKER.encode())


def write_program(path: str | Path, program: NamedProgram) -> None:
    """Write it in free MPS or in LP format, as the path's ending says. Numbers keep 15 digits."""
    check_format(path := Path(path))
    names = _legal([OBJECTIVE, *program.rows, *program.columns])
    rows, columns = names[1 : len(program.rows) + 1], names[len(program.rows) + 1 :]
    write_files({path: "\n".join(_FORMATS[path.suffix.lower()](program, rows, columns)) + "\n"})


def _ascii(text: str) -> str:
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def _legal(names: Iterable[str]) -> list[str]:
    """Names that both formats allow. Those that have become equal are told apart by #2, #3 and so on."""
    seen: Counter[str] = Counter()
    legal = []
    for given in names:
        name = _UNSAFE.sub("_", _ascii(given))[:LONGEST_NAME]
        name = f"_{name}" if _MISREAD.match(name) else name
        seen[name] += 1
        legal.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return legal


def _number(value: float) -> str:
    """Further digits would show only the rounding of a change of units."""
    return f"{value + 0.0:.15g}"


def _comment(program: NamedProgram) -> str:
    title = " ".join(_ascii(program.title).encode("ascii", "replace").decode().split())
    return f"{MAKER} {title}"[:LINE_WIDTH]


def _entries(compressed: Any) -> Iterator[list[tuple[int, float]]]:
    """The positions and values in each row or column of a matrix that is compressed that way."""
    compressed.sum_duplicates()
    compressed.eliminate_zeros()
    starts, places, values = (a.tolist() for a in (compressed.indptr, compressed.indices, compressed.data))
    for start, end in pairwise(starts):
        yield list(zip(places[start:end], values[start:end], strict=True))


def _mps(program: NamedProgram, rows: list[str], columns: list[str]) -> Iterator[str]:
    yield from (f"* {_comment(program)}", "NAME netdesign")
    yield from ("OBJSENSE", "    MAX") * program.maximise
    yield from ("ROWS", f" N  {OBJECTIVE}")
    kinds = {"<": "L", "=": "E", ">": "G"}
    yield from (f" {kinds[sense]}  {row}" for sense, row in zip(program.senses, rows, strict=True))
    yield "COLUMNS"
    marked, by_column = False, _entries(program.matrix.tocsc(copy=True))
    for name, cost, whole, entries in zip(columns, program.cost, program.whole, by_column, strict=True):
        if whole != marked:
            marked = whole
            yield f"    MARKER  'MARKER'  '{'INTORG' if whole else 'INTEND'}'"
        if cost or not entries:
            yield f"    {name}  {OBJECTIVE}  {_number(cost)}"
        yield from (f"    {name}  {rows[row]}  {_number(value)}" for row, value in entries)
    if marked:
        yield "    MARKER  'MARKER'  'INTEND'"
    yield "RHS"
    sides = zip([OBJECTIVE, *rows], [-program.offset, *program.rhs], strict=True)
    yield from (f"    RHS  {row}  {_number(side)}" for row, side in sides if side)
    yield "BOUNDS"
    for name, lower, upper, whole in zip(columns, program.lower, program.upper, program.whole, strict=True):
        if lower == upper:
            yield f" FX BOUND  {name}  {_number(lower)}"
            continue
        if lower:
            yield f" MI BOUND  {name}" if lower == -math.inf else f" LO BOUND  {name}  {_number(lower)}"
        if upper < math.inf:
            yield f" UP BOUND  {name}  {_number(upper)}"
        elif whole or lower == -math.inf:
            # Readers differ on the upper bound that these have by default.
            yield f" PL BOUND  {name}"
    yield "ENDATA"


def _wrapped(words: Iterable[str]) -> Iterator[str]:
    line = ""
    for word in words:
        if len(line) > LINE_WIDTH:
            yield line
            line = "  "
        line += f" {word}"
    yield line


def _term(value: float, name: str = "") -> str:
    size = _number(abs(value))
    return " ".join(filter(None, ("-" if value < 0 else "+", "" if name and size == "1" else size, name)))


def _lp(program: NamedProgram, rows: list[str], columns: list[str]) -> Iterator[str]:
    yield from (f"\\ {_comment(program)}", "Maximize" if program.maximise else "Minimize")
    # Costs of zero too, so that a reader meets the columns in their order.
    costs = map(_term, program.cost, columns)
    yield from _wrapped([f"{OBJECTIVE}:", *costs, *[_term(program.offset)] * bool(program.offset)])
    yield "Subject To"
    signs, by_row = {"<": "<=", "=": "=", ">": ">="}, _entries(program.matrix.tocsr(copy=True))
    for name, sense, side, entries in zip(rows, program.senses, program.rhs, by_row, strict=True):
        terms = [_term(value, columns[k]) for k, value in entries] or [_term(0, c) for c in columns[:1]]
        yield from _wrapped([f"{name}:", *terms, f"{signs[sense]} {_number(side)}"])
    yield "Bounds"
    for name, lower, upper in zip(columns, program.lower, program.upper, strict=True):
        if lower == upper:
            yield f" {name} = {_number(lower)}"
        elif lower or upper < math.inf:
            yield f" {_number(lower)} <= {name} <= {'+' * int(upper == math.inf)}{_number(upper)}"
    if program.whole.any():
        yield "Generals"
        yield from _wrapped(name for name, whole in zip(columns, program.whole, strict=True) if whole)
    yield "End"


_FORMATS = {".mps": _mps, ".lp": _lp}
