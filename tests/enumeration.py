"""The optimum of a small risk-pooling problem under any constraints, from its arrays alone."""

import itertools
import math

import numpy as np
from scipy.optimize import linprog

ROUNDING = 1e-9


def constrained_optimum(problem):
    """The least cost over every set of open sites, and all that they can then do; inf if there is none."""
    operate = _whole_demand(problem) if problem.single_sourcing else _split_demand(problem)
    sets = sorted(_open_sets(problem), key=lambda opened: -opened.sum())
    best, floors = math.inf, []
    for opened in sets:
        fixed = problem.fixed_cost[opened].sum()
        # Fewer sites never operate for less, unless each must serve its own customer.
        floor = max((cost for more, cost in floors if (more >= opened).all()), default=0.0)
        if fixed + floor < best:
            best = min(best, fixed + (cost := operate(opened)))
            floors += [(opened, cost)] * (not problem.self_service)
    return best


def _open_sets(problem):
    J = problem.shape[1]
    limits = [(np.ones(J, bool), problem.min_open, problem.max_open)]
    for name, (least, most) in problem.group_limits.items():
        limits.append((np.array([group == name for group in problem.site_groups]), least, most))
    for opened in map(np.array, itertools.product([False, True], repeat=J)):
        counted = all(
            least <= opened[members].sum() <= (J if most is None else most) for members, least, most in limits
        )
        if counted and opened[problem.forced_open].all() and not opened[problem.forced_closed].any():
            yield opened


def _choices(problem):
    """(P, J + 1, I) each: what a choice costs, and the share of demand that it covers. J is no site."""
    P, J, n = problem.shape
    unit = np.concatenate([problem.unit_cost, problem.unserved_cost[:, None]], axis=1)
    weight = (problem.probability[:, None] * problem.mean)[:, None]
    cost = np.where(np.isinf(unit), np.inf, np.nan_to_num(unit, posinf=0) * weight)
    covered = np.zeros((P, J + 1, n))
    if problem.covers is not None and weight.any():
        covered[:, :J] = problem.covers * weight / weight.sum()
    return cost, covered, problem.coverage if weight.any() else 0.0


def _whole_demand(problem):
    P, J, n = problem.shape
    lane_cost, lane_cover, wanted = _choices(problem)
    assignments = np.indices((J + 1,) * n).reshape(n, -1).T
    cost, covered = (each[:, assignments, np.arange(n)].sum(axis=2) for each in (lane_cost, lane_cover))
    members = np.arange(2**n)[:, None] >> np.arange(n) & 1
    pools = np.zeros((2**n, P, J))
    for subset in range(1, 2**n):
        mean, variance = (np.outer(v @ members[subset], np.ones(J)) for v in (problem.mean, problem.variance))
        paid = problem.probability[:, None] * (
            problem.throughput_cost(mean) + problem.variance_cost(variance)
        )
        pools[subset] = np.where(mean <= problem.capacity * (1 + ROUNDING), paid, np.inf)
    for j in range(J):
        cost += pools[(assignments == j) @ 2 ** np.arange(n), :, j].T
    if problem.shared_assignment:
        cost, covered = cost.sum(axis=0, keepdims=True), covered.sum(axis=0, keepdims=True)

    def operate(opened):
        allowed = np.append(opened, True)[assignments].all(axis=1)
        for j in np.flatnonzero(opened & (problem.own_customer >= 0)):
            allowed &= assignments[:, problem.own_customer[j]] == j
        total, share = np.zeros(1), np.zeros(1)
        for costs, shares in zip(cost[:, allowed], covered[:, allowed], strict=True):
            costs, shares = _undominated(costs, shares)
            total, share = _undominated((total[:, None] + costs).ravel(), (share[:, None] + shares).ravel())
        return total[share >= wanted - ROUNDING].min(initial=np.inf)

    return operate


def _undominated(cost, share):
    """Those that cover more than any that is cheaper."""
    order = np.argsort(cost)
    kept = order[np.diff(np.maximum.accumulate(share[order]), prepend=-1) > 0]
    return cost[kept], share[kept]


def _split_demand(problem):
    """One LP for each set of open sites, with a share for every scenario, choice and customer."""
    P, J, n = problem.shape
    cost, covered, wanted = _choices(problem)
    for i in range(n):
        cost[:, :J, i] += problem.probability[:, None] * problem.throughput_cost(
            np.outer(problem.mean[:, i], np.ones(J))
        )
    share = np.eye(cost.size).reshape(*cost.shape, -1)
    equal = [(row, 1.0) for row in share.sum(axis=1).reshape(P * n, -1)]
    if problem.shared_assignment:
        equal += [(row, 0.0) for row in (share[1:] - share[0]).reshape(-1, cost.size)]
    at_most = [(-covered.ravel(), -wanted)]
    for p, j in np.argwhere(np.isfinite(problem.capacity)):
        size = problem.mean[p].max() or 1.0
        at_most.append((problem.mean[p] @ share[p, j] / size, problem.capacity[p, j] / size))
    finite = np.nan_to_num(cost, posinf=0).ravel()
    scale = (finite.max() or 1.0) / 1e3
    rows = [np.array(side) for pairs in (at_most, equal) for side in zip(*pairs, strict=True)]

    def operate(opened):
        lower, upper = np.zeros(cost.shape), np.isfinite(cost) * np.append(opened, True)[:, None] * 1.0
        for j in np.flatnonzero(opened & (problem.own_customer >= 0)):
            lower[:, j, problem.own_customer[j]] = 1.0
        if (lower > upper).any():
            return math.inf
        found = linprog(finite / scale, *rows, np.column_stack([lower.ravel(), upper.ravel()]))
        assert found.status in (0, 2), found.message
        return found.fun * scale if found.status == 0 else math.inf

    return operate
