"""A pricer of your own, shown on site capacities. Run it with `python examples/site_capacities.py`.

To solve such a network, give `RiskPoolingProblem` a `capacity`. Start from here for a rule that it lacks.
"""

import numpy as np

import netdesign
from netdesign import CoveringProblem, Pattern, RiskPoolingDesign, RiskPoolingProblem


def with_capacities(problem: RiskPoolingProblem, capacity) -> CoveringProblem:
    """No site may serve more mean demand than its capacity in any scenario."""
    if (
        problem.constrained
        or problem.self_service
        or problem.shared_assignment
        or (problem.forced_open | problem.forced_closed).any()
    ):
        raise ValueError("this example has no self-service, shared assignment, forced sites or constraints")
    P, J, n = problem.shape
    capacity, weight = np.broadcast_to(capacity, J), problem.probability[:, None] * problem.mean
    lanes = problem.unit_cost * np.where(np.isinf(problem.unit_cost), 1, weight[:, None])

    def pooling(p, j, mean, variance):
        G, H = (f.row(p, (P, J)).row(j, (J,)) for f in (problem.throughput_cost, problem.variance_cost))
        return problem.probability[p] * (G(mean) + H(variance))

    def best_set(p, j, linear):
        # Each set is a row: its linear cost, mean and variance, then a mark for each customer in it.
        sets = np.zeros((1, 3 + n))
        for i in np.flatnonzero(linear < 0):
            customer = [linear[i], problem.mean[p, i], problem.variance[p, i], *(np.arange(n) == i)]
            more = sets + customer
            sets = np.vstack([sets, more[more[:, 1] <= capacity[j]]])
            sums = sets[:, None, :3]
            beaten = (sums <= sets[:, :3]).all(axis=2) & (sums < sets[:, :3]).any(axis=2)
            sets = sets[~beaten.any(axis=0)]
        pooled = pooling(p, j, sets[:, 1], sets[:, 2]) * sets[:, 3:].any(axis=1)
        best = (sets[:, 0] + pooled).argmin()
        return np.flatnonzero(sets[best, 3:]).tolist(), pooled[best]

    def price(j, prices):
        # A pattern is all that one site does. (p, i) is a demand, and the link (p, i, j) a choice.
        cost, uses = problem.fixed_cost[j], {}
        for p in range(P):
            members, pooled = best_set(p, j, lanes[p, j] - [prices[p, i] + prices[p, i, j] for i in range(n)])
            cost += lanes[p, j, members].sum() + pooled
            uses |= {key: 1 for i in members for key in ((p, i), (p, i, j))}
        return Pattern(cost, uses)

    stocks = sum(pooling(p, j, problem.mean[p].sum(), problem.variance[p].sum()) for p, j in np.ndindex(P, J))
    ceiling = problem.fixed_cost.sum() + lanes[np.isfinite(lanes)].sum() + stocks
    return CoveringProblem(dict.fromkeys(np.ndindex(P, n), 1), dict.fromkeys(range(J), 1), price, ceiling)


def design_of(problem: RiskPoolingProblem, result) -> RiskPoolingDesign:
    opened, assignment = np.zeros(problem.shape[1], bool), np.zeros(problem.mean.shape, int)
    for j, pattern, _ in result.design.picks:
        opened[j] = True
        for key in pattern.uses:
            assignment[key[:2]] = j
    return RiskPoolingDesign(opened, assignment)


if __name__ == "__main__":
    problem = netdesign.generate.risk_pooling(12, 2, beta=0.001, sites=6, self_service=False)
    free, tight = netdesign.solve(problem), netdesign.solve(with_capacities(problem, 3000))
    print(f"no capacities: {free.objective:,.2f}, {free.design.describe()}")
    print(f"3,000 a site:  {tight.objective:,.2f}, {design_of(problem, tight).describe()}, {tight.status}")
