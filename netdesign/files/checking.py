"""Showing how a problem's files were understood, with every fault at once."""

from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from netdesign.files.folder import Folder
from netdesign.files.geocoding.messages import MOST_SHOWN, some
from netdesign.files.problems import open_problem, read_both
from netdesign.files.tables.headers import key
from netdesign.files.tables.layout import MOST_LISTED
from netdesign.files.tables.sheet import Sheet
from netdesign.models.errors import InputError
from netdesign.models.wording import labelled, printable


@dataclass(frozen=True)
class Check:
    """`problem` is None if there are `faults`. `tables` describes each that was opened."""

    problem: Any
    tables: dict[str, str]
    assumed: dict[str, Any]
    faults: tuple[str, ...]
    notes: tuple[str, ...] = ()
    understood: Any = None
    """The problem if it could be read, even if it is infeasible."""
    loose: dict[str, list[str]] = field(default_factory=dict)
    """Every address that was not matched as it is written, by its table and how."""
    warnings: tuple[str, ...] = ()
    """Those of the notes which mean that the answer may be to another question."""
    outline: tuple[str, ...] = ()
    """A supply network as it was understood, tier by tier."""

    def summary(self) -> str:
        """Everything but the faults."""
        read = self.understood or self.problem
        rows = {"problem": "not readable" if read is None else read.describe()}
        rows |= {"network": "\n".join(self.outline), **self.tables}
        limits = {} if read is None else read.constraints_in_force()
        rows["constraints"] = "\n".join(f"{name}: {limit}" for name, limit in limits.items())
        rows["defaults used"] = ", ".join(f"{name}={value}" for name, value in self.assumed.items())
        rows["matched loosely"] = "\n".join(
            f"{how}: {some(texts, MOST_LISTED)}"
            for how, texts in self.loose.items()
            if len(texts) > MOST_SHOWN
        )
        rows["notes"] = "\n".join(note for note in self.notes if note not in self.warnings)
        return labelled(rows | {"warnings": "\n".join(self.warnings)})


def _describe(sheet: Sheet) -> str:
    lines = [
        f"{sheet.path}: {len(sheet):,} rows, {sheet.columns[0].grid.form}, header in row {sheet.header_line}"
    ]
    for name, column in sheet.taken.items():
        headers = " + ".join(repr(part.header) for part in column.parts)
        source = "" if key(headers) == key(name) else f" (from {headers})"
        if name in sheet.ranges:
            lines.append("  {}{}: {:.8g} to {:.8g}".format(name, source, *sheet.ranges[name]))
        else:
            lines.append(
                f"  {name}{source}: {', '.join(map(repr, column.texts[:3]))}{', ...' * (len(sheet) > 3)}"
            )
    unused = sheet.reading.usage.unused_columns()
    if unread := [c.label for tables, c in unused if sheet.table in tables and sheet.may_hold(c)]:
        near = {h: get_close_matches(key(h), sheet.missed, 1, 0.85) for h in unread[:30]}
        lines.append(
            "  not read: " + ", ".join(f"{h!r}" + "".join(f" (is it {n}?)" for n in near[h]) for h in near)
        )
    return "\n".join(lines)


def check(path: str | Path | None = None, *, today: Any = None, **named: Any) -> Check:
    """Read as `read` does, and any table of `today`'s network, but go on past faults, and tell all."""
    faults: list[str] = []
    opened = problem = understood = None
    try:
        problem, _ = read_both(opened := open_problem(path, named, faults), today)
        understood = None if faults else problem
        if not faults and (reason := problem.infeasibility()) is not None:
            faults.append(reason)
    except InputError as error:
        # After a fault, the model may object to nothing but the stand-ins.
        if not (faults and isinstance(opened, Folder) and str(error).startswith(f"{opened.name}: ")):
            faults.append(str(error))
    except (ValueError, LookupError):
        if not faults:
            raise
    folder = opened if isinstance(opened, Folder) else None
    return Check(
        None if faults else problem,
        {name: _describe(sheet) for name, sheet in folder.sheets.items()} if folder else {},
        problem.defaults if problem is not None else folder.defaults if folder else {},
        tuple(map(printable, faults)),
        problem.notes if problem is not None else tuple(folder.reading.notes) if folder else (),
        understood,
        folder.reading.loose if folder else {},
        tuple(folder.reading.warnings) if folder else (),
        tuple(folder.outline) if folder else (),
    )
