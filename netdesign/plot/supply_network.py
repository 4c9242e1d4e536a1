"""A supply network's design: on a map, or as a diagram of its flows from tier to tier."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from netdesign.models.annotations import Annotations
from netdesign.models.errors import InputError
from netdesign.models.protocols import Table
from netdesign.models.result import Result
from netdesign.models.service import expected, sums_by
from netdesign.models.supply_network import SupplyNetworkProblem
from netdesign.models.supply_network.kinds import PLANT, count_by_kind, site_kinds
from netdesign.models.supply_network.totals import Totals, add_up
from netdesign.models.wording import amount, objective_words, rounded
from netdesign.plot.basemap import WIDTH, Basemap, flow_widths, shortened
from netdesign.plot.catchments import SMALLEST_SHARE, Words, draw_catchments, mark_unserved
from netdesign.plot.charts import with_proof
from netdesign.plot.layers import LINE, OTHERS, Diagram, Flows, diagram, outline

MARKERS = {PLANT: "^", "tier 1 warehouse": "D"}


BOX, LABEL = 0.04, 0.45
"""The widths of a diagram's boxes and of its margins, as shares of the step from one column to the next."""

PIXELS_AN_INCH = 85


def flow_diagram(tables: Mapping[str, Table], naming: Annotations) -> Diagram | None:
    """From a result's tables: the expected units of all their products and periods."""

    def flows(name: str, *ends: str) -> Flows:
        totals = sums_by(tables[name], ends, expected(tables, name))
        pairs = [pair for pair, flow in totals.items() if flow > 0]
        labels = (naming.labels(end, [pair[k] for pair in pairs]) for k, end in enumerate(ends))
        return dict(zip(zip(*labels, strict=True), map(totals.__getitem__, pairs), strict=True))

    sites = tables["open_sites"]
    kinds = dict(zip(naming.labels("site", sites["site"]), site_kinds(sites["tier"]), strict=True))
    unserved = sum(expected(tables, "unserved")) if "unserved" in tables else 0.0
    return diagram(
        kinds, flows("transfers", "origin", "destination"), flows("deliveries", "site", "customer"), unserved
    )


def _draw_diagram(drawn: Diagram | None, ax: Axes | None) -> Axes:
    ax = (
        ax
        or Figure(
            (WIDTH, 1.2 + (drawn.height / PIXELS_AN_INCH if drawn else 0)), layout="constrained"
        ).subplots()
    )
    ax.set_axis_off()
    if drawn is None:
        ax.text(0.5, 0.5, "nothing moves", ha="center", transform=ax.transAxes)
        return ax
    last, halo = len(drawn.headings) - 1, [withStroke(linewidth=2.5, foreground="white")]
    for ribbon in drawn.ribbons:
        points = outline(ribbon, 1, BOX)
        path = Path(points, [Path.MOVETO, *[Path.CURVE4] * (len(points) - 1)])
        ax.add_patch(PathPatch(path, color=ribbon.boxes[0].colour, alpha=0.35, lw=0))
    for back in drawn.returns:
        start, end = ((box.column + BOX / 2, box.middle) for box in back.boxes)
        style = {"arrowstyle": "->", "ls": "dashed", "color": OTHERS, "connectionstyle": "arc3,rad=0.3"}
        ax.annotate("", end, start, arrowprops=style)
    for box in drawn.boxes:
        ax.add_patch(Rectangle((box.column, box.top), BOX, max(box.height, 1), color=box.colour, lw=0))
        x, side = (box.column + 1.3 * BOX, "left") if box.column else (-0.3 * BOX, "right")
        words = f"{shortened(box.label)}: {rounded(box.flow)}"
        ax.text(x, box.middle, words, ha=side, va="center", size=8, path_effects=halo, parse_math=False)
    for column, heading in enumerate(drawn.headings):
        ax.text(column + BOX / 2, -LINE, heading, ha="center", weight="bold", size=9)
    ax.set(xlim=(-LABEL * last / 2, last + BOX + LABEL * last / 2), ylim=(drawn.height, -2 * LINE))
    return ax


def _draw_map(problem: SupplyNetworkProblem, totals: Totals, names: list[str], ax: Axes | None) -> Basemap:
    assert problem.site_coordinates is not None
    assert problem.customer_coordinates is not None
    base = Basemap(
        np.vstack([problem.site_coordinates, problem.customer_coordinates]), ax, not problem.geographic
    )
    (_, _, J, customers, _), chance = problem.arrays.shape, problem.arrays.probability
    out, moved, shown = totals.design.delivered, totals.design.transferred, totals.design.ever_open
    demand, lost = (
        np.einsum("tpik,p->i", each, chance) for each in (problem.arrays.demand.mean, totals.unserved)
    )
    row = np.cumsum(shown)[out.origin] - 1
    shares = add_up((shown.sum(), customers), (row, out.destination), chance[out.scenario] * out.quantity)
    shares /= np.where(demand > 0, demand, 1)
    shares[shares < np.minimum(shares.max(axis=0, initial=0), SMALLEST_SHARE)] = 0
    kinds = site_kinds(problem.tiers.tolist())
    markers = [MARKERS.get(kind, "s") for kind in kinds]
    key = draw_catchments(
        base,
        names,
        shown,
        shares,
        demand,
        Words("site", "customer", "a fifth or more of the demand"),
        markers,
    )
    key[:1] = [
        Line2D([], [], ls="", marker=MARKERS.get(kind, "s"), mfc="grey", mec="black", label=kind)
        for kind in sorted(set(np.compress(shown, kinds).tolist()))
    ]
    lanes, lane = np.unique(moved.origin * J + moved.destination, return_inverse=True)
    if (flows := add_up(lanes.shape, (lane,), chance[moved.scenario] * moved.quantity)).any():
        lines, widths = base.places[np.column_stack(np.divmod(lanes, J))], flow_widths(flows, flows.max())
        base.ax.add_collection(LineCollection(list(lines), color="#333333", lw=widths, alpha=0.5, zorder=3.5))
        label = f"transfer, by flow: up to {rounded(flows.max())}"
        key.append(Line2D([], [], color="#333333", lw=2.5, alpha=0.5, label=label))
    base.legend(key + mark_unserved(base.ax, base.places[J:], lost > 0, shares.sum(axis=0) > 0))
    return base


def network(problem: SupplyNetworkProblem, design: Any, ax: Axes | None = None) -> Axes:
    """Draw the open sites and the expected flows of all products and periods. `design` may be a result.

    Without the coordinates of every site and customer, it is a diagram with a column for each tier.
    """
    result = design if isinstance(design, Result) else None
    if result is not None and result.design is None:
        raise InputError("the result holds no design")
    found = problem.evaluate(design if result is None else result.design)
    design, naming, periods = found.totals.design, (result or problem).annotations, len(problem.period_ids)
    cost = objective_words(problem.risk) if len(problem.scenario_ids) > 1 else "cost"
    cost += f" {amount(found.objective, naming.currency)}"
    opened = count_by_kind(problem.tiers[design.ever_open].tolist())
    title = with_proof(f"{opened} open{f' over {periods} periods' * (periods > 1)}, {cost}", result)
    if problem.site_coordinates is None or problem.customer_coordinates is None:
        ax = _draw_diagram(flow_diagram(design.tables() | found.details(), naming), ax)
        ax.set_title(title, parse_math=False)
        return ax
    base = _draw_map(problem, found.totals, naming.labels("site", problem.site_ids), ax)
    base.title(title)
    return base.ax


def pictures(problem: SupplyNetworkProblem, result: Result) -> dict[str, Any]:
    return {"map": network(problem, result).figure}
