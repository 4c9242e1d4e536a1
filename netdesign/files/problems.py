"""Reading and writing problems of any family."""

from pathlib import Path
from typing import Any

from netdesign.families import FAMILIES, family_of, load
from netdesign.files.facility_location import read_facility_location
from netdesign.files.folder import SETTINGS, Folder
from netdesign.models.errors import InputError, unknown
from netdesign.models.protocols import Problem


def read(path: str | Path, **changes: Any) -> Any:
    """Read a problem folder, or an OR-Library or UflLib file.

    Parameters
    ----------
    **changes
        Parameters that replace a folder's own, by the names that `problem.toml` uses.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if path.name == SETTINGS:
        path = path.parent
    if not path.is_dir():
        if changes:
            raise InputError(
                f"cannot set {next(iter(changes))}: {path} is no problem folder, and has no parameters"
            )
        return read_facility_location(path)
    folder = Folder(path, changes)
    if folder.model not in FAMILIES:
        raise folder.fault("model", unknown("model", folder.model, FAMILIES))
    return load(f"{FAMILIES[folder.model].files}:read")(folder)


def write(problem: Problem, folder: str | Path) -> None:
    """Write a problem folder, in place of any problem that is there. `read` gives the same problem back."""
    load(f"{family_of(problem).files}:write")(problem, Path(folder))
