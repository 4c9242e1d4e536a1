import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netdesign.models.cost_functions import Concave, PiecewiseLinear, Power, Sqrt
from netdesign.models.errors import InputError, TooLargeError
from netdesign.pricing import Enumeration, LineSweep, RatioSort, SlopeSearch

GENERAL = [LineSweep(), SlopeSearch(), Enumeration()]

# Each function beside a plain-Python statement of it.
FUNCTIONS = [
    (Sqrt(2.0), lambda x: 2 * math.sqrt(x)),
    (Sqrt(0.0), lambda x: 0.0),
    (Power(1.5, 0.8), lambda x: 1.5 * x**0.8),
    (Power(4.0, 0.1), lambda x: 4 * x**0.1),
    (Power(0.5, 1.0), lambda x: 0.5 * x),
    (PiecewiseLinear([0, 2, 6, 9], [0, 4, 8, 8]), lambda x: min(2 * x, x + 2, 8)),
    (PiecewiseLinear([0, 4, 8], [3, 7, 8]), lambda x: min(x + 3, x / 4 + 6)),
    (Concave(math.log1p, scale=3), lambda x: 3 * math.log1p(x)),
    (lambda x: 3 + x / 2 if x > 0 else 0.0, lambda x: 3 + x / 2 if x > 0 else 0.0),
]


def value_of(members, a, b, c, g, h):
    return a[members].sum() + g(b[members].sum()) + h(c[members].sum())


def best_value(a, b, c, g, h):
    subsets = itertools.product([False, True], repeat=len(a))
    return min(value_of(np.array(members, bool), a, b, c, g, h) for members in subsets)


def draw(kind, n, rng):
    a, b, c = rng.uniform(-4, 0.5, n), rng.uniform(0, 5, n), rng.uniform(0, 5, n)
    if kind == "ties":
        a, b, c = -rng.integers(0, 4, n) * 1.0, rng.integers(0, 4, n) * 1.0, rng.integers(0, 4, n) * 1.0
    elif kind == "collinear":
        t = rng.integers(0, 6, n) / 5
        b, c = np.abs(a) * t * 3, np.abs(a) * (1 - t) * 2
    elif kind == "equal":
        b, c = np.abs(a) * 1.1, np.abs(a) * 0.7
    elif kind == "zeros":
        b, c = b * (rng.random(n) < 0.5), c * (rng.random(n) < 0.5)
    elif kind == "wide":
        b, c = 10 ** rng.uniform(-14, 4, n), 10 ** rng.uniform(-14, 4, n)
        a = -(np.sqrt(b) + np.sqrt(c)) * rng.uniform(0, 2.5, n)
    return a, b, c


KINDS = ["random", "ties", "collinear", "equal", "zeros", "wide"]


@pytest.mark.parametrize("kind", KINDS)
def test_pricers_match_plain_enumeration(kind):
    rng = np.random.default_rng(1)
    for (G, g), (H, h) in itertools.product(FUNCTIONS, repeat=2):
        a, b, c = draw(kind, rng.integers(0, 9), rng)
        expected = pytest.approx(best_value(a, b, c, g, h), rel=1e-12, abs=1e-12)
        for pricer in GENERAL:
            found = pricer.minimize(a, b, c, G, H)
            assert found.value == expected
            assert value_of(found.members, a, b, c, g, h) == expected


@pytest.mark.parametrize("kind", KINDS)
def test_slope_search_matches_the_sweep_where_the_choice_is_close(kind):
    rng = np.random.default_rng(2)
    for _ in range(300):
        a, b, c = draw(kind, rng.integers(2, 120), rng)
        gain, powers = -a[a < 0].sum() * rng.uniform(0.2, 0.6), rng.choice([0.2, 0.5, 0.9], 2)
        G, H = (Power(gain / (v.sum() + 1) ** e, e) for v, e in zip((b, c), powers, strict=True))
        swept, searched = (pricer.minimize(a, b, c, G, H) for pricer in (LineSweep(), SlopeSearch()))
        for value in (searched.value, *(value_of(s.members, a, b, c, G, H) for s in (swept, searched))):
            assert value == pytest.approx(swept.value, abs=1e-12 * (1 + gain))


@settings(max_examples=200, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.floats(-9, 1), st.floats(0, 9), st.floats(0, 9)), min_size=1, max_size=7),
    st.sampled_from(FUNCTIONS),
    st.sampled_from(FUNCTIONS),
)
def test_any_floats_give_the_minimum(rows, first, second):
    a, b, c = np.array(rows).T
    expected = best_value(a, b, c, first[1], second[1])
    for pricer in GENERAL:
        assert pricer.minimize(a, b, c, first[0], second[0]).value == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("pricer", GENERAL)
def test_an_amount_whose_cost_underflows_hides_no_slope(pricer):
    assert pricer.minimize([-1, -3], [0, 1], [3, 5e-324], Sqrt(2), Power(0.5, 1)).value == -1


@pytest.mark.parametrize("pricer", GENERAL)
@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_rescaling_costs_keeps_the_set(pricer, factor):
    a, b, c = draw("random", 14, np.random.default_rng(3))
    plain = pricer.minimize(a, b, c, Sqrt(2), Sqrt(1.5))
    scaled = pricer.minimize(a * factor, b, c, Sqrt(2 * factor), Sqrt(1.5 * factor))
    assert 0 < plain.members.sum() < 14
    assert (scaled.members == plain.members).all()


@pytest.mark.parametrize("kind", KINDS)
def test_the_sort_is_exact_for_one_term_or_proportional_amounts(kind):
    rng = np.random.default_rng(4)
    for F, f in FUNCTIONS:
        a, b, c = draw(kind, 8, rng)
        none, root = (None, lambda x: 0.0), FUNCTIONS[0]
        for second, (G, g), (H, h) in [(c, (F, f), none), (c, none, (F, f)), (0.3 * b, (F, f), root)]:
            found = RatioSort().minimize(a, b, second, G, H)
            assert found.value == pytest.approx(best_value(a, b, second, g, h))
            assert found.value == pytest.approx(value_of(found.members, a, b, second, g, h))


def test_the_sort_refuses_two_independent_terms():
    with pytest.raises(InputError, match="proportional"):
        RatioSort().minimize([-1, -1], [1, 2], [2, 1], Sqrt(1), Sqrt(1))


def test_enumeration_refuses_too_many_items():
    with pytest.raises(TooLargeError, match=r"at most 24 items.*SlopeSearch"):
        Enumeration().minimize(-np.ones(40), 1, 1, Sqrt(1), Sqrt(1))


def test_an_infinite_cost_bars_an_item():
    assert LineSweep().minimize([-3, np.inf], 1, 0, Sqrt(1)).members.tolist() == [True, False]


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda x: x * x, "G is not concave"),
        (lambda x: math.ceil(x), "G is not concave"),
        (lambda x: -x, "G is not nondecreasing"),
        (math.log, "G: the cost function failed at 0"),
        (lambda x: math.nan, "gives nan"),
        (3.0, "G must be Sqrt"),
    ],
)
def test_a_wrong_function_is_refused_with_the_reason(function, reason):
    with pytest.raises(InputError, match=reason):
        LineSweep().minimize([-1, -2], [1, 2], [1, 1], function, Sqrt(1))


def test_an_error_inside_a_kernel_reaches_the_caller():
    def fragile(x):
        return 1 / 0 if x == 1.2345 + 2.0 else math.sqrt(x)

    with pytest.raises(InputError, match="ZeroDivisionError"):
        Enumeration().minimize([-1, -1, -1], [1.2345, 2.0, 7.0], 0, fragile)


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        ([-1, np.nan], [1, 1], r"a\[1\] is nan"),
        ([-1, -1], [1, -2], r"b\[1\] is -2"),
        ([1, 2], [1, 2, 3], "one length"),
    ],
)
def test_bad_arrays_name_the_position(a, b, message):
    with pytest.raises(InputError, match=message):
        SlopeSearch().minimize(a, b, 0, Sqrt(1))
