"""The certified bound: no way of running a topology beats one plan for all days, with linear costs."""

from netdesign.engines.run import Run
from netdesign.models.arrays import Bools
from netdesign.models.lanes import LaneProblem
from netdesign.operations.lanes.operator import Forecast, Operator

LONGEST_FORESIGHT = 4000
"""Suppliers and warehouses times days. Beyond this, one plan for all days takes too long to be of use."""

FORESIGHT_ROUNDING = 1e-7


class Foresight:
    """Bounds the cost of a topology, and of all that it contains."""

    def __init__(self, problem: LaneProblem, run: Run) -> None:
        days, self._operator = len(problem.supply), None
        if days * sum(problem.counts[:2]) <= LONGEST_FORESIGHT:
            self._operator = Operator(problem.changed(horizon=days), run, bound_only=True)

    def bound(self, mask: Bools, like: Forecast | None) -> tuple[float, Forecast | None]:
        """The bound, and the plan from which that of a similar topology can start."""
        if self._operator is None:
            return 0.0, None
        forecast = self._operator.foresee(mask, like)
        return forecast.cost * (1 - FORESIGHT_ROUNDING), forecast
