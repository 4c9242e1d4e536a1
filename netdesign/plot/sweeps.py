"""Charts of a sweep: its objective, and its service, against the parameter."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError
from netdesign.models.wording import band_text, in_unit, objective_noun, printable, unit_of
from netdesign.plot.charts import BLUE, MONEY, ORANGE, chart
from netdesign.plot.risk import protection, spread

PANEL = (5.4, 3.5)
"""Inches. At this size its text can still be read on a phone."""


COUNTS = {"max_open": "{}s, at most", "open_count": "{}s, exactly"}
"""The parameters that are a number of sites."""


def counts_sites(swept: Any) -> bool:
    return swept.name in COUNTS and swept.results[0].model in ("risk-pooling", "supply-network")


def _positions(swept: Any, ax: Axes) -> Floats:
    """Lay the parameter along the x axis, and return where each value stands."""
    numeric = all(isinstance(value, int | float) and np.isfinite(value) for value in swept.values)
    x = np.array(swept.values if numeric else range(len(swept.values)), float)
    if all(isinstance(value, int) for value in swept.values):
        ax.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    if not numeric:
        ax.set_xticks(x, [printable(str(value)) for value in swept.values], parse_math=False)
    elif x.min() > 0 and x.max() > 30 * x.min():
        ax.set_xscale("log")
    label = COUNTS[swept.name].format(swept.counted()[0]) if counts_sites(swept) else swept.name
    ax.set_xlabel(label, parse_math=False)
    return x


def _legend(ax: Axes, lines: list[Line2D], **style: Any) -> None:
    ax.legend(
        handles=lines, loc="lower left", bbox_to_anchor=(0, 1), frameon=False, borderaxespad=0.2, **style
    )


def sweep(swept: Any, ax: Axes | None = None) -> Axes:
    """The objective of a `netdesign.sweep`, and its open sites where that adds anything."""
    ax, (kind, counts) = chart(ax), swept.counted()
    x, noun = _positions(swept, ax), max(objective_noun(result.costs) for result in swept.results)
    order, (objective, count) = x.argsort(), np.array([[r.objective for r in swept.results], counts], float)
    lines = ax.plot(x[order], objective[order], "o-", color=BLUE, label=noun)
    if not counts_sites(swept) or (np.abs(count - x) > 0).any():
        other, counted = ax.twinx(), "links" if swept.results[0].model == "lanes" else f"open {kind}s"
        lines += other.plot(x[order], count[order], "s--", color=ORANGE, label=counted)
        other.set_ylabel(counted, color=ORANGE)
        other.set_ylim(0, 1.15 * np.nanmax([*count, 1]))
        other.spines["top"].set_visible(False)
        other.yaxis.set_major_locator(MaxNLocator(integer=True))
    for status in dict.fromkeys(r.status for r in swept.results if r.design is None):
        lacking = x[[r.design is None and r.status == status for r in swept.results]]
        marker, label = ("x", status) if status == "infeasible" else ("1", f"no design: {status}")
        along = ax.get_xaxis_transform()
        lines += ax.plot(lacking, [0.04] * len(lacking), marker, color="black", label=label, transform=along)
    if np.nanmin([*objective, np.inf]) < np.nanmax([*objective, -np.inf]) / 2 and not (objective < 0).any():
        ax.set_ylim(bottom=0)
    first = swept.results[0]
    kind = "risk-weighted " if any(r.risk for r in swept.results) else "expected " * (first.model != "lanes")
    ax.set_ylabel(in_unit(kind + noun, first.annotations.currency))
    ax.yaxis.set_major_formatter(MONEY)
    if len(lines) > 1:
        _legend(ax, lines, ncols=len(lines))
    return ax


def _bands(swept: Any) -> dict[float, Any]:
    columns = list(swept.curve().items())[1:]
    return {float(name.removeprefix("within_")): c for name, c in columns if name.startswith("within_")}


def service(swept: Any, ax: Axes | None = None) -> Axes:
    """The share of demand within each band of distance, for each value of a `netdesign.sweep`."""
    if not (bands := _bands(swept)):
        raise InputError("the sweep has no design with distances")
    ax, unit = chart(ax), max(unit_of(result.details) for result in swept.results)
    x, lines = _positions(swept, ax), list[Line2D]()
    order, colours = x.argsort(), colormaps["viridis"](np.linspace(0.05, 0.85, len(bands)))
    for (within, shares), colour in zip(bands.items(), colours, strict=True):
        y = np.array(shares, float)[order]
        lines += ax.plot(x[order], y, "o-", ms=4, color=colour, label=band_text(within, ""), clip_on=False)
    ax.set(ylim=(0, 1), ylabel=f"demand served within these {unit or 'distances'}")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    _legend(ax, lines, ncols=min(len(lines), 6), handlelength=1, columnspacing=1, handletextpad=0.4)
    return ax


def _charts(swept: Any) -> dict[str, Any]:
    by_distance = {"The share of demand within each distance": service} if _bands(swept) else {}
    by_risk = {"The mean cost against that of the bad scenarios": protection, "Each design's costs": spread}
    if swept.weighs_risk:
        return by_risk
    by_risk = by_risk if any(result.risk for result in swept.results) else {}
    return {"The objective for each value": sweep} | by_distance | by_risk


def panels(swept: Any) -> dict[str, Figure]:
    """A figure for each chart that applies, by what it shows."""
    figures = {about: Figure(PANEL, layout="constrained") for about in _charts(swept)}
    for about, draw in _charts(swept).items():
        draw(swept, figures[about].subplots())
    return figures


def side_by_side(swept: Any) -> Figure:
    charts = _charts(swept).values()
    rows, across = (len(charts) + 1) // 2, min(len(charts), 2)
    figure = Figure((3 + 4.5 * across, 4 * rows), layout="constrained")
    for position, draw in enumerate(charts, 1):
        draw(swept, figure.add_subplot(rows, across, position))
    return figure
