"""Cost functions as rows of numbers, so that one compiled kernel serves every kind.

A row is ``[kind, scale, ...]``, followed by the exponent of a power, the address of a Python
function's C entry point, or (x, y, slope) for each line of a piecewise-linear function.
"""

import ctypes
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netdesign.engines.compiling.intrinsics import ENTRY, call_address
from netdesign.engines.compiling.jit import inner_kernel
from netdesign.models.arrays import Floats
from netdesign.models.cost_functions import Concave, CostFunction, PiecewiseLinear, Power, Sqrt

ROOT, POWER, LINES, PYTHON = 0.0, 1.0, 2.0, 3.0


class Curves:
    """A cost function times `weight`, as `rows` of shape (*shape, width).

    Keep this object alive while a kernel reads `rows`, and call `check` afterwards.
    """

    def __init__(self, function: CostFunction, shape: tuple[int, ...] = (), weight: ArrayLike = 1.0) -> None:
        self._failure: BaseException | None = None
        self.calls_python = isinstance(function, Concave)
        fields: list[ArrayLike]
        if isinstance(function, Power):
            fields = [np.where(function.exponent == 0.5, ROOT, POWER), function.k, function.exponent]
        elif isinstance(function, Concave):
            self._entry = self._entry_point(function)
            # An address is below 2**53, so a float holds it exactly.
            fields = [PYTHON, function.scale, float(ctypes.cast(self._entry, ctypes.c_void_p).value or 0)]
        else:
            x, y, slopes = function.x, function.y, function.slopes
            fields = [LINES, 1.0, *(v[..., k] for k in range(slopes.shape[-1]) for v in (x, y, slopes))]
        self.rows: Floats = np.empty((*shape, len(fields)))
        for k, field in enumerate(fields):
            self.rows[..., k] = field
        self.rows[..., 1] *= np.asarray(weight)

    def _entry_point(self, function: Concave) -> Any:
        def guarded(amount: float) -> float:
            # An exception cannot cross compiled code, so it waits for `check`.
            if self._failure is None:
                try:
                    return function.unscaled(amount)
                except BaseException as error:
                    self._failure = error
            return 0.0

        return ENTRY(guarded)

    def check(self) -> None:
        """Raise what a Python function raised inside a kernel, if anything."""
        if self._failure is not None:
            raise self._failure


def function_of(row: Floats, family: CostFunction) -> CostFunction:
    """The function that one of a family's rows describes."""
    if isinstance(family, Concave):
        return Concave(family.function, row[1])
    if isinstance(family, Power):
        return Sqrt(row[1]) if row[0] == ROOT else Power(row[1], row[2])
    x, y, slope = row[2::3], row[3::3], row[-1]
    beyond = max(x[-1], 1.0)
    return PiecewiseLinear(np.append(x, x[-1] + beyond), row[1] * np.append(y, y[-1] + slope * beyond))


@inner_kernel
def _other_cost(row: Floats, amount: float) -> float:
    if row[0] == POWER:
        return math.pow(amount, row[2])
    if row[0] == PYTHON:
        value: float = call_address(int(row[2]), amount)
        return value
    k = 2
    while k + 3 < len(row) and row[k + 3] <= amount:
        k += 3
    return float(row[k + 1] + row[k + 2] * (amount - row[k]))


@inner_kernel
def cost(row: Floats, amount: float) -> float:
    """The value at `amount` of the function that `row` describes."""
    scale: float = row[1]
    return scale * (math.sqrt(amount) if row[0] == ROOT else _other_cost(row, amount))


@inner_kernel
def secant(f: Floats, low: float, high: float) -> tuple[float, float]:
    """The value at `low` and the slope of the line that lies under f on [low, high]."""
    start = cost(f, low)
    return start, (max(cost(f, high) - start, 0.0) / (high - low) if high > low else 0.0)


@inner_kernel
def pooled(g: Floats, h: Floats, sums: Floats, extra: Floats, times: float) -> float:
    """Σ_s G_s + H_s, at `sums` plus `times` the `extra`. Both hold G's amount and H's for each s in turn."""
    total = 0.0
    for s in range(len(g)):
        total += cost(g[s], max(sums[2 * s] + times * extra[2 * s], 0.0))
        total += cost(h[s], max(sums[2 * s + 1] + times * extra[2 * s + 1], 0.0))
    return total
