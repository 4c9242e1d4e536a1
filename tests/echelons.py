"""Small two-echelon problems, and their answers by enumeration in plain Python."""

import math
from itertools import product
from statistics import NormalDist

import highspy
import numpy as np

from netdesign import InputError, TwoEchelonProblem
from netdesign.operations.two_echelon.network import Network


def awkward(seed, money=1.0, **changes):
    """By turns with ties, zeros, forbidden lanes, binding minimum orders, limits, and either penalty."""
    for attempt in range(100):
        try:
            return TwoEchelonProblem(
                **_arguments(np.random.default_rng([seed, attempt]), seed, money) | changes
            )
        except InputError:
            continue
    raise AssertionError


def _arguments(rng, seed, money):
    K, D, S, C, R = (
        rng.integers(1, 3),
        rng.integers(1, 4),
        rng.integers(1, 3),
        rng.integers(3),
        rng.integers(1, 4),
    )
    V, per_customer = S + C + R, seed % 2 == 1

    def draw(high, *shape):
        return high * (rng.integers(0, 3, shape) / 2 if seed % 5 == 0 else rng.random(shape))

    def with_gaps(costs):
        return np.where(rng.random(costs.shape) < 0.25 * (seed % 3 == 0), np.inf, costs)

    delivery, transfer = draw(600, K, V, D), draw(0.6, K, V, V)
    delivery[:, :S] += 900
    delivery[:, S : S + C] += 200
    transfer[:, :S, S + C :] += 0.5
    targets = (D,) if per_customer else (K, D)
    return {
        "n_sources": S,
        "n_central": C,
        "source": rng.integers(S, size=K),
        "mean": draw(10, K, D) * (rng.random((K, D)) < 0.85),
        "variance": draw(100, K, D) * (seed % 11 != 3),
        "lines": draw(1, K, D),
        "fixed_cost": money * draw(rng.choice([0, 60, 300]), V),
        "delivery_cost": money * with_gaps(delivery),
        "delivery_time": draw(3, V, D),
        "transfer_cost": money * with_gaps(transfer),
        "transfer_time": draw(2, V, V),
        "handling_cost": money * draw(1, K, V),
        "replenishment_lines": draw(1, K, V),
        "holding_cost": money * draw(8, K),
        "service_level": rng.choice([0.5, 0.9, 0.99], K),
        "reorder_interval": draw(6, K, V),
        "review_period": draw(1, V),
        "min_order": draw(rng.choice([0, 60, 150]), K, V),
        "lead_time_target": draw(2, *targets),
        "lead_time_penalty": money * draw(400, *targets),
        "penalty_per": "customer" if per_customer else "product",
        "min_regional": int(seed % 7 == 1),
        "max_regional": 1 if seed % 7 in (1, 2) else None,
        "forced_open": [int(rng.integers(S, V))] if seed % 13 == 4 else False,
        "forced_closed": [int(rng.integers(S, V))] if seed % 13 == 6 else False,
        "central_only": [0] if seed % 9 == 8 else False,
    }


def product_cost(problem, k, central, supplier, via):
    """For {customer: location}, and the set of regional centres that the central one feeds. No penalty."""
    p, total, flows = problem, 0.0, {}
    for i, j in supplier.items():
        total += p.delivery_cost[k, j, i] + p.weeks * p.lines[k, i] * p.handling_cost[k, j]
        for centre in [j] * (j >= p.n_sources) + [central] * (j in via):
            flows[centre] = flows.get(centre, 0) + np.array([p.mean[k, i], p.variance[k, i]])
    for j, (mean, variance) in flows.items():
        u = central if j in via else p.source[k]
        total += p.weeks * (
            mean * p.transfer_cost[k, u, j] + p.replenishment_lines[k, j] * p.handling_cost[k, u]
        )
        safety = NormalDist().inv_cdf(p.service_level[k]) * math.sqrt(
            variance * (p.transfer_time[u, j] + p.review_period[j])
        )
        total += p.holding_cost[k] * (max(p.reorder_interval[k, j] * mean, p.min_order[k, u]) / 2 + safety)
    return total


def penalty(problem, suppliers):
    p, total = problem, 0.0
    for i in range(p.shape[2]):
        times = {k: p.delivery_time[supplier[i], i] for k, supplier in enumerate(suppliers) if i in supplier}
        if p.penalty_per == "product":
            total += sum(
                p.lead_time_penalty[k, i] * max(t - p.lead_time_target[k, i], 0) for k, t in times.items()
            )
        elif times:
            usual = sum(p.mean[k, i] * t for k, t in times.items()) / p.mean[:, i].sum()
            total += p.lead_time_penalty[i] * max(usual - p.lead_time_target[i], 0)
    return total


def cheapest_feeds(problem, k, central, supplier):
    used = [j for j in set(supplier.values()) if problem.is_regional[j] and central is not None]
    choices = (
        {j for j, fed in zip(used, bits, strict=True) if fed} for bits in product([0, 1], repeat=len(used))
    )
    return min(product_cost(problem, k, central, supplier, via) for via in choices)


def cost_of_every_set(problem):
    """{open centres: least cost}, for the sets that can serve everyone."""
    p, (K, V, _), found = problem, problem.shape, {}
    for bits in product([False, True], repeat=V - p.n_sources):
        opened = np.array([False] * p.n_sources + list(bits))
        centrals, count = np.flatnonzero(opened & p.is_central).tolist(), (opened & p.is_regional).sum()
        if len(centrals) > 1 or (opened & p.forced_closed).any() or (p.forced_open & ~opened).any():
            continue
        if not p.min_regional <= count <= (V if p.max_regional is None else p.max_regional):
            continue
        options, central = [], centrals[0] if centrals else None
        for k in range(K):
            customers = np.flatnonzero(p.mean[k]).tolist()
            places = centrals if p.central_only[k] else [p.source[k], *np.flatnonzero(opened)]
            suppliers = (
                dict(zip(customers, map(int, js), strict=True))
                for js in product(places, repeat=len(customers))
            )
            options.append([(cheapest_feeds(p, k, central, s), s) for s in suppliers])
        totals = (
            sum(c for c, _ in chosen) + penalty(p, [s for _, s in chosen]) for chosen in product(*options)
        )
        if (best := min(totals, default=math.inf)) < math.inf:
            found[tuple(np.flatnonzero(opened).tolist())] = best + p.fixed_cost[opened].sum()
    return found


def tied(seed, K=5, D=6, R=3):
    """Too large to enumerate: a cheap, slow source, no central centre and no safety stock."""
    rng, V = np.random.default_rng(seed), 1 + R
    mean = rng.uniform(1, 10, (K, D))
    return TwoEchelonProblem(
        *(1, 0, 0, mean, 0, 0, [0, *rng.uniform(5, 30, R)]),
        delivery_cost=mean[:, None] * rng.uniform(1, 3, (K, V, D)),
        delivery_time=np.vstack([np.full(D, 3), rng.uniform(0, 1, (R, D))]),
        transfer_cost=0.04,
        handling_cost=0.1,
        replenishment_lines=rng.uniform(0, 2, (K, V)),
        lead_time_target=1.3,
        lead_time_penalty=150,
        penalty_per="customer",
    )


def optimum_by_mip(problem):
    """Of a problem from `tied`."""
    p, (K, V, D), mip = problem, problem.shape, highspy.Highs()
    mip.silent()
    mip.setOptionValue("mip_rel_gap", 0)
    opened = {j: mip.addBinary(p.fixed_cost[j]) for j in range(1, V)}
    setup = p.weeks * p.replenishment_lines * p.handling_cost[:, :1]
    stocked = {(k, j): mip.addBinary(setup[k, j]) for k in range(K) for j in opened}
    for (_, j), each in stocked.items():
        mip.addConstr(each <= opened[j])
    for i in range(D):
        time = 0
        for k in range(K):
            transfer = p.weeks * p.mean[k, i] * p.transfer_cost[k, 0] * (np.arange(V) > 0)
            lanes = [mip.addBinary(cost) for cost in p.delivery_cost[k, :, i] + transfer]
            mip.addConstr(sum(lanes) == 1)
            for j in opened:
                mip.addConstr(lanes[j] <= stocked[k, j])
            share = p.mean[k, i] / p.mean[:, i].sum()
            time += sum(lane * (share * p.delivery_time[j, i]) for j, lane in enumerate(lanes))
        mip.addConstr(time - mip.addVariable(obj=p.lead_time_penalty[i]) <= p.lead_time_target[i])
    mip.run()
    mip.resetGlobalScheduler(True)
    return mip.getObjectiveValue()


def tied_sets(seed):
    """An awkward problem with a penalty by customer, its network, and each set's places and least cost."""
    problem = awkward(2 * seed + 1)
    net, sets = Network.of(problem), cost_of_every_set(problem)
    places = np.arange(len(net.fixed))
    found = [((places == 0) | np.isin(places + problem.n_sources - 1, s), cost) for s, cost in sets.items()]
    return problem, net, found if len(net.lateness) else []
