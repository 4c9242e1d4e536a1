"""A design in files: from a table of today's network, and as the layers of a map."""

import numpy as np

from netdesign.files.geojson import Layer, Layers
from netdesign.files.tables.sheet import Sheet
from netdesign.models.lanes import LaneDesign, LaneProblem


def read_design(problem: LaneProblem, sheet: Sheet) -> LaneDesign:
    places, shape = sheet.grid({end: (end, problem.node_ids) for end in ("from", "to")}, complete=False)
    return LaneDesign(np.isin(np.arange(shape[0] ** 2), places).reshape(shape))


def layers(problem: LaneProblem, design: LaneDesign) -> Layers:
    kinds = np.repeat(("supplier", "warehouse", "consumer"), problem.counts).tolist()
    return [Layer(problem.node_ids, kinds, problem.coordinates)], [("chosen_links", "from", "to", 0, 0)]
