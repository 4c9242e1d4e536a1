"""Bolkart's instance M, and a synthetic one of the shape of his real instance R."""

from statistics import NormalDist
from typing import Any

import numpy as np

from netdesign.models.arrays import Floats, check_flag, check_nonnegative, check_whole
from netdesign.models.errors import InputError, unknown
from netdesign.models.towns import Towns
from netdesign.models.two_echelon.freight import PLANE, Freight
from netdesign.models.two_echelon.problem import TwoEchelonProblem

SERVICE_LEVELS = np.array([0.98, 0.95, 0.90])
"""Of the three classes of product, as in R."""

HOLDING_RATES = {"M": 0.5, "R": 0.34}

CALIBRATED = {"lead_time_penalty": 3000, "speed": 70}
"""The thesis gives neither, but in its Figure 9.3d the central centre serves everyone. So lateness costs
enough to keep the sources from shipping to customers, and a centre reaches them all in time."""


def _by_kind(counts: tuple[int, int, int], *values: float) -> Floats:
    return np.repeat(np.array(values, float), counts)


def _positive_mean(mean: float, deviation: float) -> float:
    """Of a normal variable that is drawn again until positive."""
    return mean + deviation * NormalDist().pdf(mean / deviation) / NormalDist().cdf(mean / deviation)


def _m(rng: np.random.Generator, holding_rate: float, calibrated: bool) -> dict[str, Any]:
    counts, corners = (5, 5, 10), np.array([(4, 4), (-4, 4), (-4, -4), (4, -4)])
    quadrant, kind = np.arange(100) % 4, np.arange(10) % 5
    customers = corners[quadrant] + rng.normal(0, 1, (100, 2))
    sources, central, regional = (rng.normal(0, s, (n, 2)) for s, n in zip((3, 2, 2), counts, strict=True))
    regional += np.sign(regional)
    base = np.zeros((10, 100))
    while (low := base <= 0).any():
        base[low] = rng.normal(kind[:, None] + 1, 10, base.shape)[low]
    if calibrated:
        base *= np.array([[stated / _positive_mean(stated, 10)] for stated in (kind + 1).tolist()])
    favoured = (np.arange(10)[:, None] < 5) == (quadrant < 2)
    mean = base * (1 + favoured) * (1 + (quadrant % 2 == 0))
    fixed = [np.zeros(5), 1e5 / (central**2).sum(axis=1), 2e4 / ((np.abs(regional) - 4) ** 2).sum(axis=1)]
    return {
        "n_sources": 5,
        "n_central": 5,
        "source": kind,
        "mean": mean,
        "variance": (3 * mean) ** 2,
        "lines": rng.poisson(5, mean.shape).clip(min=1) / 52,
        "fixed_cost": np.concatenate(fixed),
        "location_coordinates": np.vstack([sources, central, regional]),
        "customer_coordinates": customers,
        "distance_unit": PLANE,
        "weight": 2 / 2**kind,
        "holding_cost": holding_rate * 16 / 2**kind,
        "service_level": SERVICE_LEVELS[np.array([0, 0, 1, 2, 2])[kind]],
        "lead_time_target": np.array([2, 2, 2, 4, 8])[kind, None] / 7,
        "handling_cost": 0.5,
        "location_ids": [
            f"{letter}{k + 1}" for letter, n in zip("SCR", counts, strict=True) for k in range(n)
        ],
        "product_ids": [f"P{k + 1}" for k in range(10)],
        # The thesis gives none of the rest.
        "transfer_load": 20_000,
        "speed": 14,
        "dispatch_time": _by_kind(counts, 2, 0, 0),
        "lead_time_penalty": 100,
        "reorder_interval": 1,
        "replenishment_lines": 1,
        "min_order": _by_kind(counts, 600, 50, 0),
    } | (CALIBRATED if calibrated else {})


def synthetic(
    rng: np.random.Generator, holding_rate: float, counts: tuple[int, int, int], K: int, D: int, demands: int
) -> dict[str, Any]:
    """The arguments of `from_coordinates` for a wholesaler: a few products and customers make most sales."""
    towns = Towns.read()
    customers = towns.draw(D, rng)
    locations = np.concatenate([towns.spread(count, rng) for count in counts])
    popular, large = rng.lognormal(0, 1, (K, 1)), rng.lognormal(0, 0.8, D)
    # The smallest keys are a draw without replacement, by popularity and size.
    keys = rng.exponential(size=(K, D)) / (popular * large)
    keys[np.arange(K), rng.integers(D, size=K)] = keys[rng.integers(K, size=D), np.arange(D)] = 0
    wanted = keys <= np.partition(keys, demands - 1, axis=None)[demands - 1]
    mean = (wanted * 2 * np.sqrt(popular) * large * rng.lognormal(0, 0.6, (K, D))).round(2)
    mean = np.where(wanted, mean.clip(min=0.01), 0)
    lines, value = (0.15 * np.sqrt(mean)).round(3), rng.lognormal(3.5, 0.8, K).round(2)
    rank = (-value * mean.sum(axis=1)).argsort().argsort()
    scale = demands / 16_000
    return {
        "n_sources": counts[0],
        "n_central": counts[1],
        "source": rng.permutation(K) % counts[0],
        "mean": mean,
        "variance": (2 * mean**2 / lines.clip(min=0.001)).round(2),
        "lines": lines,
        "fixed_cost": (scale * _by_kind(counts, 0, 6e5, 2.5e5) * rng.uniform(0.8, 1.2, sum(counts))).round(
            -2
        ),
        "location_coordinates": towns.places[locations],
        "customer_coordinates": towns.places[customers],
        "weight": (value**0.5 * rng.lognormal(0, 0.5, K)).round(1),
        "holding_cost": holding_rate * value,
        "service_level": SERVICE_LEVELS[np.searchsorted([0.2 * K, 0.5 * K], rank, "right")],
        "lead_time_target": 0.4,
        "lead_time_penalty": 400,
        "handling_cost": _by_kind(counts, 12, 2, 3),
        "location_ids": [
            f"{towns.names[town]} {kind}"
            for town, kind in zip(locations, np.repeat(("plant", "CDC", "RDC"), counts), strict=True)
        ],
        "product_ids": [f"P{k + 1:03}" for k in range(K)],
        "customer_ids": [towns.names[town] for town in customers],
        "freight": Freight(rate=0.015, base=8),
        "transfer_load": 30_000,
        "speed": 1500,
        "dispatch_time": _by_kind(counts, 3, 0.1, 0.1),
        "reorder_interval": 1,
        "replenishment_lines": 0.5,
        "min_order": _by_kind(counts, 1000, 20, 0),
    }


def two_echelon(
    size: str = "M",
    seed: int = 0,
    *,
    holding_rate: float | None = None,
    penalty_per: str = "product",
    calibrated: bool = False,
) -> TwoEchelonProblem:
    """An instance as in chapter 9 of Bolkart's thesis.

    Parameters
    ----------
    size
        "M" follows section 9.1: 100 customers, 10 products, 5 sources, 5 central and 10 regional centres.
        Demand is drawn again until positive. Times, penalties, order rules and the size of a transfer are
        ours. "R" is **synthetic**, and has only the counts, the holding rate and the service levels of the
        thesis's real data: 389 customers, 239 products, 16,257 demands, 18 sources, 6 and 20 centres.
    holding_rate
        The cost of holding a unit for a year, as a share of its value: 0.5 for M and 0.34 for R.
    penalty_per
        With "customer", a customer's target is the mean of its products', and its penalty their sum.
    calibrated
        For "M". Drawing demand again lifts its mean to three times what the thesis states, so this scales it
        back. It also lets every centre deliver in time, and makes lateness so dear that the sources, which
        hold no stock, do not ship to customers.
    """
    if size not in tuple(HOLDING_RATES):
        raise InputError(unknown("size", size, HOLDING_RATES))
    check_whole("seed", seed, 0)
    check_flag("calibrated", calibrated)
    if calibrated and size != "M":
        raise InputError(f"calibrated is for the size 'M'; the thesis states no data to fit {size!r} to")
    check_nonnegative("holding_rate", rate := HOLDING_RATES[size] if holding_rate is None else holding_rate)
    rng = np.random.default_rng(seed)
    named = _m(rng, rate, calibrated) if size == "M" else synthetic(rng, rate, (18, 6, 20), 239, 389, 16_257)
    if penalty_per == "customer":
        mean = named["mean"]
        named["lead_time_target"] = (mean * named["lead_time_target"]).sum(axis=0) / mean.sum(axis=0)
        named["lead_time_penalty"] *= (mean > 0).sum(axis=0)
    return TwoEchelonProblem.from_coordinates(penalty_per=penalty_per, **named)
