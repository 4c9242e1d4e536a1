"""The commands that make, check and export problems."""

import inspect
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from netdesign.cli.options import BAD_INPUT, Inputs, Seed, Texts, last_path, repeated, values, warn_of
from netdesign.cli.saving import print_warnings
from netdesign.families import FAMILIES, load
from netdesign.models.errors import InputError, unknown
from netdesign.models.output import check_writable

TEMPLATES = Path(__file__).parents[1] / "templates"

FamilyName = Annotated[str, Argument(metavar="FAMILY", help=f"One of: {', '.join(FAMILIES)}.")]
Target = Annotated[Path, Argument(metavar="DIR", help="Where to write the problem.")]


def _family(name: str) -> str:
    if (name := name.replace("_", "-")) not in FAMILIES:
        raise InputError(unknown("family", name, FAMILIES))
    return name


def init(family: FamilyName, folder: Target) -> None:
    """Write a small, commented problem to fill in with your own data."""
    from netdesign.models.output import write_files

    files = {
        folder / file.name: file.read_bytes() for file in sorted((TEMPLATES / _family(family)).iterdir())
    }
    check_writable(folder)
    if taken := [file for file in files if file.exists()]:
        raise InputError(f"{taken[0]} is in the way; choose another folder")
    write_files(files)
    print_warnings(load("files.output.report_names:outdated_findings")(folder))
    print(f"wrote {', '.join(file.name for file in files)} in {folder}")
    print(
        f"put your data in them; then `netdesign check {folder}`, and `netdesign solve {folder} --out result`"
    )


def check(
    inputs: Inputs,
    today: Annotated[str | None, Option(metavar="FILE[:SHEET]", help="Who serves whom today.")] = None,
) -> None:
    """Show how the files are understood, and list every fault."""
    found = load("files.checking:check")(inputs.path, today=today, **inputs.split()[0])
    print(found.summary(), flush=True)
    for fault in found.faults:
        print(f"error: {fault}", file=sys.stderr)
    if found.faults:
        raise typer.Exit(BAD_INPUT)
    told = "warnings" if found.warnings else "notes"
    print("no faults found" + f", but see the {told} above" * bool(found.notes))


def generate(
    family: FamilyName,
    folder: Target,
    changes: Annotated[
        Texts, repeated("--set", "NAME=VALUE", "An argument of the generator, such as customers=100.")
    ] = None,
    seed: Seed = 0,
    force: Annotated[bool, Option("--force", help="Replace a problem that is already there.")] = False,
) -> None:
    """Write a random problem like those of the family's paper."""
    from netdesign.files.folder import SETTINGS
    from netdesign.files.problems import write

    generator, named = load(FAMILIES[_family(family)].generator), {"seed": seed} | values(changes)
    known = inspect.signature(generator).parameters
    if strange := [name for name in named if name not in known]:
        raise InputError(unknown("argument", strange[0], known))
    if (folder / SETTINGS).exists() and not force:
        raise InputError(f"{folder} already holds a problem; --force replaces it")
    check_writable(folder)
    write(problem := generator(**named), folder)
    print_warnings(load("files.output.report_names:outdated_findings")(folder))
    print(f"wrote {folder} ({problem.describe()})")


def export(
    inputs: Inputs,
    target: Annotated[str | None, Argument(metavar="FILE", help="Its name ends in .mps or .lp.")] = None,
    relaxed: Annotated[bool, Option("--relaxed", help="Write the LP relaxation.")] = False,
    force: Annotated[bool, Option("--force", help="Replace a file that netdesign did not write.")] = False,
) -> None:
    """Write a problem's compact model for any other solver, or say why it has no linear one."""
    from netdesign.engines.export import check_format, is_exported
    from netdesign.files.output.ownership import check_targets

    check_format(path := Path(last_path(inputs, target, "the file to write, such as model.mps")))
    named, options = inputs.split({"scenarios", "seed"})
    if inputs.path is None and not named:
        raise InputError("name the problem, and then the file to write")
    check_writable(path.parent)
    check_targets({path: lambda data: force or is_exported(data)}, inputs.files())
    warn_of(problem := load("files.problems:read")(inputs.path, **named))
    load("programs:export")(problem, path, relaxed=relaxed, **options)
    print(f"wrote {path}")
