"""The map of a risk-pooling design."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError
from netdesign.models.result import Result, amount
from netdesign.models.risk_pooling import RiskPoolingProblem
from netdesign.plot.basemap import Basemap


def _colours(points: Floats) -> Floats:
    """A colour for each point: of those used so far, the one whose nearest use is furthest away."""
    palette = np.delete(colormaps["tab10"](range(10)), 7, axis=0)
    nearest = np.full((len(points), len(palette)), np.inf)
    chosen = []
    for k, point in enumerate(points):
        chosen.append(colour := nearest[k].argmax())
        nearest[:, colour] = np.minimum(nearest[:, colour], np.hypot(*(points - point).T))
    return palette[chosen]


def network(problem: RiskPoolingProblem, design: Any, ax: Axes | None = None) -> Axes:
    """Draw the open sites and whom they serve. `design` may be a result.

    A customer's area is its expected demand. A solid line goes to its most likely site, and dotted
    ones to those that serve it in other scenarios.
    """
    if problem.site_coordinates is None or problem.customer_coordinates is None:
        raise InputError("a map needs the coordinates of the sites and of the customers")
    result = design if isinstance(design, Result) else None
    design = problem.adopt(design if result is None else result.design)
    base = Basemap(np.vstack([problem.site_coordinates, problem.customer_coordinates]), ax)
    ax, sites, customers = (
        base.ax,
        *map(base.points, (problem.site_coordinates, problem.customer_coordinates)),
    )

    opened, demand = np.flatnonzero(design.open), problem.probability @ problem.mean
    chance = np.zeros((len(opened), len(customers)))
    place = np.searchsorted(opened, design.assignment)
    np.add.at(chance, (place, np.arange(len(customers))), problem.probability[:, None])
    usual, colours = chance.argmax(axis=0), _colours(sites[opened])
    k, i = np.nonzero(chance)
    for marked, style in ((usual[i] == k, "solid"), (usual[i] != k, "dotted")):
        lines = np.stack([sites[opened[k[marked]]], customers[i[marked]]], axis=1)
        ax.add_collection(LineCollection(list(lines), colors=colours[k[marked]], lw=0.8, ls=style, alpha=0.7))
    taken = set(map(tuple, customers))
    spare = sites[~design.open & [tuple(site) not in taken for site in sites]]
    ax.scatter(spare[:, 0], spare[:, 1], s=12, marker="s", color="none", ec="#999999", lw=0.5, zorder=2)
    area = 12 + 400 * demand / (max(demand.max(), 15 * demand.mean()) or 1)
    ax.scatter(customers[:, 0], customers[:, 1], s=area, c=colours[usual], ec="white", lw=0.4, zorder=3)
    ax.scatter(sites[opened, 0], sites[opened, 1], s=65, c=colours, marker="s", ec="black", lw=1.2, zorder=4)
    busiest = opened[np.argsort(-(chance @ demand), kind="stable")]
    base.label(sites[busiest], [problem.site_ids[j] for j in busiest])

    key = [
        Line2D([], [], ls="", marker="s", mfc="grey", mec="black", label="open site"),
        Line2D([], [], ls="", marker="o", color="grey", label="customer, by demand"),
    ]
    if len(spare):
        key.append(Line2D([], [], ls="", marker="s", ms=4, mfc="none", mec="#999999", label="closed site"))
    if (usual[i] != k).any():
        key.append(Line2D([], [], color="grey", label="usual lane"))
        key.append(Line2D([], [], color="grey", ls="dotted", label="in some scenarios"))
    ax.legend(handles=key, loc="best", fontsize=8)
    cost = amount(problem.evaluate(design).objective)
    proof = "" if result is None or result.gap is None else f", proven within {result.gap:.4%}"
    ax.set_title(f"{len(opened)} of {len(sites)} sites open, expected cost {cost}{proof}")
    return ax


def pictures(problem: RiskPoolingProblem, result: Result) -> dict[str, Any]:
    if problem.site_coordinates is None or problem.customer_coordinates is None:
        return {}
    return {"map": network(problem, result).figure}
