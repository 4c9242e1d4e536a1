import math

import numpy as np
import pytest

from bench.instances import pricing_problem
from netdesign import Concave, InputError, LineSweep, MinimumNormPoint, PiecewiseLinear, Power, Sqrt


def random_terms(seed, most=11):
    """Up to five scenarios. Some seeds have ties, zeros, or items of very different sizes."""
    rng = np.random.default_rng(seed)
    n, P = rng.integers(0, most), rng.integers(1, 6)
    b, c = rng.uniform(0, 4, (2, P, n)) * (rng.random((2, P, n)) < rng.choice([0.3, 1]))
    k = rng.uniform(0.5, 3, P)
    kinds = [Sqrt(k), Sqrt(1), Power(k, 0.2), Concave(math.log1p, k), PiecewiseLinear([0, 2, 5], [1, 5, 6])]
    G, H = (kinds[m] for m in rng.integers(len(kinds), size=2))
    a = -rng.uniform(-0.2, 2, n) * (G(b.sum(axis=1)) + H(c.sum(axis=1))).sum() / max(n, 1)
    if rng.random() < 0.3:
        a, b, c = a.round(), b.round(), c.round()
    if rng.random() < 0.2:
        sizes = 10 ** rng.uniform(-6, 6, n)
        a, b, c = a * np.sqrt(sizes), b * sizes, c * sizes
    return a, b, c, G, H


def values(sets, a, b, c, G, H):
    return sets @ a + (G(sets @ b.T) + H(sets @ c.T)).sum(axis=-1)


def test_it_matches_enumeration_and_its_bound_closes():
    proper = 0
    for seed in range(600):
        problem = random_terms(seed)
        n = len(problem[0])
        every = values(np.arange(2**n)[:, None] >> np.arange(n) & 1, *problem)
        found, noise = MinimumNormPoint().minimize(*problem), 1e-11 * np.abs(every).max()
        assert [found.value, found.bound] == pytest.approx([every.min()] * 2, abs=noise), seed
        assert values(found.members, *problem) == pytest.approx(found.value, abs=noise), seed
        proper += 0 < found.members.sum() < (problem[0] < 0).sum()
    assert proper > 100


@pytest.mark.parametrize("n", [50, 400])
def test_with_one_scenario_it_matches_the_sweep(n):
    for problem in (pricing_problem(n), pricing_problem(n, worst=True)):
        found, swept = MinimumNormPoint().minimize(*problem), LineSweep().minimize(*problem)
        assert [found.value, found.bound] == pytest.approx([swept.value] * 2, rel=1e-10)


@pytest.mark.parametrize("n", [5, 40, 260])
def test_the_bound_closes_where_all_and_none_tie(n):
    """Optimal duals are like this: the point of least norm is the origin, deep inside the polytope."""
    b = np.random.default_rng(n).uniform(1, 9, (4, n))
    a = -(b / np.sqrt(b.sum(axis=1, keepdims=True))).sum(axis=0)
    found = MinimumNormPoint().minimize(a, b, G=Sqrt(1))
    assert [found.value, found.bound] == pytest.approx([0, 0], abs=-1e-10 * a.sum())


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_rescaling_keeps_the_set(factor):
    a, b, c, G, H = pricing_problem(60)
    plain = MinimumNormPoint().minimize(a, [b, c], [c, b], Sqrt(G.k / 2), Sqrt(H.k / 2))
    scaled = MinimumNormPoint().minimize(
        a * factor, [b, c], [c, b], *(Sqrt(f.k * factor / 2) for f in (G, H))
    )
    assert scaled.members.tolist() == plain.members.tolist()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"b": [[1, 2, 3]]}, r"b has shape \(1, 3\)"),
        ({"b": [[1, -2]]}, r"b\[0, 1\] is -2"),
        ({"b": np.ones((3, 2)), "G": Sqrt([1, 2])}, r"G has shape \(2,\)"),
        ({"b": [1, 2], "G": lambda x: x * x}, "not concave"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(InputError, match=message):
        MinimumNormPoint().minimize([-1, -1], **given)
