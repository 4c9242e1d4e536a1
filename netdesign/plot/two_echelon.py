"""The map of a two-echelon design."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from netdesign.models.errors import InputError
from netdesign.models.result import Result
from netdesign.models.two_echelon import TwoEchelonProblem
from netdesign.models.wording import amount
from netdesign.plot.basemap import Basemap, flow_widths
from netdesign.plot.catchments import SMALLEST_SHARE, Words, draw_catchments
from netdesign.plot.charts import with_proof


def network(problem: TwoEchelonProblem, design: Any, ax: Axes | None = None) -> Axes:
    """Draw the sources, the open centres, their flows, and the customers. `design` may be a result."""
    if problem.coordinates is None:
        raise InputError("a map needs the coordinates of the locations and of the customers")
    result = design if isinstance(design, Result) else None
    found = problem.evaluate(design if result is None else result.design)
    design, (k, i), (_, V, D) = found.design, problem.demands, problem.shape
    base, demand = Basemap(problem.coordinates, ax, problem.planar), problem.mean.sum(axis=0)
    shares = np.bincount(design.supplier[k, i] * D + i, problem.mean[k, i] / demand[i], V * D).reshape(V, D)
    shares = np.where(shares >= np.minimum(shares.max(axis=0), SMALLEST_SHARE), shares, 0.0)
    shown = design.open | (np.arange(V) < problem.n_sources)
    markers = np.where(problem.is_central, "D", np.where(problem.is_regional, "s", "^")).tolist()
    words = Words("centre", "customer", "for other products")
    annotations = (result or problem).annotations
    names = annotations.labels("location", problem.location_ids)
    key = draw_catchments(base, names, shown, shares[shown], demand, words, markers)
    kinds = {"^": "source", "D": "central centre", "s": "regional centre"}
    key[:1] = [
        Line2D([], [], ls="", marker=marker, mfc="grey", mec="black", label=label)
        for marker, label in kinds.items()
        if marker in np.array(markers)[shown]
    ]

    central, flows = (design.open & problem.is_central).argmax(), np.zeros((V, V))
    np.add.at(
        flows, (np.where(design.via_central, central, problem.source[:, None]), np.arange(V)), found.flow
    )
    for origins, colour, label in (
        (~design.open, "#999999", "from a source"),
        (design.open, "#222222", "from the central centre"),
    ):
        if len(lanes := np.argwhere(flows * origins[:, None])):
            widths = flow_widths(flows[tuple(lanes.T)], flows.max())
            base.ax.add_collection(
                LineCollection(list(base.places[lanes]), color=colour, lw=widths, alpha=0.55, zorder=1.5)
            )
            key.append(Line2D([], [], color=colour, lw=2.5, alpha=0.55, label=f"{label}, by flow"))
    base.legend(key)
    cost = amount(found.objective, annotations.currency)
    counts = (
        f"{(design.open & problem.is_central).sum()} central and {(design.open & problem.is_regional).sum()}"
    )
    base.title(with_proof(f"{counts} regional centres open, annual cost {cost}", result))
    return base.ax


def pictures(problem: TwoEchelonProblem, result: Result) -> dict[str, Any]:
    return {} if problem.coordinates is None else {"map": network(problem, result).figure}
