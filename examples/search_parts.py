"""A stabilisation, a branching rule, a primal heuristic and a separator of your own, for `CoveringSearch`.

Run it with `python examples/search_parts.py`. The problem is to choose, at least cost, nodes of a graph that
touch all its edges: a pattern is a node, which is also its choice, and an edge is a demand.
"""

import itertools
import math
import random

import netdesign
from netdesign import Branch, Constraint, CoveringDesign, CoveringProblem, Pattern


class Averaging:
    """A `Stabilisation`: price halfway between the master's duals and the mean of its earlier ones."""

    def __init__(self):
        self.total, self.count = 0.0, 0

    def point(self, centre, duals, misprices):
        mean = (centre + self.total) / (1 + self.count)
        return duals if misprices else (mean + duals) / 2

    def update(self, centre, duals, subgradient):
        self.total, self.count = self.total + duals, self.count + 1


class MostFractional:
    """A `BranchingRule`: on the choice whose total is furthest from a whole number."""

    def branch(self, solution):
        choices = {key: n for key, n in solution.totals.items() if key not in solution.problem.demand}
        key = max(choices, key=lambda key: abs(choices[key] - round(choices[key])), default=None)
        if key is None or abs(choices[key] - round(choices[key])) < 1e-6:
            return None
        below = math.floor(choices[key])
        return [Branch([Constraint({key: 1}, "<=", below)]), Branch([Constraint({key: 1}, ">=", below + 1)])]


class RoundingUp:
    """A `PrimalHeuristic`: take the LP's patterns, the heaviest first, while they meet an open demand."""

    def design(self, solution):
        left, room, picks = dict(solution.problem.demand), dict(solution.problem.limits), []
        for group, pattern, _ in sorted(solution.picks, key=lambda pick: -pick[2]):
            while room[group] and any(left.get(key, 0) > 0 for key in pattern.uses):
                left.update({key: left[key] - n for key, n in pattern.uses.items() if key in left})
                room[group] -= 1
                picks.append((group, pattern, 1))
        return CoveringDesign(picks) if max(left.values()) <= 0 else None


class Triangles:
    """A `Separator`: of three nodes that are all joined, two are needed."""

    def separate(self, solution):
        edges, taken = solution.problem.demand, solution.totals
        for (a, b), (other, c) in itertools.product(edges, edges):
            if b == other and (a, c) in edges and taken[a] + taken[b] + taken[c] < 2:
                yield Constraint({a: 1, b: 1, c: 1}, ">=", 2)


def node_cover(n, density, seed=0) -> CoveringProblem:
    """On a random graph. An edge is a pair of nodes, the lower first."""
    rng = random.Random(seed)
    edges = [pair for pair in itertools.combinations(range(n), 2) if rng.random() < density]
    nodes = [Pattern(rng.randint(5, 9), {v: 1} | {e: 1 for e in edges if v in e}) for v in range(n)]

    def price(group, prices):
        return min(nodes, key=lambda pattern: pattern.reduced_cost(prices))

    return CoveringProblem(dict.fromkeys(edges, 1), {"nodes": n}, price, ceiling=9 * n, whole_costs=True)


if __name__ == "__main__":
    own = {"stabilisation": Averaging(), "branching": MostFractional(), "primal_heuristic": RoundingUp()}
    for settings in ({}, own, own | {"cuts": Triangles()}):
        result = netdesign.solve(node_cover(16, 0.4), **settings)
        root, nodes = result.stats["root_bound"], result.stats["nodes"]
        print(f"{result.status} at {result.objective:g}, root bound {root:g}, nodes {nodes}:", *settings)
