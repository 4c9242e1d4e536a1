"""Reading today's network from a table of who serves whom."""

import warnings
from typing import Any

from netdesign.families import family_of, load
from netdesign.files.tables.layout import UNKNOWN_HIDDEN
from netdesign.files.tables.reading import Reading
from netdesign.files.tables.sources import open_table
from netdesign.models.errors import InputError


def read_design(problem: Any, table: Any, **options: Any) -> Any:
    """A design from an assignment table: a file, "FILE:SHEET", or a data frame.

    Its columns are `customer` and `site`, with `scenario` or `product` where the site depends on that; for
    lanes, `from` and `to`. The sites that it names are open. `options` are those for reading tables.
    It may break capacities, limits on the open sites, and coverage: `against` then says so.
    """
    reading = Reading()
    for name, value in options.items():
        reading.set(name, value)
    sheet = open_table("today", table, reading)
    design = load(f"{family_of(problem).files}.design:read_design")(problem, sheet)
    for text in (
        *reading.notes,
        *(f"{n}: {v}" for n, v in reading.assumed.items() if n.startswith("hidden")),
    ):
        if not text.endswith(UNKNOWN_HIDDEN):
            warnings.warn(text, stacklevel=2)
    try:
        return problem.without_limits().adopt(design)
    except InputError as error:
        raise InputError(f"{sheet.path}: {error}") from None
