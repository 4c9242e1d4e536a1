"""A design in files: from a table of today's network, and as the layers of a map."""

import numpy as np

from netdesign.files.designs import one_site_each
from netdesign.files.output.geojson import Layer, Layers
from netdesign.files.tables.sheet import Sheet
from netdesign.models.errors import InputError
from netdesign.models.two_echelon import TwoEchelonDesign, TwoEchelonProblem
from netdesign.models.two_echelon.coverage import feeds


def read_design(problem: TwoEchelonProblem, sheet: Sheet) -> TwoEchelonDesign:
    """The table does not say who feeds the regional centres, so they get their cheapest feeds."""
    from netdesign.operations.two_echelon.replenishment import replenish

    axes = {"product": ("product", problem.product_ids)} if "product" in sheet else {}
    sheet = one_site_each(sheet, [*axes, "customer"])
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


def layers(problem: TwoEchelonProblem, design: TwoEchelonDesign) -> Layers:
    places, level = (
        None if problem.planar else problem.coordinates,
        problem.is_central + 2 * problem.is_regional,
    )
    first, second = (None, None) if places is None else np.split(places, [len(design.open)])
    kinds = [("source", "central", "regional")[k] for k in level]
    locations = Layer(problem.location_ids, kinds, first, (design.open | (level == 0)).tolist())
    lines = [("flows", "from", "to", 0, 0), ("suppliers", "supplier", "customer", 0, 1)]
    return [locations, Layer(problem.customer_ids, ["customer"], second)], lines
