"""A risk-pooling problem as the plain arrays that kernels read."""

from typing import NamedTuple

import numpy as np

from netdesign.models.arrays import Floats, Ints, frozen
from netdesign.models.risk_pooling import RiskPoolingProblem
from netdesign.pricing.curves import Curves

FREE, CLOSED, OPEN = -1, 0, 1


class Arrays(NamedTuple):
    """Every cost here is already multiplied by its scenario's probability."""

    fixed: Floats
    unit: Floats
    """(P, J, I), or (1, J, I) when the scenarios share it. Times `weight`, it is a lane's cost."""
    weight: Floats
    mean: Floats
    variance: Floats
    g: Floats
    h: Floats
    own: Ints
    state: Ints
    """(J,) FREE, CLOSED or OPEN, as the problem itself has it."""


class Network:
    """Holds the `arrays`, and the Python cost functions that they may point to."""

    def __init__(self, problem: RiskPoolingProblem) -> None:
        self.problem = problem
        chance = problem.probability[:, None]
        self._curves = [
            Curves(function, problem.shape[:2], chance)
            for function in (problem.throughput_cost, problem.variance_cost)
        ]
        # numba compiles anew for each mix of layout and writability, so these never vary.
        self.arrays = Arrays(
            fixed=problem.fixed_cost.copy(),
            unit=frozen(np.ascontiguousarray(problem.lane_costs())),
            weight=np.array(chance * problem.mean, order="C"),
            mean=problem.mean.copy(),
            variance=problem.variance.copy(),
            g=self._curves[0].rows,
            h=self._curves[1].rows,
            own=problem.own_customer.copy(),
            state=np.where(problem.usable_sites(), np.where(problem.forced_open, OPEN, FREE), CLOSED),
        )

    def check(self) -> None:
        """Raise what a Python cost function raised inside a kernel. Call it before trusting one."""
        for curves in self._curves:
            curves.check()
