"""A design in files: from a table of today's network, and as the layers of a map."""

import numpy as np

from netdesign.files.output.geojson import Layer, Layers
from netdesign.files.tables.sheet import Sheet
from netdesign.models.lanes import LaneDesign, LaneProblem


def read_design(problem: LaneProblem, sheet: Sheet) -> LaneDesign:
    """A table of shipments may name a link many times."""
    links = np.zeros((len(problem.node_ids),) * 2, np.bool_)
    links[tuple(sheet.positions(end, problem.node_ids, end) for end in ("from", "to"))] = True
    return LaneDesign(links)


def layers(problem: LaneProblem, design: LaneDesign) -> Layers:
    kinds = np.repeat(("supplier", "warehouse", "consumer"), problem.counts).tolist()
    return [Layer(problem.node_ids, kinds, problem.coordinates)], [("chosen_links", "from", "to", 0, 0)]
