"""A design in files: from a table of today's network, and as the layers of a map."""

import numpy as np

from netdesign.files.designs import one_site_each
from netdesign.files.output.geojson import Layer, Layers
from netdesign.files.tables.sheet import Sheet
from netdesign.models.transport import DepotDesign, LocationTransportProblem


def read_design(problem: LocationTransportProblem, sheet: Sheet) -> DepotDesign:
    sheet = one_site_each(sheet, ["customer"])
    rows = sheet.rows_of({"point": ("customer", problem.point_ids)})
    return DepotDesign(sheet.positions("site", problem.depot_ids, "depot")[rows])


def layers(problem: LocationTransportProblem, design: DepotDesign) -> Layers:
    first, second = (
        (None, None) if problem.coordinates is None else np.split(problem.coordinates, [len(design.open)])
    )
    depots = Layer(problem.depot_ids, ["depot"], first, design.open.tolist())
    return [depots, Layer(problem.point_ids, ["point"], second)], [("flows", "depot", "point", 0, 1)]
