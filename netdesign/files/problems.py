"""Reading and writing problems of any family."""

from collections.abc import Iterable
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from netdesign.families import FAMILIES, SINGLE_FILES, family_of, load
from netdesign.files.annotating import annotations, read_currency_columns, read_names
from netdesign.files.catalogue import TABLE_FILES, TABLES
from netdesign.files.designs import design_in, open_today, read_design
from netdesign.files.folder import SETTINGS, Folder
from netdesign.files.review import review
from netdesign.files.tables.combined import tables_in
from netdesign.files.tables.grid import is_workbook
from netdesign.files.tables.reading import Reading
from netdesign.files.tables.sources import open_table
from netdesign.models.errors import InputError
from netdesign.models.protocols import Problem


class SingleFile(NamedTuple):
    """A file of a benchmark set, with options for its reader."""

    path: Path
    options: dict[str, Any]


def _holds_a_problem(path: Path, changes: dict[str, Any]) -> bool:
    """Whether it is a table of nodes or a textbook's matrix, and so no file of a benchmark set."""
    try:
        return bool(tables_in(open_table("customers", path, Reading(encoding=changes.get("encoding")))))
    except (InputError, LookupError, TypeError):
        return False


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
    if path.suffix.lower() in TABLE_FILES and "customers" not in tables and _holds_a_problem(path, changes):
        return Folder(None, changes, tables | {"customers": path}, faults)
    return SingleFile(path, named) if named else path


def read_opened(opened: Folder | SingleFile | Path) -> Any:
    return read_both(opened, None)[0]


def read_both(opened: Folder | SingleFile | Path, today: Any) -> tuple[Any, Any]:
    """The problem, and the design in any table of today's network. The notes account for both."""
    if not isinstance(opened, Folder):
        path, options = opened if isinstance(opened, SingleFile) else (opened, {})
        problem = load(SINGLE_FILES)(path, **options)
        return problem, None if today is None else read_design(problem, today)
    if today is not None and opened.model == "risk-pooling" and not opened.has("sites"):
        sites = open_table("today", today, opened.reading).sought("site")
        opened.places_named += filter(None, dict.fromkeys(sites.texts if sites else ()))
    problem = load(f"{FAMILIES[opened.model].files}:read")(opened)
    names = read_names(opened)
    read_currency_columns(opened)
    vars(problem).update(annotations=annotations(opened, names, problem.defaults))
    design = None
    if today is not None and not opened.reading.faults:
        opened.sheets |= (sheets := open_today(problem, today, opened.reading))
        design = design_in(problem, *sheets.values())
    review(opened)
    problem.defaults.update(opened.defaults)
    vars(problem).update(
        notes=tuple(opened.reading.notes), annotations=annotations(opened, names, problem.defaults)
    )
    return problem, design


def read(path: str | Path | None = None, **named: Any) -> Any:
    """Read a problem folder, a workbook, a file of a benchmark set, or tables given one by one.

    Parameters
    ----------
    **named
        Parameters and options by the names that `problem.toml` uses, and tables by theirs. Both replace a
        folder's own. A table is a file, "FILE:SHEET", a data frame, or a list of these to be joined.
        What is not used is named in `notes`; with `strict=True`, any of `annotations.warnings` is an error.
        Without `sites`, the customers' places are the candidates. A table without coordinates is placed by
        its postal codes or towns.
        A benchmark file takes `layout`, `capacities` ("ignore", "single" or "split"), `max_distance`,
        and the arguments of `RiskPoolingProblem`, such as `capacity` and `max_open`.

    >>> customers = {"Name": ["a", "b"], "Latitude": [40, 41], "Lng": [-80, -90], "Qty": [5, 8]}
    >>> read(customers=customers, sites=customers, fixed_cost=100, variance="poisson")
    <risk-pooling: 2 customers, 2 sites, 1 scenario>
    """
    return read_opened(open_problem(path, named))


def read_with_today(path: str | Path | None, named: dict[str, Any], today: Any) -> tuple[Any, Any]:
    """Like `read`, and the design in any table of today's network, which is read with the same options."""
    return read_both(open_problem(path, named), today)


def read_with_places(
    path: str | Path | None, named: dict[str, Any], places: Iterable[str] = (), today: Any = None
) -> Any:
    """Like `read`. Where the customers' places are the candidates, `places` and the sites that a table of
    today's network names are among them."""
    if isinstance(opened := open_problem(path, named), Folder):
        opened.places_named += places
    return read_both(opened, today)[0]


def write(problem: Problem, folder: str | Path) -> None:
    """Write a problem folder, in place of any problem that is there. `read` gives the same problem back."""
    load(f"{family_of(problem).files}:write")(problem, Path(folder))
