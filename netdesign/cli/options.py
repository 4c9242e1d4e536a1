"""The options that several commands share."""

import functools
import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from netdesign.cli.ranges import varied
from netdesign.families import FAMILIES, load
from netdesign.files.settings import LISTS, setting_value
from netdesign.models.errors import InputError, unknown

BAD_INPUT, FAILURE = 2, 1

Json = Annotated[bool, Option("--json", help="Print JSON alone on standard output.")]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same result.")]
Bands = Annotated[
    str | None, Option(metavar="A,B,...", help="Tell the share of demand within each of these distances.")
]
Texts = list[str] | None


def repeated(flag: str, metavar: str, help: str) -> Any:
    return Option(flag, metavar=metavar, help=f"{help} May be repeated.")


def pairs(flag: str, given: Texts) -> list[tuple[str, str]]:
    found = []
    for assignment in given or ():
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals):
            raise InputError(f"{flag} {assignment}: write it as NAME=VALUE")
        found.append((name.replace("-", "_"), text))
    return found


def values(given: Texts) -> dict[str, Any]:
    """A list that is set again grows. Any other value is replaced."""
    found: dict[str, Any] = {}
    for name, text in pairs("--set", given):
        found[name] = (
            (found.get(name, []) + setting_value(name, text)) if name in LISTS else setting_value(name, text)
        )
    return found


def once_each(flag: str, given: Texts) -> dict[str, str]:
    """Two values for one column are never settled by dropping one."""
    found: dict[str, str] = {}
    for name, text in pairs(flag, given):
        if (first := found.setdefault(name, text)) != text:
            added = f', or add them up with {flag} {name}="{first}+{text}"' * (flag == "--column")
            raise InputError(f"{flag} gives {name} twice, as {first!r} and as {text!r}; choose one{added}")
    return found


def band_values(given: str | None, problem: Any) -> list[float] | None:
    return (
        None
        if given is None
        else load("studies.bands:check_bands")(problem, varied("bands", given, "--bands "))
    )


def warn_of(*problems: Any) -> None:
    """Show the problems' notes, for a command whose own output has no place for them."""
    # A suite has notes alone.
    annotated = (each.annotations for each in problems if hasattr(each, "annotations"))
    warnings = {warning for annotations in annotated for warning in annotations.warnings}
    for note in dict.fromkeys(note for problem in problems for note in problem.notes):
        print(
            f"{'warning' if note in warnings else 'note'}: {load('models.wording:printable')(note)}",
            file=sys.stderr,
        )


@dataclass
class Inputs:
    """Where a problem comes from."""

    path: Annotated[
        Path | None,
        Argument(metavar="PATH", help="A problem folder, a workbook, or a file of a public benchmark set."),
    ] = None
    customers: Annotated[
        Texts,
        repeated("--customers", "FILE[:SHEET]", "The customers; further files add rows, or columns by id."),
    ] = None
    sites: Annotated[Texts, repeated("--sites", "FILE[:SHEET]", "The candidate sites.")] = None
    table: Annotated[
        Texts, repeated("--table", "NAME=FILE[:SHEET]", "Any other table, such as lanes or orders.")
    ] = None
    column: Annotated[Texts, repeated("--column", "[TABLE.]NAME=HEADER", "Your header for a column.")] = None
    changes: Annotated[
        Texts, repeated("--set", "NAME=VALUE", "A parameter, a way to read, or a solver's setting.")
    ] = None
    scale: Annotated[
        Texts, repeated("--scale", "[TABLE.]NAME=N", "Multiply a column, such as one in thousands.")
    ] = None

    def split(self, others: set[str] | None = None) -> tuple[dict[str, Any], dict[str, Any]]:
        """The arguments for `read`, and the values among `--set` that have the names of `others`."""
        if "path" in (named := values(self.changes)):
            raise InputError("unknown parameter 'path'; the problem's path stands after the command")
        apart = {
            name: None if (value := named.pop(name)) == "none" else value
            for name in set(named) & (others or set())
        }
        files = [(name, file) for name in ("customers", "sites") for file in getattr(self, name) or ()]
        tables: dict[str, list[str]] = {}
        for name, file in files + pairs("--table", self.table):
            tables.setdefault(name, []).append(file)
        known = sorted({name for family in FAMILIES.values() for name in family.tables})
        if strange := [name for name in tables if name not in known]:
            raise InputError(f"--table: {unknown('table', strange[0], known)}")
        scales = {name: setting_value(name, text) for name, text in once_each("--scale", self.scale).items()}
        options = {"columns": once_each("--column", self.column), "scales": scales}
        return named | tables | {name: given for name, given in options.items() if given}, apart

    def files(self, *more: str | None) -> list[Path]:
        """Those that are named, and `more`. A sheet's name is taken off."""
        tables = [file for _, file in pairs("--table", self.table)]
        given = [
            str(name)
            for name in (self.path, *(self.customers or ()), *(self.sites or ()), *tables, *more)
            if name
        ]
        return list(map(load("files.tables.sources:file_of"), given))

    def with_settings(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The arguments for `read`, and the settings of a solver."""
        makers = (
            [maker for family in FAMILIES.values() for maker, _ in family.solvers.values()]
            if self.changes
            else []
        )
        return self.split({name for maker in makers for name in load("api:settings_of")(load(maker)())})


def last_path(inputs: Inputs, given: str | None, what: str) -> str:
    """The last argument. Where it is the only one, Typer has taken it for the problem's."""
    if given is None:
        given, inputs.path = inputs.path and str(inputs.path), None  # type: ignore[assignment]
    if given is None:
        raise InputError(f"name {what}")
    return given


@dataclass
class Limits:
    """The engine and the limits of a run."""

    backend: Annotated[str | None, Option(metavar="auto|gurobi|highs", help="The LP or MIP engine.")] = None
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Return the best design after S seconds.")
    ] = None
    gap: Annotated[float, Option(metavar="G", help="Stop once this relative gap is proven.")] = 1e-4
    threads: Annotated[int | None, Option(metavar="N", help="All cores if left out.")] = None
    quiet: Annotated[bool, Option("--quiet", help="Show no progress.")] = False

    def of_run(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("time_limit", "gap", "threads")} | {
            "verbose": not self.quiet
        }

    def print_written(self, files: list[Path], folder: Path) -> None:
        if not self.quiet:
            print(f"wrote {', '.join(file.name for file in files)} in {folder}", file=sys.stderr)


@dataclass
class Search(Limits):
    """One solver, and its run."""

    solver: Annotated[str | None, Option(metavar="NAME", help="See `netdesign solvers`.")] = None
    seed: Seed = 0

    def configured(self, problem: Any, settings: dict[str, Any]) -> Any:
        engine = {} if self.backend is None else {"backend": self.backend}
        return load("api:configured")(problem, self.solver, settings | engine)

    def of_run(self) -> dict[str, Any]:
        return super().of_run() | {"seed": self.seed}


@dataclass
class Where:
    """Where independent runs are made."""

    processes: Annotated[int | None, Option(metavar="N", help="Make N runs at once on this machine.")] = None
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Make the runs on a Dask cluster.")] = (
        None
    )

    def executor(self) -> int | str | None:
        if self.scheduler is not None and self.processes is not None:
            raise InputError("give --processes or --scheduler, not both")
        if self.scheduler is not None and ":" not in self.scheduler:
            raise InputError(f"--scheduler {self.scheduler}: give an address, such as tcp://host:8786")
        if self.processes is not None and self.processes < 1:
            raise InputError(f"--processes is {self.processes}; it must be at least 1")
        return self.scheduler or self.processes


def ungrouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of a command's dataclass arguments as options of its own."""
    own = inspect.signature(command).parameters
    groups = {name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}  # type: ignore[arg-type]

    @functools.wraps(command)
    def flat(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field: given.pop(field) for field in members[name]})  # type: ignore[operator]
        command(**given)

    listed = [p for name in own for p in members.get(name, {name: own[name]}).values()]
    vars(flat)["__signature__"] = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in listed])
    flat.__annotations__ = {p.name: p.annotation for p in listed}
    return flat
