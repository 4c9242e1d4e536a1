"""A design in files: from a table of today's network, and as the layers of a map."""

import numpy as np

from netdesign.files.geojson import Layer, Layers
from netdesign.files.tables.sheet import Sheet
from netdesign.models.risk_pooling import RiskPoolingDesign, RiskPoolingProblem


def read_design(problem: RiskPoolingProblem, sheet: Sheet) -> RiskPoolingDesign:
    axes = {"scenario": ("scenario", problem.scenario_ids)} if "scenario" in sheet else {}
    rows = sheet.rows_of(axes | {"customer": ("customer", problem.customer_ids)})
    sites = sheet.positions("site", problem.site_ids, "site")
    return RiskPoolingDesign(problem.forced_open | np.isin(np.arange(problem.shape[1]), sites), sites[rows])


def layers(problem: RiskPoolingProblem, design: RiskPoolingDesign) -> Layers:
    sites = Layer(problem.site_ids, ["site"], problem.site_coordinates, design.open.tolist())
    customers = Layer(problem.customer_ids, ["customer"], problem.customer_coordinates)
    return [sites, customers], [("flows", "site", "customer", 0, 1)]
