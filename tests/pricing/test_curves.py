import math

import numpy as np
import pytest

from netdesign import Concave, PiecewiseLinear, Power, Sqrt
from netdesign.engines.compiling.jit import kernel
from netdesign.pricing.curves import Curves, cost, pooled, secant

FUNCTIONS = [
    (Sqrt(3), lambda x: 3 * math.sqrt(x)),
    (Power(2, 0.7), lambda x: 2 * x**0.7),
    (PiecewiseLinear([0, 2, 5], [0, 8, 11]), lambda x: min(4 * x, 6 + x)),
    (Concave(math.log1p), math.log1p),
]


@kernel
def values(rows, low, high, sums, extra):
    return cost(rows[0], low), secant(rows[0], low, high), pooled(rows, rows, sums, extra, -1.0)


@pytest.mark.parametrize(("function", "plain"), FUNCTIONS)
def test_a_row_gives_the_functions_values_secants_and_pooled_sums(function, plain):
    rng, weights = np.random.default_rng(0), [1.0, 0.25]
    curves = Curves(function, (2,), weights)
    for _ in range(50):
        (low, high), (sums, extra) = np.sort(rng.uniform(0, 9, 2)), rng.uniform(0, 9, (2, 4))
        value, line, total = values(curves.rows, low, high, sums, extra)
        assert value == pytest.approx(plain(low))
        assert line == pytest.approx((plain(low), (plain(high) - plain(low)) / (high - low)))
        left = np.maximum(sums - extra, 0)
        assert total == pytest.approx(sum(weights[k // 2] * plain(left[k]) for k in range(4)))
