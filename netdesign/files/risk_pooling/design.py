"""A design in files: from a table of today's network, and as the layers of a map."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from netdesign.files.designs import shipped_rows
from netdesign.files.output.geojson import Layer, Layers
from netdesign.files.tables.reshaping import lengthened
from netdesign.files.tables.sheet import Sheet, index_of
from netdesign.models.arrays import Floats, Ints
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


def _shares(sheet: Sheet, places: Ints, sites: int) -> tuple[Ints, Floats]:
    """The distinct `places`, each a customer times `sites` plus a site, and the customer's share at each."""
    customers, (distinct, which) = places // sites, np.unique(places, return_inverse=True)
    if sheet.holds("share"):
        sheet.distinct(places, "site", "this customer and site")
        shares = sheet.numbers("share", high=1, blank=1)
        rule = "a customer's shares must sum to 1; give what is unserved a row with no site"
        sheet.refuse(np.abs(np.bincount(customers, shares)[customers] - 1) > SHARE_TOLERANCE, "share", rule)
        return distinct, np.bincount(which, shares).astype(float)
    if sheet.sought("amount") is None:
        firsts = np.unique(places, return_index=True)[1]
        remedy = "give each site's part in a column share or quantity"
        sheet.only(np.sort(firsts).tolist()).distinct(
            customers[np.sort(firsts)], "customer", "this customer", remedy
        )
        return distinct, np.ones(len(distinct))
    amounts = sheet.numbers("amount", blank=0)
    amounts = np.where(np.bincount(customers, amounts)[customers] > 0, amounts, 1)
    sheet.reading.assumed["today's quantities"] = "read as each customer's shares"
    return distinct, np.bincount(which, amounts / np.bincount(customers, amounts)[customers]).astype(float)


def read_design(problem: RiskPoolingProblem, sheet: Sheet) -> RiskPoolingDesign:
    """An empty site leaves a customer unserved. With shares or quantities, one may have several sites."""
    if sheet.sought("site") is None or sheet.sought("customer") is None:
        sheet = lengthened(sheet, {"site": problem.site_ids, "customer": problem.customer_ids}, "amount")
    if sheet.reading.unknown_places == "skip":
        known = np.flatnonzero(index_of(problem.customer_ids, sheet.cells("customer")) >= 0).tolist()
        if 0 < len(known) < len(sheet):
            sheet.reading.note(
                f"{sheet.path}: {len(sheet) - len(known):,} rows of unknown customers were left out"
            )
            sheet = sheet.only(known)
    sheet = sheet.only(shipped_rows(sheet))
    axes = {"scenario": ("scenario", problem.scenario_ids)} if "scenario" in sheet else {}
    axes["customer"] = "customer", problem.customer_ids
    named, n = [*problem.site_ids, ""], problem.shape[2]
    if problem.site_aliases:
        sheet.if_unknown = " (add_sites makes a place a candidate)"
    sheet.rewrite("site", _site_ids(problem, sheet.cells("site")))
    sites = sheet.positions("site", named, "site")
    served = sites < len(problem.site_ids)
    opened = problem.forced_open | np.isin(np.arange(problem.shape[1]), sites)
    if len(sheet) == len(set(zip(*map(sheet.cells, axes), strict=True))):
        return RiskPoolingDesign(opened, np.where(served, sites, UNSERVED)[sheet.rows_of(axes)])
    shape = tuple(len(ids) for _, ids in axes.values())
    rows = np.ravel_multi_index([sheet.positions(*axis, kind) for kind, axis in axes.items()], shape)
    places, shares = _shares(sheet, rows * len(named) + sites, len(named))
    rows, sites = np.divmod(places, len(named))
    total = np.bincount(rows, shares, math.prod(shape))
    if not total.all():
        raise InputError(
            f"{sheet.path} has no row for {problem.name_customer(*divmod(int(total.argmin()), n))}"
        )
    served = sites < len(problem.site_ids)
    if len(rows) == len(total):
        return RiskPoolingDesign(opened, np.where(served, sites, UNSERVED).reshape(shape))
    splits = np.column_stack([rows // n, sites, rows % n, shares])[served]
    return RiskPoolingDesign(opened, np.full(shape, UNSERVED), splits=splits)


def layers(problem: RiskPoolingProblem, design: RiskPoolingDesign) -> Layers:
    sites = Layer(problem.site_ids, ["site"], problem.site_coordinates, design.open.tolist())
    more = (
        {"unserved_share": lane_chances(problem, design)[UNSERVED].tolist()}
        if problem.prices_unserved
        else None
    )
    customers = Layer(problem.customer_ids, ["customer"], problem.customer_coordinates, more=more)
    return [sites, customers], [("flows", "site", "customer", 0, 1)]
