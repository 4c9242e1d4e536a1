"""A design in files: from a table of today's network, and as the layers of a map."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from netdesign.files.geojson import Layer, Layers
from netdesign.files.tables.sheet import Sheet, index_of
from netdesign.models.errors import InputError
from netdesign.models.risk_pooling import RiskPoolingDesign, RiskPoolingProblem
from netdesign.models.risk_pooling.design import SHARE_TOLERANCE, UNSERVED
from netdesign.models.risk_pooling.evaluation import lane_chances


def _site_ids(problem: RiskPoolingProblem, cells: Sequence[str]) -> list[str]:
    """Where sites are named by their towns, a cell may have another name of one."""
    ids = {}
    for cell in set(cells) - {""} if problem.site_aliases else ():
        with suppress(InputError):
            ids[cell] = problem.site_id(cell)
    return [ids.get(cell, cell) for cell in cells]


def read_design(problem: RiskPoolingProblem, sheet: Sheet) -> RiskPoolingDesign:
    """An empty site leaves a customer unserved. With a column of shares, a customer may have several rows."""
    if sheet.reading.unknown_places == "skip":
        known = np.flatnonzero(index_of(problem.customer_ids, sheet.cells("customer")) >= 0).tolist()
        if 0 < len(known) < len(sheet):
            sheet.reading.note(
                f"{sheet.path}: {len(sheet) - len(known):,} rows of unknown customers were left out"
            )
            sheet = sheet.only(known)
    axes = {"scenario": ("scenario", problem.scenario_ids)} if "scenario" in sheet else {}
    axes["customer"] = "customer", problem.customer_ids
    named, n = [*problem.site_ids, ""], problem.shape[2]
    if problem.site_aliases:
        sheet.if_unknown = " (add_sites makes a place a candidate)"
    sheet.rewrite("site", _site_ids(problem, sheet.cells("site")))
    sites = sheet.positions("site", named, "site")
    served = sites < len(problem.site_ids)
    opened = problem.forced_open | np.isin(np.arange(problem.shape[1]), sites)
    if not sheet.holds("share") or len(sheet) == len(set(zip(*map(sheet.cells, axes), strict=True))):
        return RiskPoolingDesign(opened, np.where(served, sites, UNSERVED)[sheet.rows_of(axes)])
    places, shape = sheet.grid(axes | {"site": ("site", named)}, complete=False)
    rows, shares = places // len(named), sheet.numbers("share", high=1, blank=1)
    total = np.bincount(rows, shares, math.prod(shape[:-1]))
    rule = "a customer's shares must sum to 1; give what is unserved a row with no site"
    sheet.refuse(np.abs(total[rows] - 1) > SHARE_TOLERANCE, "share", rule)
    if not total.all():
        raise InputError(
            f"{sheet.path} has no row for {problem.name_customer(*divmod(int(total.argmin()), n))}"
        )
    splits = np.column_stack([rows // n, sites, rows % n, shares])[served]
    return RiskPoolingDesign(opened, np.full(shape[:-1], UNSERVED), splits=splits)


def layers(problem: RiskPoolingProblem, design: RiskPoolingDesign) -> Layers:
    sites = Layer(problem.site_ids, ["site"], problem.site_coordinates, design.open.tolist())
    more = (
        {"unserved_share": lane_chances(problem, design)[UNSERVED].tolist()}
        if problem.prices_unserved
        else None
    )
    customers = Layer(problem.customer_ids, ["customer"], problem.customer_coordinates, more=more)
    return [sites, customers], [("flows", "site", "customer", 0, 1)]
