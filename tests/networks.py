"""Small random risk-pooling problems, and their answers by methods that share nothing with the solvers."""

import itertools
import math

import numpy as np
from scipy.optimize import linprog

from netdesign import Concave, PiecewiseLinear, Power, RiskPoolingProblem, Sqrt
from tests.enumeration import constrained_optimum as constrained_optimum


def random_network(seed, roots_only=False, **options):
    """Each seed mixes its own options. Costs that are no distances make many LPs fractional."""
    rng = np.random.default_rng(seed)
    P, J, n = rng.integers(1, 4), rng.integers(1, 6), rng.integers(1, 7)
    if rng.random() < 0.6:
        J, n = 5, rng.integers(5, 7)
    self_service = rng.random() < 0.3
    n = J if self_service else n
    shape = (P, J, n) if rng.random() < 0.5 else (J, n)
    unit = np.where(rng.random(shape) < 0.45, rng.random(shape) * 0.3, rng.uniform(2, 9, shape))
    mean, variance, fixed = rng.uniform(0.5, 3, (P, n)), rng.uniform(0, 5, (P, n)), rng.uniform(2, 4, J)
    if rng.random() < 0.3:
        unit, mean, variance, fixed = (v.round() for v in (unit, mean, variance, fixed))
    if rng.random() < 0.3:
        mean, variance, fixed = (v * (rng.random(v.shape) < 0.6) for v in (mean, variance, fixed))
    if rng.random() < 0.3:
        unit[rng.random(shape) < 0.25] = np.inf
    chance = rng.random(P) * np.append(1, rng.random(P - 1) < 0.85)
    state = rng.choice(3, J, p=[0.7, 0.15, 0.15]) * (rng.random() < 0.3)

    def function():
        k = rng.uniform(1, 3, (P, J))
        kinds = [Sqrt(k), Sqrt(k[0]), Sqrt(2), None, Power(k / 4, 1), Power(k, 0.2), Concave(math.log1p, k)]
        kinds += [PiecewiseLinear([0, 2, 5], [0, 4, 5]), PiecewiseLinear([0, 1], k[..., None] * [1, 1.1])]
        return kinds[rng.integers(5 if roots_only else len(kinds))]

    scale = rng.choice([1, 1, 1e-7, 1e9])
    functions = [_scaled(function(), scale) for _ in range(2)]
    forced = {"forced_open": state == 1, "forced_closed": state == 2}
    return RiskPoolingProblem(
        fixed * scale,
        unit * scale,
        mean,
        variance,
        chance / chance.sum(),
        *functions,
        self_service,
        **forced | options,
    )


def _scaled(function, factor):
    if isinstance(function, Power):
        return Power(function.k * factor, function.exponent)
    if isinstance(function, PiecewiseLinear):
        return PiecewiseLinear(function.x, function.y * factor)
    return function and Concave(function.function, function.scale * factor)


def constrained_network(seed, roots_only=False, **options):
    """Each seed mixes its own constraints, and `options` replace any. Whole numbers fill sites exactly.

    With ``single_sourcing=False`` the costs are linear, and with `True` they may be anything.
    """
    rng = np.random.default_rng([seed, 1])
    P, J, n = rng.integers(1, 4), rng.integers(3, 5), rng.integers(4, 7)
    if rng.random() < 0.15:
        J, n = rng.integers(1, 4), rng.integers(1, 4)
    drawn = {"self_service": 0.2, "shared_assignment": 0.25, "single_sourcing": 0.7}
    flags = {name: options.get(name, bool(rng.random() < chance)) for name, chance in drawn.items()}
    n = J if flags["self_service"] else n
    shape = (P, J, n) if rng.random() < 0.5 else (J, n)
    unit = np.where(rng.random(shape) < 0.45, rng.random(shape) * 0.5, rng.uniform(1, 6, shape))
    mean, variance, fixed = rng.uniform(0.6, 4, (P, n)), rng.uniform(0, 5, (P, n)), rng.uniform(1, 7, J)
    whole = np.round if rng.random() < 0.35 else np.asarray
    unit, mean, variance, fixed = map(whole, (unit, mean, variance, fixed))
    if rng.random() < 0.25:
        mean, variance, fixed = (v * (rng.random(v.shape) < 0.7) for v in (mean, variance, fixed))
    if rng.random() < 0.3:
        unit[rng.random(shape) < 0.2] = np.inf
    chance = rng.random(P) * np.append(1, rng.random(P - 1) < 0.85)
    state = rng.choice(3, J, p=[0.7, 0.18, 0.12]) * (rng.random() < 0.25)
    money, size = rng.choice([1, 1, 1, 1e-7, 1e9]), rng.choice([1, 1, 1, 1e-4, 1e6])

    def function(single):
        k = rng.uniform(0.5, 2.5, (P, J))
        kinds = [None, Power(k / 4 / size, 1), Sqrt(k / size**0.5), Sqrt(k[0] / size**0.5), None]
        kinds += [Power(k / size**0.2, 0.2), PiecewiseLinear(np.array([0, 2, 5]) * size, [0, 4, 5])]
        kinds += [PiecewiseLinear([0, size], k[..., None] * [1, 1.1])]
        return _scaled(kinds[rng.integers(2 if not single else 5 if roots_only else len(kinds))], money)

    G, H = function(flags["single_sourcing"]), function(True)
    limits = _constraints(rng, mean, unit, whole)
    for name, factor in (("capacity", size), ("unserved_cost", money / size)):
        limits |= {name: limits[name] * factor} if name in limits else {}
    if {"min_open", "max_open"} & set(options):
        limits |= {"min_open": 0, "max_open": None}
    arguments = {
        "fixed_cost": fixed * money,
        "unit_cost": unit * money / size,
        "mean": mean * size,
        "variance": variance * size,
        "probability": chance / chance.sum(),
        "throughput_cost": G,
        "variance_cost": H if flags["single_sourcing"] else None,
        "forced_open": state == 1,
        "forced_closed": state == 2,
    }
    return RiskPoolingProblem(**arguments | flags | limits | options)


def _constraints(rng, mean, unit, whole):
    """One kind or more. Dear lanes cover as often as cheap ones, so that coverage costs something."""
    (P, n), J = mean.shape, unit.shape[-2]
    kinds = rng.random(5) < [0.55, 0.3, 0.2, 0.25, 0.2]
    kinds[rng.integers(5)] |= not kinds.any()
    limits = {}
    if kinds[0]:
        shape = (P, J) if rng.random() < 0.4 else (J,)
        room = whole(mean.sum(axis=1).max() * rng.uniform(0.8, 2.4, shape) / min(J, n, 3))
        limits["capacity"] = np.choose(rng.choice(3, shape, p=[0.88, 0.08, 0.04]), [room, np.inf, 0.0])
    if kinds[1]:
        count = int(rng.integers(1 + (kinds[0] and J > 2), max(J, 2)))
        both = {"min_open": count, "max_open": count}
        limits |= [{"max_open": count}, {"max_open": count}, {"min_open": min(count + 1, J)}, both][
            rng.integers(4)
        ]
    if kinds[2]:
        groups = ["a", *(("a", "b", None)[k] for k in rng.integers(3, size=J - 1))]
        ranges = [(0, 1), (0, 1), (1, 1), (1, None), (2, None), (0, 0)]
        chosen = {name: ranges[rng.integers(6)] for name in "ab" if name in groups}
        sized = {name: (min(low, groups.count(name)), high) for name, (low, high) in chosen.items()}
        limits |= {"site_groups": groups, "group_limits": sized}
    if kinds[3]:
        lost = whole(rng.uniform(0, 6, (P, n) if rng.random() < 0.5 else n))
        limits["unserved_cost"] = np.where(rng.random(lost.shape) < rng.choice([0, 0.4]), np.inf, lost)
    if kinds[4]:
        limits |= {"covers": rng.random((J, n)) < 0.55, "coverage": rng.choice([0.5, 0.6, 0.75, 0.8, 1.0])}
    return limits


def triangle(scenarios=1, fixed_cost=1.0, pooling=0.0):
    """Three sites, each able to serve two of three customers. The LP uses half of each."""
    unit = np.where(np.eye(3), np.inf, 0.0)
    return RiskPoolingProblem([fixed_cost] * 3, unit, np.ones((scenarios, 3)), throughput_cost=Sqrt(pooling))


def tangled(size, scenarios, seed=0):
    """A network whose tree is too large to search in a test."""
    rng = np.random.default_rng(seed)
    demand = rng.uniform(1, 2, (2, scenarios, size))
    return RiskPoolingProblem(
        rng.uniform(30, 32, size), rng.uniform(10, 20, (size, size)), *demand, None, Sqrt(1), Sqrt(1)
    )


def subset_costs(problem):
    """(P, J, 2**I): the expected cost of serving each subset of customers, as bits, from each site."""
    P, J, n = problem.shape
    costs = np.zeros((P, J, 2**n))
    for subset in range(1, 2**n):
        members = [i for i in range(n) if subset >> i & 1]
        mean, variance = problem.mean[:, None, members], problem.variance[:, None, members]
        unit = problem.unit_cost[:, :, members]
        pooled = problem.throughput_cost(mean.sum(axis=2) * np.ones(J))
        pooled = pooled + problem.variance_cost(variance.sum(axis=2) * np.ones(J))
        total = problem.probability[:, None] * (
            pooled + (np.where(np.isinf(unit), 0, unit) * mean).sum(axis=2)
        )
        costs[:, :, subset] = np.where(np.isinf(unit).any(axis=2), np.inf, total)
    return costs


def optimum(problem):
    """The least cost over every set of open sites and every assignment; inf if there is none."""
    _, J, n = problem.shape
    costs = subset_costs(problem)
    assignments = np.array(list(itertools.product(range(J), repeat=n)))
    by_scenario = sum(costs[:, j, (assignments == j) @ 2 ** np.arange(n)] for j in range(J))
    if problem.shared_assignment:
        by_scenario = by_scenario.sum(axis=0, keepdims=True)
    best = math.inf
    for opened in map(np.array, itertools.product([False, True], repeat=J)):
        allowed = opened[assignments].all(axis=1)
        for j in np.flatnonzero(opened & problem.self_service):
            allowed &= assignments[:, j] == j
        if allowed.any() and not (opened & problem.forced_closed).any() and opened[problem.forced_open].all():
            best = min(best, problem.fixed_cost[opened].sum() + by_scenario[:, allowed].min(axis=1).sum())
    return best


def lp_optimum(problem):
    """The set-covering LP with every column written out."""
    P, J, n = problem.shape
    costs = subset_costs(problem)
    columns = [
        (p, j, subset)
        for p, j, subset in np.argwhere(np.isfinite(costs))
        if not problem.self_service or subset >> j & 1
    ]
    cover, ties = np.zeros((P, n, J + len(columns))), np.zeros((P, J, J + len(columns)))
    ties[:, range(J), range(J)] = -1
    for k, (p, j, subset) in enumerate(columns):
        cover[p, :, J + k], ties[p, j, J + k] = subset >> np.arange(n) & 1, 1
    cost = np.append(problem.fixed_cost, [costs[column] for column in columns])
    scale = cost.max() or 1
    bounds = [
        *zip(problem.forced_open * 1, ~problem.forced_closed * 1, strict=True),
        *[(0, None)] * len(columns),
    ]
    rows = -cover.reshape(P * n, -1), -np.ones(P * n), ties.reshape(P * J, -1), np.zeros(P * J)
    return linprog(cost / scale * 1e3, *rows, bounds).fun * scale / 1e3
