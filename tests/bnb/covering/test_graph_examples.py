"""Colouring and vehicle routing, against searches that share nothing with them."""

import itertools
import math
from functools import cache

import pytest

from examples.colouring import colouring, mycielski, queens, random_graph
from examples.vehicle_routing import routes_of, solomon, vehicle_routing
from tests.bnb.covering.test_kit import solve


def colourable(n, edges, k, colours=()):
    taken = {colours[a] for a, b in edges if b == len(colours)}
    options = set(range(min(k, max(colours, default=-1) + 2))) - taken
    return len(colours) == n or any(colourable(n, edges, k, (*colours, c)) for c in options)


@pytest.mark.parametrize(
    "graph", [mycielski(3), queens(4), (3, []), *(random_graph(13, seed / 7, seed) for seed in range(1, 7))]
)
def test_colouring_takes_the_fewest_colours(graph):
    n, edges = graph
    result = solve(colouring(n, edges), branching="ryan-foster", check_pricing=True)
    colour = {v: c for c, pick in enumerate(result.design.picks) for v in pick.pattern.uses}
    assert (result.status, sorted(colour)) == ("optimal", list(range(n)))
    assert all(colour[a] != colour[b] for a, b in edges)
    assert not colourable(n, edges, round(result.objective) - 1)


def test_pairs_of_high_prices_keep_the_tree_of_myciel4_small():
    result = solve(colouring(*mycielski(4)), branching="ryan-foster", node_limit=300)
    assert (result.status, result.objective) == ("optimal", 5)


def length(instance, route):
    """inf if it breaks a window or the capacity."""
    time, total = 0.0, 0.0
    for i, j in itertools.pairwise([0, *route, 0]):
        time = max(time + instance.service[i] + instance.distance[i][j], instance.ready[j])
        total += instance.distance[i][j] if time <= instance.due[j] else math.inf
    return total if sum(instance.load[j] for j in route) <= instance.capacity else math.inf


@pytest.mark.parametrize("seed", range(6))
def test_routing_matches_every_partition_into_routes(seed):
    instance = solomon(7, seed % 2, seed, width=40 + 50 * seed)._replace(capacity=60)

    @cache
    def shortest(left):
        lightest = itertools.accumulate(sorted(instance.load[j] for j in left))
        sizes = [k for k, load in enumerate(lightest, 1) if load <= instance.capacity]
        routes = (r for k in sizes for r in itertools.permutations(left, k) if min(left) in r)
        costs = ((length(instance, route), route) for route in routes)
        return min(cost + shortest(left - set(r)) for cost, r in costs if cost < math.inf) if left else 0.0

    result = solve(vehicle_routing(instance), check_pricing=True, gap=1e-7)
    assert (result.status, result.objective) == ("optimal", pytest.approx(shortest(frozenset(range(1, 8)))))
    assert sum(length(instance, route) for route in routes_of(result)) == pytest.approx(result.objective)
