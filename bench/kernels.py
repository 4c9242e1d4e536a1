"""The pricers, under pytest-benchmark: `pytest bench/kernels.py`."""

import pytest

from bench.instances import pricing_problem
from netdesign import LineSweep, RatioSort, SlopeSearch


@pytest.mark.parametrize("n", [100, 1000])
@pytest.mark.parametrize("pricer", [LineSweep(), SlopeSearch()], ids=repr)
def test_two_terms(benchmark, pricer, n):
    problem = pricing_problem(n)
    expected = LineSweep().minimize(*problem).value
    pricer.minimize(*problem)
    assert benchmark(pricer.minimize, *problem).value == pytest.approx(expected)


@pytest.mark.parametrize("n", [100, 1000])
def test_one_term(benchmark, n):
    problem = pricing_problem(n)[:4]
    RatioSort().minimize(*problem)
    assert benchmark(RatioSort().minimize, *problem).value == pytest.approx(
        LineSweep().minimize(*problem).value
    )
