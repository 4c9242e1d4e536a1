"""Plots. Each takes an `ax` to draw on, and makes a figure of its own without one."""

import io
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from netdesign.families import family_of, load
from netdesign.files.output.ownership import PICTURE_DPI
from netdesign.models.output import write_files
from netdesign.plot.charts import bounds, costs, loads, profit_and_risk
from netdesign.plot.comparison import convergence, profile
from netdesign.plot.fonts import make_all_legible, missing_glyphs_allowed
from netdesign.plot.lanes import frontier
from netdesign.plot.pricing import pricing
from netdesign.plot.risk import protection, spread
from netdesign.plot.sweeps import service, sweep

__all__ = [
    "bounds",
    "convergence",
    "costs",
    "frontier",
    "loads",
    "network",
    "pricing",
    "profile",
    "profit_and_risk",
    "protection",
    "save",
    "service",
    "spread",
    "sweep",
]


def network(problem: Any, design: Any, ax: Axes | None = None) -> Axes:
    """Draw a design of any family, or a result's."""
    drawn: Axes = load(f"{family_of(problem).plots}:network")(problem, design, ax)
    return drawn


def rendered(figure: Figure, form: str = "png") -> bytes:
    data = io.BytesIO()
    make_all_legible(figure)
    with missing_glyphs_allowed():
        figure.savefig(data, format=form, dpi=PICTURE_DPI)
    return data.getvalue()


def save(figure: Figure, path: str | Path) -> None:
    """Write a figure atomically, in the format that the name ends with."""
    write_files({Path(path): rendered(figure, Path(path).suffix[1:] or "png")})
