"""Reading a file of any public set, as a problem of the family that its layout belongs to."""

import re
from pathlib import Path
from typing import Any

from netdesign.files.benchmarks.risk_pooling import facility_location
from netdesign.files.benchmarks.supply_network import two_stage
from netdesign.files.benchmarks.tokens import Tokens
from netdesign.models.errors import InputError, unknown

LAYOUTS = (*facility_location.LAYOUTS, *two_stage.SIZES)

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
    if (found := named or two_stage.detected(tokens)) not in two_stage.SIZES:
        return facility_location.read_one_stage(tokens, named, options)
    problem = two_stage.read_two_stage(tokens, found, options)
    problem.defaults.update({} if named else {"layout": found})
    return problem
