"""Plots. Each takes an `ax` to draw on, and makes a figure of its own without one."""

import io
from pathlib import Path

from matplotlib.figure import Figure

from netdesign.models.output import write_files
from netdesign.plot.basemap import missing_glyphs_allowed
from netdesign.plot.risk_pooling import network

__all__ = ["network", "save"]


def save(figure: Figure, path: str | Path) -> None:
    """Write a figure atomically, in the format that the name ends with."""
    data = io.BytesIO()
    with missing_glyphs_allowed():
        figure.savefig(data, format=Path(path).suffix[1:] or "png", dpi=130)
    write_files({Path(path): data.getvalue()})
