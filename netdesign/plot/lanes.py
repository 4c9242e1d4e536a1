"""The links-against-cost frontier, and a network of lanes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError
from netdesign.models.lanes import LaneProblem
from netdesign.models.result import Result
from netdesign.models.service import lane_totals
from netdesign.models.wording import rounded
from netdesign.plot.basemap import LONGEST_LABEL, MOST_LABELS, Basemap, flow_widths

NODES = (
    ("supplier", "^", 110, "#1f77b4"),
    ("warehouse", "s", 90, "#d95f02"),
    ("consumer", "o", 28, "#444444"),
)

LEVEL = 1e-4
"""The frontier's axis is linear up to this excess cost, and logarithmic beyond."""


def frontier(result: Result, ax: Axes | None = None) -> Axes:
    """Draw links against their cost over the full network's. Several results may share an `ax`."""
    if not result.frontier:
        raise InputError(f"a result of {result.solver} has no frontier")
    ax = ax or Figure((8, 5), layout="constrained").subplots()
    counts, costs = (
        np.array(list(result.frontier)),
        np.array([point.cost for point in result.frontier.values()]),
    )
    excess, chosen = costs / (costs[-1] or 1) - (costs[-1] > 0), int(result.design.links.sum())
    allowed = result.settings["factor"] - 1
    if not ax.lines:
        ax.axhline(allowed, color="#888888", ls="dashed", lw=1, label=f"{allowed * 100:.3g}% more")
    (line,) = ax.plot(counts, excess, marker=".", ms=4, lw=1, label=f"{result.solver}: {chosen} links")
    ax.plot(chosen, excess[counts == chosen], marker="o", ms=11, mfc="none", mew=2, color=line.get_color())
    ax.set_yscale("symlog", linthresh=LEVEL)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{share * 100:,.12g}%"))
    ax.yaxis.set_minor_formatter(NullFormatter())
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(
        xlabel="links",
        ylabel="cost above the full network's",
        title=f"The full network costs {result.money(costs[-1])}",
    )
    ax.grid(color="#eeeeee")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend()
    return ax


def _columns(problem: LaneProblem, names: Sequence[str], ax: Axes) -> Floats:
    """With no coordinates: suppliers on the left, warehouses below the middle, consumers on the right."""
    spans = ((0, 0.3, 1), (0.5, 0, 0.25), (1, 0, 1))
    points = np.concatenate(
        [
            np.linspace((x, top), (x, bottom), 2 * n + 1)[1::2]
            for (x, bottom, top), n in zip(spans, problem.counts, strict=True)
        ]
    )
    for (x, y), name in zip(points[:MOST_LABELS], names, strict=False):
        side, align = (9, "left") if x == 1 else (-9, "right")
        ax.annotate(
            name[:LONGEST_LABEL],
            (x, y),
            (side, 0),
            textcoords="offset points",
            ha=align,
            va="center",
            size=8,
            parse_math=False,
        )
    ax.set(xlim=(-0.25, 1.25), ylim=(-0.05, 1.05))
    ax.set_axis_off()
    return points


def network(problem: LaneProblem, design: Any, ax: Axes | None = None) -> Axes:
    """Draw the links that are run, on a map if the nodes have coordinates.

    `design` may be a result, whose links are then as wide as their volumes.
    """
    result = design if isinstance(design, Result) else None
    origin, destination = np.nonzero(problem.adopt(design if result is None else result.design).links)
    ids, flows = problem.node_ids, None if result is None else result.details.get("flows")
    names = (result or problem).annotations.labels("node", ids)
    totals = {} if flows is None else lane_totals(flows, "amount")
    volumes = np.array([totals.get((ids[i], ids[j]), 0.0) for i, j in zip(origin, destination, strict=True)])
    widths = flow_widths(volumes, volumes.max(initial=0)) if totals else np.full(len(origin), 1.1)
    if problem.coordinates is None:
        ax = ax or Figure((9, 7), layout="constrained").subplots()
        points = _columns(problem, names, ax)
    else:
        base = Basemap(problem.coordinates, ax)
        ax, points = base.ax, base.points(problem.coordinates)
        base.label(points, names)
    kind = np.repeat(range(3), problem.counts)
    for start, end, colour in ((0, 2, NODES[0][3]), (1, 2, NODES[1][3]), (0, 1, "#4a5563")):
        if (marked := (kind[origin] == start) & (kind[destination] == end)).any():
            lines = np.stack([points[origin[marked]], points[destination[marked]]], axis=1)
            label = f"{NODES[start][0]} to {NODES[end][0]} ({marked.sum()})"
            ax.add_collection(LineCollection(list(lines), color=colour, lw=widths[marked], alpha=0.6))
            ax.plot([], [], color=colour, lw=2, alpha=0.6, label=label)
    for k, (name, marker, size, colour) in enumerate(NODES):
        if problem.counts[k]:
            x, y = points[kind == k].T
            ax.scatter(
                x, y, s=size, marker=marker, color=colour, ec="white", lw=0.6, zorder=5 - k, label=name
            )
    widest = f"width by volume, up to {rounded(volumes.max())}" if totals else None
    ax.legend(loc="best", fontsize=8, title=widest, title_fontsize=8)
    cost = "" if result is None else f", cost {result.money(result.objective)}"
    ax.set_title(f"{len(origin)} of {len(problem.candidates)} links{cost}")
    return ax


def pictures(problem: LaneProblem, result: Result) -> dict[str, Any]:
    return {"frontier": frontier(result).figure, "map": network(problem, result).figure}
