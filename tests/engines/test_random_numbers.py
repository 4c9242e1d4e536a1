import numpy as np
import pytest
from scipy import stats

from netdesign.engines.compiling.jit import kernel
from netdesign.engines.compiling.random_numbers import EXPONENTIAL, draw, new_state, uniform


@kernel
def fill(state, bits, shares):
    for k in range(len(bits)):
        bits[k] = draw(state)
    for k in range(len(shares)):
        shares[k] = uniform(state)


@pytest.mark.parametrize("seed", [0, 1, 2**64 - 1])
def test_the_draws_are_the_top_bits_of_knuths_generator(seed):
    a, c, m = 6364136223846793005, 1442695040888963407, 2**64
    fill(np.array([seed], np.uint64), bits := np.empty(200, np.int64), np.empty(0))
    # The closed form of the n-th state.
    assert bits.tolist() == [(a**n * seed + c * (a**n - 1) // (a - 1)) % m >> 33 for n in range(1, 201)]


def test_uniform_numbers_fill_the_cube_evenly_and_the_quantiles_are_exponential():
    fill(new_state(np.random.default_rng(0)), np.empty(0, np.int64), shares := np.empty(150_000))
    counts, _ = np.histogramdd(shares.reshape(-1, 3), 10, [(0, 1)] * 3)
    assert 0 < shares.min() < shares.max() < 1
    assert stats.chisquare(counts.ravel()).pvalue > 0.01
    assert stats.kstest(EXPONENTIAL, "expon").statistic < 1 / len(EXPONENTIAL)
