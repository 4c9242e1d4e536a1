"""Small random lane problems, and a window written out plainly from the paper's (5)."""

import itertools
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

from netdesign import BalanceWarning, InputError, LaneProblem


def random_lanes(seed, **options):
    """Each seed mixes its own sizes, delays, zeros, ties, forbidden links and scales."""
    rng = np.random.default_rng(seed)
    T, K, S, W, D = rng.integers((1, 1, 1, 0, 1), (7, 3, 4, 3, 5))
    N = S + W + D
    supply, demand = rng.uniform(0, 4 * D / S, (T, K, S)), rng.uniform(0, 4, (T, K, D))
    costs, holding = rng.uniform(0.2, 2, (N, N)), rng.uniform(0, 1, W)
    penalty = 10 ** rng.uniform(-2, 2, [(K, 1), (D,), (K, D)][rng.integers(3)])
    if rng.random() < 0.3:
        supply, demand, costs, holding = (v.round() for v in (supply, demand, costs, holding))
    if rng.random() < 0.3:
        supply, demand, penalty = (v * (rng.random(v.shape) < 0.6) for v in (supply, demand, penalty))
    forbidden, money = rng.random((N, N)) < rng.choice([0, 0.3]), rng.choice([1, 1, 1e-6, 1e6])
    named = {
        "horizon": rng.integers(1, 5),
        "delay": rng.integers(0, 4, W),
        "truck_capacity": rng.choice([1, 2.5]),
    }
    named |= {"initial_inventory": rng.integers(0, 3, (K, W)), "initial_backlog": rng.integers(-2, 3, (K, D))}
    with warnings.catch_warnings(action="ignore", category=BalanceWarning):
        for table in (np.where(forbidden, np.inf, costs), costs):
            try:
                return LaneProblem(
                    supply, demand, table * money, holding * money, penalty * money, **named | options
                )
            except InputError:
                continue
    raise AssertionError


class PlainWindow:
    """Day t's window after the days that `run` records, as rows over named variables."""

    def __init__(self, problem, run, t):
        (S, W, D), K = problem.counts, problem.supply.shape[1]
        self.days, self.links = (
            range(t, min(t + problem.horizon, len(problem.supply))),
            list(map(tuple, run.pairs)),
        )
        self.linear, self.squares, self.rows = {}, {}, []
        for q, k in itertools.product(self.days, range(K)):
            x = {(i, j): ("x", q, k, i, j) for i, j in self.links}
            self.linear |= {x[link]: problem.link_cost[link] / problem.truck_capacity for link in x}
            for i in range(S):
                self.rows.append(({x[link]: 1 for link in x if link[0] == i}, problem.supply[q, k, i]))
            for w in range(W):
                self.linear["y", q, k, w], sent = problem.holding_cost[w], q - problem.delay[w]
                row = {("y", q, k, w): 1} | {x[link]: 1 for link in x if link[0] == S + w}
                known = run.flows[sent, k, :, S + w].sum() if 0 <= sent < t else 0
                row |= {("x", sent, k, i, j): -1 for i, j in x if j == S + w and sent >= t}
                if q > t:
                    row["y", q - 1, k, w] = -1
                else:
                    known += run.inventory[t - 1, k, w] if t else problem.initial_inventory[k, w]
                self.rows.append((row, known))
            for j in range(D):
                self.squares["b", q, k, j], known = problem.backlog_cost[k, j], problem.demand[q, k, j]
                row = {("b", q, k, j): 1} | {x[link]: 1 for link in x if link[1] == S + W + j}
                if q > t:
                    row["b", q - 1, k, j] = -1
                else:
                    known += run.backlog[t - 1, k, j] if t else problem.initial_backlog[k, j]
                self.rows.append((row, known))
        self.today = {("x", t, k, i, j): run.flows[t, k, i, j] for k in range(K) for i, j in self.links}
        self.money = max(*self.linear.values(), *self.squares.values()) or 1

    def optimum(self, as_shipped=False):
        """The least cost with linear transport costs; `as_shipped` fixes the first day to the run's."""
        fixed = self.today if as_shipped else {}
        names = [name for name in (*self.linear, *self.squares) if name not in fixed]
        rows = [(row, rhs) for row, rhs in self.rows if set(row) - set(fixed)]
        matrix = np.array([[row.get(name, 0.0) for name in names] for row, _ in rows], order="F")
        rhs = np.array([rhs - sum(v * fixed.get(name, 0) for name, v in row.items()) for row, rhs in rows])
        cost, squares = (
            np.array([d.get(name, 0.0) for name in names]) / self.money for d in (self.linear, self.squares)
        )
        piqp = pytest.importorskip("piqp")
        solver = piqp.DenseSolver()
        solver.settings.infeasibility_threshold = 1e9
        lower = np.array([-np.inf if name[0] == "b" else -1e-11 for name in names])
        solver.setup(np.asfortranarray(np.diag(2 * squares)), cost, matrix, rhs, x_l=lower)
        assert solver.solve() == piqp.PIQP_SOLVED
        self.plan = dict(zip(names, solver.result.x, strict=True))
        return solver.result.info.primal_obj * self.money + sum(
            self.linear[name] * v for name, v in fixed.items()
        )

    def optimum_with_trucks(self, problem, as_shipped=False):
        from pyscipopt import Model, quicksum

        model, capacity = Model(), problem.truck_capacity
        model.hideOutput()
        v = {
            name: model.addVar(obj=(name[0] == "y") * cost / self.money) for name, cost in self.linear.items()
        }
        for name, penalty in self.squares.items():
            v[name] = model.addVar(lb=None)
            model.addCons(v[name] * v[name] <= model.addVar(obj=penalty / self.money))
        for row, rhs in self.rows:
            model.addCons(quicksum(sign * v[name] for name, sign in row.items()) == rhs)
        for q, link in itertools.product(self.days, self.links):
            trucks = model.addVar(vtype="I", obj=problem.link_cost[link] / self.money)
            model.addCons(
                quicksum(v["x", q, k, *link] for k in range(problem.supply.shape[1])) <= capacity * trucks
            )
        for name, flow in self.today.items() if as_shipped else ():
            model.addCons(v[name] == float(flow))
        model.optimize()
        return model.getObjVal() * self.money


def plain_cost(problem, links):
    """Solve each day's plain window, and carry out its first day. Ties between plans fall as they may."""
    (_, W, D), (T, K, _), total = problem.counts, problem.supply.shape, 0.0
    run = SimpleNamespace(
        pairs=np.argwhere(links),
        flows=np.zeros((T, K, *links.shape)),
        inventory=np.zeros((T, K, W)),
        backlog=np.zeros((T, K, D)),
    )
    records = {"x": run.flows, "y": run.inventory, "b": run.backlog}
    for t in range(T):
        (window := PlainWindow(problem, run, t)).optimum()
        for name, value in window.plan.items():
            if name[1] == t:
                records[name[0]][name[1:]] = value
                total += window.linear.get(name, 0) * value + window.squares.get(name, 0) * value**2
    return total


def enumerated_frontier(problem, cost=plain_cost):
    """The least cost for each number of links, over every admissible topology."""
    (S, W, _), pairs, best = problem.counts, np.argwhere(np.isfinite(problem.link_cost)), {}
    for chosen in itertools.product([False, True], repeat=len(pairs)):
        links = np.zeros(problem.link_cost.shape, bool)
        links[tuple(pairs.T)] = chosen
        if links[: S + W].any(axis=1).all() and links[:, S:].any(axis=0).all():
            best[sum(chosen)] = min(best.get(sum(chosen), np.inf), cost(problem, links))
    return best
