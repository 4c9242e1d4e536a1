"""Charts of a comparison: performance profiles and convergence."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from netdesign.comparison.table import Comparison, shortfall
from netdesign.comparison.trial import Trial
from netdesign.models.errors import InputError, unknown
from netdesign.models.result import Progress
from netdesign.models.wording import printable
from netdesign.plot.charts import chart

MOST_PANELS = 12
NEAR = 0.01
"""The second profile in a comparison's folder counts designs within this share of the best."""

PLAIN = FuncFormatter(lambda value, _: f"{value:,g}")


def _style(comparison: Comparison, solver: str) -> dict[str, Any]:
    k = comparison.names("solver").index(solver)
    return {"color": f"C{k % 10}", "marker": "osD^v<>"[k % 7], "markersize": 5}


def _legend(holder: Axes | Figure, comparison: Comparison, **placing: Any) -> None:
    names = comparison.names("solver")
    lines = [Line2D([], [], **_style(comparison, name)) for name in names]
    for text in holder.legend(lines, list(map(printable, names)), **placing).get_texts():
        text.set_parse_math(False)


def profile(comparison: Comparison, within: float | None = None, ax: Axes | None = None) -> Axes:
    """For each solver, the share of cases that it solves within a factor of the fastest solver's time.

    To solve is to prove the gap or, with `within`, to come within that share of the best objective.
    """
    ax, ratios = chart(ax), comparison.profile(within)
    end = 1.5 * max([2.0, *(r for each in ratios.values() for r in each if r < math.inf)])
    for solver, each in ratios.items():
        solved = [r for r in each if r < math.inf]
        shares = np.append(np.arange(len(solved) + 1), len(solved)) / len(each)
        marks = [solved.count(1.0), -1]
        ax.step(
            [1, *solved, end],
            shares,
            where="post",
            markevery=marks,
            clip_on=False,
            **_style(comparison, solver),
        )
    aim = "proven" if within is None else f"within {100 * within:g}% of the best"
    ax.set_xscale("log", base=2 if end < 200 else 10)
    ax.set(xlabel="time over the fastest solver's", ylabel=f"cases {aim}", xlim=(1, end), ylim=(-0.03, 1.03))
    ax.xaxis.set_major_formatter(PLAIN)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    _legend(ax, comparison, loc="best")
    return ax


def _history(trial: Trial) -> tuple[Progress, ...]:
    return trial.history or (Progress(trial.time or 0.0, "done", trial.objective, trial.bound),)


def _curves(comparison: Comparison, problem: str, ax: Axes) -> None:
    ax.set_yscale("symlog", linthresh=0.01, linscale=0.5)
    for trial in (each for each in comparison if each.problem == problem and each.objective is not None):
        history = _history(trial)
        # A history on the solver's own sample is set against its own end.
        sampled = history[-1].objective is not None and history[-1].objective != trial.objective
        best = history[-1].objective if sampled and not trial.binding else comparison.best[problem]
        for name, line in (("objective", "-"), ("bound", ":")):
            if points := [(e.time, getattr(e, name)) for e in history if getattr(e, name) is not None]:
                times, gaps = np.array(
                    [(max(t, 1e-4), shortfall(v, best or 0, trial.sense)) for t, v in points]
                ).T
                style = _style(comparison, trial.solver) | (
                    {} if line == "-" else {"markerfacecolor": "white"}
                )
                ax.step(times, 100 * gaps, line, where="post", markevery=[-1], alpha=0.85, **style)
    ax.axhline(0, color="black", lw=0.6, zorder=1)
    ax.set_title(printable(problem), parse_math=False, size=10)
    ax.set(xlabel="seconds", ylabel="% from the best", xscale="log")
    ax.xaxis.set(major_formatter=PLAIN, minor_formatter=NullFormatter())
    ax.yaxis.set_major_formatter(PLAIN)


def convergence(comparison: Comparison, problem: str | None = None, ax: Axes | None = None) -> Axes:
    """Every run on one problem, the first if none is named: its design over time, and dotted, its bound."""
    names = comparison.names("problem")
    if not names or (problem is not None and problem not in names):
        raise InputError(unknown("problem", problem, names))
    _curves(comparison, problem or names[0], ax := chart(ax))
    _legend(ax, comparison, loc="best")
    return ax


def figures(comparison: Comparison) -> dict[str, Figure]:
    """Both profiles, and the convergence on up to twelve problems, evenly spread."""
    profiles = Figure((12, 4.5), layout="constrained")
    for ax, within in zip(profiles.subplots(1, 2), (None, NEAR), strict=True):
        profile(comparison, within, ax)
    names = comparison.names("problem")
    shown = names[:: max(math.ceil(len(names) / MOST_PANELS), 1)]
    columns = min(max(len(shown), 1), 3)
    rows = max(math.ceil(len(shown) / columns), 1)
    curves = Figure((max(4.5 * columns, 8), 3.4 * rows + 0.8), layout="constrained")
    for k, name in enumerate(shown):
        _curves(comparison, name, chart(curves.add_subplot(rows, columns, k + 1)))
    _legend(curves, comparison, loc="outside upper center", ncols=3, title="designs solid, bounds dotted")
    return {"profile": profiles, "convergence": curves}
