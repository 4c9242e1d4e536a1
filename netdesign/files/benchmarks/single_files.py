"""Reading a file of any public set, as a problem of the family that its layout belongs to."""

import re
from pathlib import Path
from typing import Any

from netdesign.families import FAMILIES, load
from netdesign.files.benchmarks.tokens import Tokens
from netdesign.models.errors import InputError, unknown

READERS = [load(family.benchmarks) for family in FAMILIES.values() if family.benchmarks]
LAYOUTS: list[str] = [layout for reader in READERS for layout in reader.LAYOUTS]

ALIASES = {
    "orlibrary": "orlib",
    "orlibcap": "orlib",
    "uflm": "orlib",
    "uflhard": "ufllib",
    "uflkoerkelghosh": "ufllib",
    "yang": "holmberg",
    "diaz": "diaz-fernandez",
    "tbed": "tbed1",
    "pmedian": "pmed",
    "pmediantsplib": "tsplib",
} | {re.sub("[-_]", "", name): name for name in LAYOUTS}


def _named(layout: object) -> str:
    plain = re.sub(r"[\W_]", "", str(layout).lower().translate(str.maketrans("íá", "ia")))
    if plain not in ALIASES:
        raise InputError(unknown("layout", layout, LAYOUTS))
    return ALIASES[plain]


def read_facility_location(path: Path, **options: Any) -> Any:
    """Without a `layout`, the file's own numbers and lines decide."""
    layout = options.pop("layout", None)
    tokens, named = Tokens(path), None if layout is None else _named(layout)
    # The first family takes any file, and says what is wrong with it, so it is asked last.
    readers = reversed(READERS)
    reader = next(each for each in readers if (named in each.LAYOUTS if named else each.fits(tokens)))
    return reader.read(tokens, named, options)
