"""Ramírez-Pico, Ljubić and Moreno's instances with CVaR, which they make from OR-Library's files.

See their "Benders Adaptive-Cuts Method for Two-Stage Stochastic Programs".
"""

from dataclasses import replace
from typing import Any

import numpy as np

from netdesign.files.benchmarks.risk_pooling.cost_layouts import orlib
from netdesign.files.benchmarks.risk_pooling.instance import Instance
from netdesign.files.benchmarks.tokens import Tokens
from netdesign.models.arrays import check_whole
from netdesign.models.errors import InputError
from netdesign.models.risk_pooling import RiskPoolingProblem

LEVEL = 0.9
USUAL: dict[str, Any] = {"capacities": "split", "draws": 100, "seed": 1}


def orlib_cvar(tokens: Tokens) -> Instance:
    """They read each site's pair the other way round."""
    given = orlib(tokens)
    if given.capacity is None or np.isnan(given.capacity).any():
        raise InputError(f"{tokens.path} states no capacities, which this layout reads as the fixed costs")
    return replace(given, fixed_cost=given.capacity, capacity=given.fixed_cost, capacitated=True)


def with_draws(problem: RiskPoolingProblem, draws: int, seed: int) -> RiskPoolingProblem:
    """Each demand is uniform up to the file's own, which must also fit, in a scenario of probability 0."""
    check_whole("draws", draws, 1)
    check_whole("seed", seed, 0)
    whole = problem.mean[0]
    drawn = np.random.default_rng(seed).random((len(whole), draws)).T * whole
    return problem.in_scenarios(
        np.zeros(draws + 1, np.int64),
        mean=np.vstack([drawn, whole]),
        probability=np.append(np.full(draws, 1 / draws), 0.0),
        scenario_ids=[*range(1, draws + 1), "full demand"],
    )
