"""A risk-pooling problem as the reference's kernels read it: with every lane in one table."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdesign.engines.compiling.jit import inner_kernel
from netdesign.models.arrays import Floats, Ints, frozen
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.models.risk_pooling import RiskPoolingProblem
from netdesign.operations.risk_pooling.lanes import Lanes
from netdesign.pricing.curves import Curves


class Arrays(NamedTuple):
    """Every cost here is already multiplied by its scenario's probability.

    The first axis, p, counts assignments, each of which holds for S scenarios: there are P of them with
    S = 1, or under `shared_assignment` one with S = P.
    """

    fixed: Floats
    table: Floats
    scale: Floats
    shift: Floats
    """Those of `LaneCosts`, which give a unit cost. Times `weight`, that is a lane's cost."""
    floor: Floats
    """(P, 2) the least scale and the least shift: with them, no site is cheaper than its `table` says."""
    near: NDArray[np.int32]
    """(1 or P, I, J) each customer's sites by rising `table`."""
    weight: Floats
    """(P, I)."""
    amounts: Floats
    """(P, I, 2S) the mean and the variance in each scenario."""
    g: Floats
    h: Floats
    """(P, J, S) rows of `Curves`."""
    own: Ints
    state: Ints
    """(J,) FREE, CLOSED or OPEN, as the problem itself has it."""


@inner_kernel
def own_table(net: Arrays, p: int) -> int:
    return p if len(net.table) > 1 else 0


@inner_kernel
def lane(net: Arrays, p: int, j: int, i: int) -> float:
    """The expected transport cost of a lane; inf if it is forbidden, even for a customer with no demand."""
    entry = net.table[own_table(net, p), j, i]
    return float(
        entry if entry == math.inf else net.scale[p, j] * (entry + net.shift[p, j]) * net.weight[p, i]
    )


class Network:
    """Holds the `arrays`, and the Python cost functions that they may point to."""

    def __init__(self, problem: RiskPoolingProblem) -> None:
        self.problem = problem
        self._curves = [
            Curves(function, problem.shape[:2], problem.probability[:, None])
            for function in (problem.throughput_cost, problem.variance_cost)
        ]
        lanes = Lanes(
            problem.lanes.stored(), problem.probability[:, None] * problem.mean, problem.shared_assignment
        )
        self.lanes, weight = lanes.unit, lanes.weight
        self.shape = self.lanes.shape
        """The numbers of assignments, sites and customers."""
        scale, shift = (np.full(self.shape[:2], each) for each in (self.lanes.scale, self.lanes.shift))

        def grouped(array: Floats) -> Any:
            return array.reshape(len(weight), -1, *array.shape[1:]).swapaxes(1, 2).copy()

        # numba compiles anew for each mix of layout and writability, so these never vary.
        self.arrays = Arrays(
            fixed=problem.fixed_cost.copy(),
            table=(table := frozen(np.ascontiguousarray(self.lanes.table))),
            scale=scale,
            shift=shift,
            floor=np.column_stack([scale.min(axis=1), shift.min(axis=1)]),
            near=np.array([np.argsort(each.T).astype(np.int32) for each in table], order="C"),
            weight=weight,
            amounts=grouped(np.stack([problem.mean, problem.variance], axis=-1)).reshape(*weight.shape, -1),
            g=grouped(self._curves[0].rows),
            h=grouped(self._curves[1].rows),
            own=problem.own_customer.copy(),
            state=np.where(problem.usable_sites(), np.where(problem.forced_open, OPEN, FREE), CLOSED),
        )
        self.demand: Floats = self.arrays.amounts[:, :, 0::2].sum(axis=2)
        """(P, I) a customer's size."""

    def check(self) -> None:
        """Raise what a Python cost function raised inside a kernel. Call it before trusting one."""
        for curves in self._curves:
            curves.check()
