"""The kernels that a bound rests on, against the Lagrangian function written out in plain Python."""

import itertools
import math

import numpy as np
import pytest

from netdesign import BranchAndPrice, RiskPoolingProblem, Run, Sqrt
from netdesign.colgen.relaxation.momentum import Momentum
from netdesign.colgen.relaxation.site_choice import SiteLimits
from netdesign.colgen.risk_pooling.kernels import depth_first
from netdesign.colgen.risk_pooling.paper.site_pricing import SitePricing
from netdesign.colgen.risk_pooling.relaxation import Node, PoolingRelaxation
from netdesign.engines.compiling.jit import kernel
from netdesign.heuristics.risk_pooling.paper import network as reference
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.models.risk_pooling.design import UNSERVED
from netdesign.operations.risk_pooling.decisions import UNDECIDED, Decisions
from netdesign.operations.risk_pooling.network import Network
from netdesign.pricing import LineSweep
from tests.networks import constrained_network, random_network


class Plain:
    """L(π, ρ, κ) from the problem's own arrays. A row is (assignment, customer)."""

    def __init__(self, problem, weight, served=(), banned=()):
        self.problem, self.weight, self.served, self.banned = problem, weight, dict(served), set(banned)
        P, self.J, self.n = problem.shape
        self.scenarios = [list(range(P))] if problem.shared_assignment else [[p] for p in range(P)]
        self.rows = list(itertools.product(range(len(self.scenarios)), range(self.n)))
        self.expected = problem.probability[:, None] * problem.mean

    def cost(self, p, j, i):
        problem = self.problem
        unit = np.where(problem.must_serve(), np.inf, np.nan_to_num(problem.unserved_cost, posinf=0))
        unit = unit if j == UNSERVED else problem.unit_cost[:, j]
        if (p, j, i) in self.banned or np.isinf(unit[self.scenarios[p], i]).any():
            return math.inf
        return sum(self.weight[s] * problem.mean[s, i] * unit[s, i] for s in self.scenarios[p])

    def missed(self, p, j, i):
        uncovered = self.problem.coverage and (j == UNSERVED or not self.problem.covers[j, i])
        return self.expected[self.scenarios[p], i].sum() / (self.expected.sum() or 1) if uncovered else 0.0

    def shares(self, p, j, required, optional):
        """The vertices of what a block may serve: sets, and under split demand those that one part fills."""
        problem, scenarios = self.problem, self.scenarios[p]
        demand, capacity = problem.mean[scenarios], problem.capacity[scenarios, j] * (1 + 1e-11)
        for taken in itertools.product([0.0, 1.0], repeat=len(optional)):
            y = np.isin(np.arange(self.n), required) * 1.0
            y[optional] = taken
            if len(scenarios) > 1 or (room := capacity[0] - demand[0] @ y) >= 0:
                yield y
                parts = optional if len(scenarios) == 1 and not problem.single_sourcing else ()
                for i in (i for i in parts if not y[i] and demand[0, i] > room):
                    yield y + (np.arange(self.n) == i) * room / demand[0, i]

    def block(self, p, j, paid, coverage, prices):
        problem, scenarios = self.problem, self.scenarios[p]
        free = [i for i in range(self.n) if (p, i) not in self.served]
        required = [i for i in range(self.n) if self.served.get((p, i)) == j or problem.own_customer[j] == i]
        room = problem.capacity[scenarios, j] - problem.mean[scenarios][:, required].sum(axis=1)
        fits = (problem.mean[scenarios] <= room[:, None] + 1e-9) | (not problem.single_sourcing) & (
            room[:, None] > 0
        )
        optional = [
            i for i in free if i not in required and self.cost(p, j, i) < math.inf and fits[:, i].all()
        ]
        best = math.inf
        for y in self.shares(p, j, required, optional):
            value = sum(
                y[i] * (self.cost(p, j, i) + coverage * self.missed(p, j, i) - paid[p, i] * (i in free))
                for i in np.flatnonzero(y)
            )
            load, variance = (np.outer(v @ y, np.ones(self.J)) for v in (problem.mean, problem.variance))
            stock = self.weight[:, None] * (problem.throughput_cost(load) + problem.variance_cost(variance))
            value += stock[scenarios, j].sum() * y.any()
            for s, price in enumerate(prices):
                value += price * ((load[s, j] and load[s, j] / problem.capacity[s, j]) - 1) if price else 0
            best = min(best, value)
        return best

    def reduced(self, j, paid, coverage=0.0, prices=()):
        return self.problem.fixed_cost[j] + sum(
            self.block(p, j, paid, coverage, prices) for p in range(len(self.scenarios))
        )

    def constant(self, paid, coverage):
        total = -coverage * (1 - self.problem.coverage)
        for p, i in self.rows:
            unserved = self.cost(p, UNSERVED, i) + coverage * self.missed(p, UNSERVED, i)
            decided = self.served.get((p, i), UNDECIDED)
            total += (
                min(paid[p, i], unserved) if decided == UNDECIDED else unserved if decided == UNSERVED else 0
            )
        return total


def random_node(seed):
    """A relaxation with any weights, some decided links, and multipliers of a telling size."""
    rng, problem = np.random.default_rng(seed), constrained_network(seed)
    weight = problem.probability if seed % 2 else rng.choice([0, 0.3, 2.0], problem.shape[0])
    network, served, banned = Network(problem, weight), {}, set()
    (P, J, n), decisions = network.shape, Decisions.none(network)
    for _ in range(0 if network.data.split else rng.integers(3)):
        p, j, i = rng.integers([0, UNSERVED, 0], [P, J, n]).tolist()
        usable = j == UNSERVED or decisions.state[j] != CLOSED
        if (
            rng.random() < 0.5
            and usable
            and (p, i) not in served
            and Plain(problem, weight, (), banned).cost(p, j, i) < np.inf
        ):
            decisions, served[p, i] = decisions.with_link(p * n + i, j), j
        elif (p, i) not in served:
            decisions, _ = decisions.without_link(p * n + i, j), banned.add((p, j, i))
    return network, decisions, Plain(problem, weight, served, banned), rng


def random_multipliers(relaxation, rng):
    network, at = relaxation.network, relaxation.named(rng.random(len(relaxation.at.flat)))
    at.flat[:] *= 3 * network.ceiling / network.rows / network.shape[1] * (rng.random(len(at.flat)) < 0.85)
    at.coverage[:] *= network.covering
    at.capacity[~np.isfinite(network.data.capacity[:, : at.capacity.shape[1]])] = 0
    return at


def test_reduced_costs_and_the_constant_term_are_those_of_the_derivation():
    checked = 0
    for seed in range(250):
        network, decisions, plain, rng = random_node(seed)
        with Run(network.problem) as run:
            relaxation = PoolingRelaxation(network, BranchAndPrice(), run)
            node = Node(decisions, random_multipliers(relaxation, rng))
            if relaxation.price(node, node.multipliers) == math.inf:
                continue
        at, close = node.multipliers, {"rel": 1e-7, "abs": 1e-9 * network.ceiling}
        paid, ours = at.assignment.reshape(-1, plain.n), relaxation.ascent.sites.reduced
        for j in np.flatnonzero(node.decisions.state != CLOSED):
            prices = at.capacity[j] if at.capacity.size else ()
            assert ours[j] == pytest.approx(plain.reduced(j, paid, at.coverage[0], prices), **close), seed
            checked += 1
        assert relaxation.ascent.trial.best_constant == pytest.approx(
            plain.constant(paid, at.coverage[0]), **close
        )
    assert checked > 400


def test_a_cheap_bound_is_one_and_the_subgradient_supports_the_function():
    cheap = 0
    for seed in range(150):
        network, decisions, plain, rng = random_node(seed)
        with Run(network.problem) as run:
            relaxation, slack = PoolingRelaxation(network, BranchAndPrice(), run), 1e-7 * network.ceiling
            node, sites = (
                Node(decisions, first := random_multipliers(relaxation, rng)),
                relaxation.ascent.sites,
            )
            if (value := relaxation.price(node, first)) == math.inf:
                continue
            first, slope = node.multipliers, relaxation.subgradient.flat.copy()
            # A second pricing nearby starts from what the first has left.
            second = relaxation.named(first.flat * rng.uniform(0.7, 1, len(slope)))
            node.value, later = -math.inf, relaxation.price(node, second, everywhere=False)
        at = relaxation.named(relaxation.ascent.momentum.best)
        for j in np.flatnonzero((node.decisions.state != CLOSED) & ~sites.solved):
            prices = at.capacity[j] if at.capacity.size else ()
            assert (
                sites.reduced[j]
                <= plain.reduced(j, at.assignment.reshape(-1, plain.n), at.coverage[0], prices) + slack
            )
            cheap += 1
        if not (network.capacitated or np.isfinite(network.data.unserved).any()):
            assert later <= value + slope @ (at.flat - first.flat) + slack, seed
    assert cheap > 20


def test_the_reference_prices_the_same_function():
    for problem in (each for each in map(random_network, range(60)) if each.infeasibility() is None):
        network, plain = reference.Network(problem), Plain(problem, problem.probability)
        paid = (
            np.random.default_rng(0).random(problem.mean.shape) * Network(problem).ceiling / problem.mean.size
        )
        with Run(problem) as run:
            bound = SitePricing(network, LineSweep(), run).price(paid)
        state = network.arrays.state
        reduced = [plain.reduced(j, paid) for j in np.flatnonzero(state != CLOSED)]
        chosen = (state[state != CLOSED] == OPEN) | np.less(reduced, 0)
        assert bound == pytest.approx(
            paid.sum() + np.sum(reduced, where=chosen), rel=1e-9, abs=1e-9 * paid.sum()
        )


@kernel
def price_densely(dense, room, state, status):
    return depth_first.price(dense, room, state, status)


def test_the_depth_first_kernel_prices_the_same_function():
    for seed in range(40):
        rng, (J, n), most = np.random.default_rng(seed), (5, 4), 1 + seed % 4
        fixed, costs, unserved = (
            rng.integers(9, size=J) * 1.0,
            rng.choice([0, 2, 5, np.inf], (J, n)),
            rng.choice([4, 30.0], n),
        )
        plain = Plain(
            RiskPoolingProblem(fixed, costs, 1, 0, None, Sqrt(0), unserved_cost=unserved), np.ones(1)
        )
        limits, state, paid = (
            SiteLimits.between(0, most, J),
            np.array([OPEN, CLOSED, FREE, FREE, FREE]),
            8 * rng.random(n),
        )
        room = depth_first.Room.around(Momentum.empty(np.ones(n)), limits)
        room.momentum.restart(paid)
        dense = depth_first.Dense(fixed, costs, 0 * paid, unserved, paid, limits)
        bound, _, cost = price_densely(dense, room, state, depth_first.Status(waiting=1, best=0, work_left=0))
        paid, opened = np.minimum(paid, unserved)[None], room.choice.chosen
        others = sorted(min(plain.reduced(j, paid), 0) for j in range(2, J))[: most - 1]
        assert bound == pytest.approx(plain.constant(paid, 0) + plain.reduced(0, paid) + sum(others))
        assert cost == fixed[opened].sum() + np.minimum(costs[opened].min(axis=0), unserved).sum()
