"""The public benchmark sets: their files, variants and published values, from a data folder."""

import csv
import math
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from netdesign.files.problems import read
from netdesign.files.text import read_text
from netdesign.models.errors import InputError

VARIABLE, VALUES = "NETDESIGN_DATA", "optima.csv"

NETWORK_SETS = ("two-stage", "two-stage-products")
"""Those that are supply networks. The others are risk-pooling problems."""

SETS = (
    "holmberg",
    "yang",
    "diaz-fernandez",
    "orlib-cap",
    "orlib-cvar",
    "tbed1",
    "pmed",
    "pmedian-tsplib",
    "pmedcap",
    "sjc",
    "mclp",
    "ufl-hard",
    "ufl-koerkel-ghosh",
    "ufl-m",
    *NETWORK_SETS,
)
"""With underscores each is a folder, and a name for its layout."""

FILES_OF = {"orlib-cvar": "orlib-cap"}
"""The sets that are made from the files of another."""

ARGUMENTS = {"p": "max_open", "capacity": "capacity", "radius": "max_distance"}
COUNTS = {"scenarios": "draws", "seed": "seed"}
DESCRIPTIONS = ("max", "ufl", "capacitated", "p-median")
"""Words of a variant that only say what its layout does anyway."""


class Case(NamedTuple):
    """One variant of one file."""

    name: str
    path: Path
    options: dict[str, Any]
    value: float | None
    """As published. None if it is infeasible, or has no value."""

    @property
    def build(self) -> Callable[[], Any]:
        return partial(read, self.path, **self.options)


def _folder(name: str, data: str | Path | None) -> Path:
    given, folder = data or os.environ.get(VARIABLE), FILES_OF.get(name, name).replace("-", "_")
    wanted = f"the folder that holds {VALUES} and {folder}/, or that has them in sets/"
    if not given:
        raise InputError(f"the files of {name} are not shipped; set {VARIABLE} to {wanted}")
    for root in (Path(given, "sets"), Path(given)):
        if (root / VALUES).is_file() and (root / folder).is_dir():
            return root / folder
    raise InputError(f"the files of {name} are not in {given}; set {VARIABLE} to {wanted}")


def _options(variant: str) -> Iterator[tuple[str, Any]]:
    for word in variant.split():
        key, _, value = word.partition("=")
        if word in ("single", "split"):
            yield "capacities", word
        elif key in ARGUMENTS:
            yield ARGUMENTS[key], float(value)
        elif key in COUNTS:
            yield COUNTS[key], int(value)
        elif word not in DESCRIPTIONS:
            raise ValueError(f"the variant {word!r} is unknown")


def cases(name: str, data: str | Path | None = None) -> list[Case]:
    """Every row that the table of values has for a set, whether or not its file is there."""
    folder, own = _folder(name, data), name.replace("-", "_")
    table = csv.DictReader(read_text(path := folder.parent / VALUES).splitlines(), restval="")
    if absent := [c for c in ("set", "file", "variant", "value") if c not in (table.fieldnames or ())]:
        raise InputError(f"{path} has no column {absent[0]!r}")
    rows = {line: row for line, row in enumerate(table, 2) if row["set"] == own}
    # Names hold the variant in any set where a file has several.
    varied = max(Counter(row["file"] for row in rows.values()).values(), default=0) > 1
    found = []
    for line, row in rows.items():
        try:
            options = dict(_options(row["variant"]), layout=own)
            value = math.nan if row["value"] in ("", "infeasible") else float(row["value"])
        except ValueError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        words = [w.replace("=", "") for w in row["variant"].split() if varied and w not in DESCRIPTIONS]
        label = "-".join([re.sub(r"\.[a-z]+$", "", row["file"]), *words])
        found.append(Case(label, folder / row["file"], options, value if math.isfinite(value) else None))
    return found


def objectives(name: str, chosen: list[Case]) -> dict[str, float]:
    """The published values in our terms: maximal covering lists the demand covered, and we the rest."""

    @cache
    def demand(path: Path) -> float:
        try:
            return float(read(path, layout=name, max_open=1, max_distance=0).mean.sum())
        except InputError:
            # Its rows of the comparison will say why.
            return math.nan

    values = {case.name: case.value for case in chosen if case.value is not None}
    if name == "mclp":
        values = {c.name: demand(c.path) - values[c.name] for c in chosen if c.name in values}
    return {case: value for case, value in values.items() if not math.isnan(value)}
