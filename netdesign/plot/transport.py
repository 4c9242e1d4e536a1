"""The map of a location-transportation design."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from netdesign.models.errors import InputError
from netdesign.models.result import Result
from netdesign.models.transport import LocationTransportProblem
from netdesign.plot.basemap import Basemap
from netdesign.plot.catchments import Words, draw_catchments


def network(problem: LocationTransportProblem, design: Any, ax: Axes | None = None) -> Axes:
    """Draw the open depots and their points, sized by expected demand. `design` may be a result."""
    if problem.coordinates is None:
        raise InputError("a map needs the coordinates of the depots and of the points")
    result = design if isinstance(design, Result) else None
    design = problem.adopt(design if result is None else result.design)
    serves = (np.flatnonzero(design.open)[:, None] == design.assignment).astype(float)
    base, words = Basemap(problem.coordinates, ax), Words("depot", "ship-to point")
    names = (result or problem).annotations.labels("depot", problem.depot_ids)
    base.legend(draw_catchments(base, names, design.open, serves, problem.orders.daily_mean, words))
    title = f"{len(serves)} of {len(design.open)} depots open"
    if result is not None and result.estimate is not None:
        profit = result.estimate.objective
        title += f", expected profit {result.money(profit.mean)} ± {result.money(profit.high - profit.mean)}"
        title += f" ({100 * result.estimate.confidence:g}% confidence)"
    elif result is not None:
        title += f", profit {result.money(result.objective)} on the sample that chose them"
    base.title(title)
    return base.ax


def pictures(problem: LocationTransportProblem, result: Result) -> dict[str, Any]:
    return {} if problem.coordinates is None else {"map": network(problem, result).figure}
