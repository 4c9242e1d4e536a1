"""Charts of a sweep under a risk: the mean against the bad years, and each design's spread of costs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from netdesign.models.errors import InputError
from netdesign.models.result import Result
from netdesign.models.wording import in_unit, listed, printable, tail_text
from netdesign.plot.charts import BLUE, GREY, MONEY, ORANGE, chart

SAME = 1e-6
"""Two designs whose figures are within this share of each other are drawn as one point."""


def _with_risk(swept: Any) -> Iterator[tuple[str, Result]]:
    found = [(str(value), each) for value, each in zip(swept.values, swept.results, strict=True) if each.risk]
    if not found:
        raise InputError("the sweep has no design under a risk")
    return iter(found)


def _tail_words(results: list[Result]) -> str:
    levels = {result.risk["level"] for result in results}
    return tail_text(levels.pop()) if len(levels) == 1 else "the bad scenarios"


def protection(swept: Any, ax: Axes | None = None) -> Axes:
    """For a `netdesign.sweep` under a risk: each design's mean cost against that of its worst scenarios."""
    designs, points = list(_with_risk(swept)), dict[tuple[float, float], list[str]]()
    for value, result in designs:
        place = result.risk["mean_cost"], result.risk["cvar"]
        twin = next((each for each in points if np.allclose(each, place, rtol=SAME, atol=0)), place)
        points.setdefault(twin, []).append(value)
    ax, results = chart(ax), [result for _, result in designs]
    ax.plot(*np.array(sorted(points)).T, "o-", color=BLUE)
    middle = np.mean([min(points)[0], max(points)[0]])
    for place, values in points.items():
        words = printable(listed(values) if len(values) < 4 else f"{values[0]} … {values[-1]}")
        left = place[0] > middle
        style: dict[str, Any] = {
            "ha": "right" if left else "left",
            "textcoords": "offset points",
            "parse_math": False,
        }
        ax.annotate(words, place, (4, -16) if left else (7, 7), fontsize=9, **style)
    ax.margins(0.12, 0.15)
    currency = results[0].annotations.currency
    ax.set_xlabel(in_unit("mean cost", currency), parse_math=False)
    ax.set_ylabel(in_unit(f"cost in {_tail_words(results)}", currency), parse_math=False)
    ax.set_title(
        f"each point is a design, marked with its {swept.name}", loc="left", fontsize=9, parse_math=False
    )
    ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.xaxis.set_major_formatter(MONEY)
    ax.yaxis.set_major_formatter(MONEY)
    return ax


def spread(swept: Any, ax: Axes | None = None) -> Axes:
    """For a `netdesign.sweep` under a risk: each design's cost in every scenario, the likelier larger."""
    designs, rng = list(_with_risk(swept)), np.random.default_rng(0)
    ax, results = chart(ax), [result for _, result in designs]
    for k, result in enumerate(results):
        table = result.details["scenario_costs"]
        cost, chance, tail = (np.array(table[name]) for name in ("cost", "probability", "tail_share"))
        size = np.clip(600 * chance, 5, 90) * (chance > 0)
        x, colours = k + rng.uniform(-0.22, 0.22, len(cost)), np.where(tail > 0, ORANGE, GREY)
        ax.scatter(x, cost, size, colours.tolist(), alpha=0.55, linewidths=0, rasterized=len(cost) > 500)
        for name, colour in (("mean_cost", BLUE), ("cvar", ORANGE)):
            ax.hlines(result.risk[name], k - 0.36, k + 0.36, colour, lw=2)
    ax.set_xticks(range(len(designs)), [printable(value) for value, _ in designs], parse_math=False)
    ax.set_xlabel(swept.name, parse_math=False)
    ax.set_ylabel(in_unit("cost", results[0].annotations.currency), parse_math=False)
    ax.yaxis.set_major_formatter(MONEY)
    key = [
        Line2D([], [], marker="o", ls="", color=GREY, label="a scenario"),
        Line2D([], [], color=BLUE, lw=2, label="mean"),
        Line2D([], [], color=ORANGE, lw=2, label=_tail_words(results)),
    ]
    style: dict[str, Any] = {"ncols": 3, "handlelength": 1, "columnspacing": 1, "borderaxespad": 0.2}
    ax.legend(handles=key, loc="lower left", bbox_to_anchor=(0, 1), frameon=False, **style)
    return ax
