"""Reading today's network from a table of who serves whom."""

import warnings
from typing import Any

import numpy as np

from netdesign.families import family_of, load
from netdesign.files.tables.layout import UNKNOWN_HIDDEN
from netdesign.files.tables.reading import Reading
from netdesign.files.tables.sheet import Sheet
from netdesign.files.tables.sources import open_table
from netdesign.models.errors import InputError
from netdesign.models.lanes import LaneDesign, LaneProblem
from netdesign.models.risk_pooling import RiskPoolingDesign, RiskPoolingProblem
from netdesign.models.transport import DepotDesign, LocationTransportProblem
from netdesign.models.two_echelon import TwoEchelonDesign, TwoEchelonProblem
from netdesign.models.two_echelon.coverage import feeds


def read_design(problem: Any, table: Any, **options: Any) -> Any:
    """A design from an assignment table: a file, "FILE:SHEET", or a data frame.

    Its columns are `customer` and `site`, with `scenario` or `product` where the site depends on that; for
    lanes, `from` and `to`. The sites that it names are open. `options` are those for reading tables.
    """
    reading = Reading()
    for name, value in options.items():
        reading.set(name, value)
    sheet = open_table("today", table, reading)
    design = load(f"files.designs:{family_of(problem).files.rpartition('.')[2]}")(problem, sheet)
    for text in (
        *reading.notes,
        *(f"{n}: {v}" for n, v in reading.assumed.items() if n.startswith("hidden")),
    ):
        if not text.endswith(UNKNOWN_HIDDEN):
            warnings.warn(text, stacklevel=2)
    try:
        return problem.adopt(design)
    except InputError as error:
        raise InputError(f"{sheet.path}: {error}") from None


def risk_pooling(problem: RiskPoolingProblem, sheet: Sheet) -> RiskPoolingDesign:
    axes = {"scenario": ("scenario", problem.scenario_ids)} if "scenario" in sheet else {}
    rows = sheet.rows_of(axes | {"customer": ("customer", problem.customer_ids)})
    sites = sheet.positions("site", problem.site_ids, "site")
    return RiskPoolingDesign(problem.forced_open | np.isin(np.arange(problem.shape[1]), sites), sites[rows])


def lanes(problem: LaneProblem, sheet: Sheet) -> LaneDesign:
    places, shape = sheet.grid({end: (end, problem.node_ids) for end in ("from", "to")}, complete=False)
    return LaneDesign(np.isin(np.arange(shape[0] ** 2), places).reshape(shape))


def transport(problem: LocationTransportProblem, sheet: Sheet) -> DepotDesign:
    rows = sheet.rows_of({"point": ("customer", problem.point_ids)})
    return DepotDesign(sheet.positions("site", problem.depot_ids, "depot")[rows])


def two_echelon(problem: TwoEchelonProblem, sheet: Sheet) -> TwoEchelonDesign:
    """The table does not say who feeds the regional centres, so they get their cheapest feeds."""
    from netdesign.operations.two_echelon.replenishment import replenish

    axes = {"product": ("product", problem.product_ids)} if "product" in sheet else {}
    places, shape = sheet.grid(axes | {"customer": ("customer", problem.customer_ids)}, complete=False)
    supplier, sites = np.full(shape, -1), sheet.positions("site", problem.location_ids, "location")
    supplier.flat[places] = sites
    opened = problem.forced_open | np.isin(np.arange(problem.shape[1]), sites)
    central = next(iter(np.flatnonzero(opened & problem.is_central).tolist()), None)
    design = TwoEchelonDesign(
        opened, np.broadcast_to(supplier, problem.mean.shape), ~feeds(problem, central)[0]
    )
    try:
        return replenish(problem, design)
    except InputError as error:
        raise InputError(f"{sheet.path}: {error}") from None
