"""Other supply and demand series for the same network."""

import numpy as np

from netdesign.models.arrays import Floats, check_flag, check_nonnegative, check_whole
from netdesign.models.errors import InputError, unknown
from netdesign.models.lanes.problem import LaneProblem

DISTRIBUTIONS = ("uniform", "normal", "gamma", "sinusoid")


def _noise(distribution: str, rng: np.random.Generator, days: int, variation: Floats) -> Floats:
    """(days, K, nodes) factors of mean 1, whose standard deviation is `variation` unless cut off at zero."""
    shape = (days, *variation.shape)
    if distribution == "gamma":
        square = np.maximum(variation, 1e-9) ** 2
        return rng.gamma(1 / square, square, shape)
    if distribution == "sinusoid":
        period, phase = rng.uniform(5, 30, variation.shape), rng.random(variation.shape)
        standard = np.sqrt(2) * np.sin(2 * np.pi * (np.arange(days)[:, None, None] / period + phase))
    else:
        standard = (
            rng.normal(size=shape) if distribution == "normal" else np.sqrt(3) * rng.uniform(-1, 1, shape)
        )
    factors: Floats = np.maximum(1 + variation * standard, 0.0)
    return factors


def _with_totals(series: Floats, original: Floats) -> Floats:
    """Scale each product to its original total, which keeps supply and demand in balance."""
    drawn = series.sum(axis=(0, 2), keepdims=True)
    return np.where(
        drawn > 0, series * original.sum(axis=(0, 2), keepdims=True) / np.where(drawn > 0, drawn, 1), original
    )


def resample(
    problem: LaneProblem,
    seed: int = 0,
    *,
    distribution: str = "uniform",
    spread: float = 1.0,
    other_variances: bool = False,
    other_means: bool = False,
) -> LaneProblem:
    """Draw new series with the mean and the variance that each product has at each node.

    Amounts are cut off at zero, and each product is scaled to its old total supply and demand.

    Parameters
    ----------
    distribution
        "uniform", "normal", "gamma", or "sinusoid" with a random phase and a period of 5 to 30 days.
    spread
        A factor on every standard deviation. Zero gives the means alone.
    other_variances, other_means
        Multiply each standard deviation, or each mean, by a random factor between 0 and 2.
    """
    check_whole("seed", seed, 0)
    check_nonnegative("spread", spread)
    check_flag("other_variances", other_variances)
    check_flag("other_means", other_means)
    if distribution not in DISTRIBUTIONS:
        raise InputError(unknown("distribution", distribution, DISTRIBUTIONS))
    rng, drawn = np.random.default_rng(seed), {}
    for name, series in (("supply", problem.supply), ("demand", problem.demand)):
        factors = rng.uniform(0, 2, (2, *series.shape[1:]))
        mean = series.mean(axis=0) * (factors[0] if other_means else 1)
        deviation = spread * series.std(axis=0) * (factors[1] if other_variances else 1)
        noise = _noise(distribution, rng, len(series), deviation / np.where(mean > 0, mean, 1))
        drawn[name] = _with_totals(mean * noise, series)
    return problem.changed(**drawn)


def with_early_peak(problem: LaneProblem, height: float = 2.0, days: int = 3) -> LaneProblem:
    """Raise the first days' demand by a factor, which forces backlog. The total stays the same."""
    check_nonnegative("height", height)
    check_whole("days", days, 1)
    demand = problem.demand.copy()
    demand[:days] *= height
    return problem.changed(demand=_with_totals(demand, problem.demand))
