"""Reading and writing problems of any family."""

from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from netdesign.families import FAMILIES, SINGLE_FILES, family_of, load
from netdesign.files.folder import SETTINGS, Folder
from netdesign.files.review import review
from netdesign.files.tables.grid import is_workbook
from netdesign.files.tables.sources import open_table
from netdesign.models.errors import InputError
from netdesign.models.protocols import Problem

TABLES = {name for family in FAMILIES.values() for name in family.tables}


class SingleFile(NamedTuple):
    """A file of a benchmark set, with options for its reader."""

    path: Path
    options: dict[str, Any]


def open_problem(
    path: str | Path | None, named: dict[str, Any], faults: list[str] | None = None
) -> Folder | SingleFile | Path:
    """The parameters and tables that `read` is given, or else the path of a facility location file."""
    # `days` is a table of one family and a parameter of another.
    tables = {name: value for name, value in named.items() if name in TABLES and not isinstance(value, Real)}
    changes = {name: value for name, value in named.items() if name not in tables}
    if path is None:
        if not tables:
            raise InputError(
                "name a problem folder or workbook, or give tables: --customers FILE --sites FILE"
            )
        return Folder(None, changes, tables, faults)
    if not (path := Path(path)).exists():
        raise InputError(f"{path} does not exist")
    path = path.parent if path.name == SETTINGS else path
    if path.is_dir() or is_workbook(path):
        return Folder(path, changes, tables, faults)
    return SingleFile(path, named) if named else path


def read_opened(opened: Folder | SingleFile | Path) -> Any:
    if isinstance(opened, Path):
        return load(SINGLE_FILES)(opened)
    if isinstance(opened, SingleFile):
        return load(SINGLE_FILES)(opened.path, **opened.options)
    problem = load(f"{FAMILIES[opened.model].files}:read")(opened)
    review(opened)
    problem.defaults.update(opened.defaults)
    vars(problem).update(notes=tuple(opened.reading.notes))
    return problem


def read(path: str | Path | None = None, **named: Any) -> Any:
    """Read a problem folder, a workbook, a file of a benchmark set, or tables given one by one.

    Parameters
    ----------
    **named
        Parameters and options by the names that `problem.toml` uses, and tables by theirs. Both replace a
        folder's own. A table is a file, "FILE:SHEET", a data frame, or a list of these to be joined by id.
        Without `sites`, the customers' places are the candidates. A table without coordinates is placed by
        its postal codes or towns.
        A benchmark file takes `layout`, `capacities` ("ignore", "single" or "split"), `max_distance`,
        and the arguments of `RiskPoolingProblem`, such as `capacity` and `max_open`.

    >>> customers = {"Name": ["a", "b"], "Latitude": [40, 41], "Lng": [-80, -90], "Qty": [5, 8]}
    >>> read(customers=customers, sites=customers, fixed_cost=100, variance="poisson")
    <risk-pooling: 2 customers, 2 sites, 1 scenario>
    """
    return read_opened(open_problem(path, named))


def read_with_places(
    path: str | Path | None, named: dict[str, Any], places: Iterable[str] = (), today: Any = None
) -> Any:
    """Like `read`. Where the customers' places are the candidates, `places` and the sites that a table of
    today's network names are among them."""
    opened = open_problem(path, named)
    if isinstance(opened, Folder) and "sites" in FAMILIES[opened.model].tables and not opened.has("sites"):
        opened.places_named += places
        if today is not None:
            reading = replace(opened.reading, assumed={}, notes=[])
            opened.places_named += filter(
                None, dict.fromkeys(open_table("today", today, reading).cells("site"))
            )
    return read_opened(opened)


def write(problem: Problem, folder: str | Path) -> None:
    """Write a problem folder, in place of any problem that is there. `read` gives the same problem back."""
    load(f"{family_of(problem).files}:write")(problem, Path(folder))
