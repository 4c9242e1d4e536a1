import itertools

import numpy as np
import pytest

from netdesign import PiecewiseLinear, Power, Sqrt
from netdesign.engines.compiling.jit import kernel
from netdesign.pricing.box_search import BoxSearch, bound_gain, climb
from netdesign.pricing.curves import Curves

FUNCTIONS = [Sqrt(3), Power(2, 0.7), PiecewiseLinear([0, 4, 50], [2, 10, 20])]


@kernel
def solve(search, g, h, guess):
    return climb(search, g, h, guess, 2), bound_gain(search, g, h, 0.0)


@pytest.mark.parametrize(("whole", "boxes"), [(True, 2000), (True, 3), (False, 2000)])
def test_its_bound_and_its_solution_enclose_the_best_set(whole, boxes):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        n, terms, G, H = rng.integers(0, 9), rng.integers(1, 5), FUNCTIONS[seed % 3], FUNCTIONS[seed // 3 % 3]
        gain, weight, amounts = rng.integers(1, 15, n), rng.integers(1, 6, n), rng.integers(0, 6, (n, terms))
        search = BoxSearch.empty(n + 1, terms, boxes, 500)
        search.gain[:n], search.weight[:n], search.amounts[:n], state = gain, weight, amounts, search.state
        state.items, state.terms, state.of_g = n, terms, rng.integers(terms + 1)
        state.room, state.whole = rng.integers(20), whole

        def value(z, gain=gain, amounts=amounts, functions=[G] * state.of_g + [H] * (terms - state.of_g)):
            return z @ gain - sum(f(x) for f, x in zip(functions, z @ amounts, strict=True) if x > 0)

        sets = np.array(list(itertools.product([0.0, 1.0], repeat=n))).reshape(2**n, n)
        best = max(map(value, sets[sets @ weight <= state.room]))
        good, bound = solve(search, Curves(G).rows, Curves(H).rows, np.zeros(terms))
        assert good <= state.best == pytest.approx(value(search.share[:n]))
        assert search.share[:n] @ weight <= state.room + 1e-9
        assert bound >= best - 1e-9
        if boxes > 3:
            assert bound == pytest.approx(best if whole else state.best, abs=1e-6)
