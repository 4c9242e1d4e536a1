"""Writing a problem folder of any family."""

import json
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from netdesign.families import FAMILIES
from netdesign.files.catalogue import table_files
from netdesign.files.coordinates import REFERENCES
from netdesign.files.folder import FOLDER_FORMAT, SETTINGS
from netdesign.files.tables.headers import CUSTOMER_TABLES
from netdesign.files.text import read_text
from netdesign.models.annotations import Annotations
from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError
from netdesign.models.output import csv_text, write_files
from netdesign.models.protocols import Table


def check_ids(*ids: str) -> None:
    for name in ids:
        if not name or name != name.strip() or {"\r", "\0"} & set(name):
            raise InputError(
                f"the id {name!r} would not read back; ids need text, with no spaces at its ends"
            )


def id_columns(marked: Any, **axes: Sequence[str] | None) -> Table:
    """The id columns for the true entries of an array, leaving out the axes that have no ids."""
    indices = zip(axes.items(), np.nonzero(marked), strict=True)
    return {name: np.array(ids, object)[index].tolist() for (name, ids), index in indices if ids is not None}


def place_columns(coordinates: Floats | None, repeats: int = 1) -> Table:
    return (
        {}
        if coordinates is None
        else dict(zip(("lat", "lon"), np.tile(coordinates.T, repeats).tolist(), strict=True))
    )


def _tables_there(path: Path, model: str) -> Sequence[str]:
    """Those of the problem that a folder holds, which is of this `model` unless it names another."""
    if not (path / SETTINGS).exists():
        return ()
    with suppress(ValueError, LookupError, TypeError):
        return FAMILIES[tomllib.loads(read_text(path / SETTINGS))["model"]].tables
    return FAMILIES[model].tables


def _named(tables: Mapping[str, Table], names: Mapping[str, Mapping[str, str]]) -> dict[str, Table]:
    """With a column of names in each table of places that has any."""
    found = dict(tables)
    for table in REFERENCES.keys() & tables.keys():
        kinds = (
            ("site", "customer")
            if table == "nodes"
            else ("customer" if table in CUSTOMER_TABLES else "site",)
        )
        own = {place: name for kind in kinds for place, name in names.get(kind, {}).items()}
        if any(cells := [own.get(place, "") for place in tables[table]["id"]]):
            found[table] = tables[table] | {"name": cells}
    return found


def write_folder(
    path: Path,
    model: str,
    settings: Mapping[str, Any],
    tables: Mapping[str, Table],
    annotations: Annotations | None = None,
) -> None:
    """Write a problem in place of the one that is there."""
    if annotations is not None:
        tables = _named(tables, annotations.names)
        settings = {**settings, **({"currency": annotations.currency} if annotations.currency else {})}
    known = FAMILIES[model].tables
    replaceable = [path / f"{name}.csv" for name in _tables_there(path, model)]
    if strangers := [file for name in known for file in table_files(path, name) if file not in replaceable]:
        raise InputError(
            f"{strangers[0]} is in the way, and netdesign did not write it; choose another folder"
        )
    files = {path / f"{name}.csv": csv_text(table) for name, table in tables.items()}
    everything = {"format": FOLDER_FORMAT, "model": model, **settings}
    # JSON spells these values as TOML does, but for infinity.
    lines = (f"{name} = {'inf' if v == float('inf') else json.dumps(v)}\n" for name, v in everything.items())
    write_files(files | {path / SETTINGS: "".join(lines)}, replacing=replaceable)
