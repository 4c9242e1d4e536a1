"""The Lagrangian bound of a supply network, written out in plain Python."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

from netdesign import Run
from netdesign.colgen.supply_network.decisions import Decisions
from netdesign.colgen.supply_network.relaxation import NetworkRelaxation, Node
from netdesign.colgen.supply_network.relaxed_network import RelaxedNetwork
from netdesign.models.protocols import CLOSED
from netdesign.operations.supply_network.graph import NONE
from netdesign.operations.supply_network.network import Network
from tests.proofs.plain_network import plain_optimum
from tests.proofs.supply_network import in_units, whole_numbers


def priced(seeds):
    """Random networks, each priced at random multipliers."""
    for seed in seeds:
        rng = np.random.default_rng([seed, 6])
        given = whole_numbers(rng)
        if (problem := in_units(given)).infeasibility() is None:
            with Run(problem, threads=1) as run:
                relaxed = RelaxedNetwork(Network(problem))
                relaxation = NetworkRelaxation(relaxed, run)
                at = relaxation.named(rng.uniform(-1, 2, len(relaxed.zeros.flat)))
                at.row[:] = relaxed.cheapest + rng.uniform(-2, 12, at.row.shape)
                node = Node(Decisions(relaxed.network.first_state), at, -math.inf)
                yield given, relaxation, relaxation.price(node, at)


def price(values, *place):
    return values[place] if values.size else 0.0


def best_flows(graph, at, state, p, j, z, products):
    """The most that a site of one size gains in a scenario, as an LP over all its arcs."""
    size, site, arcs, limits = graph.sizes[z], graph.sites[j], graph.arcs, graph.distances
    charge = graph.probability[p] * size.unit_cost + price(at.capacity, p, z) - price(at.minimum, p, z)
    gains, amounts, kinds = [0.0], [0.0], [0]
    for k in products:
        outflow, weight = graph.outflows[j, k], graph.weight[k]
        own = graph.probability[p] * outflow.unit_cost + price(at.outflow, p, j, k) + weight * charge
        own += at.row[p, outflow.row] if outflow.row != NONE else 0
        for a in range(outflow.first, outflow.end):
            row, cost = arcs.head[a], arcs.cost[a]
            if row < graph.demand_rows:
                distance = price(limits.lanes, arcs.source[a], k)
                cost += graph.delivery_rate[p, j] - weight * price(at.coverage, site.period) * (
                    distance <= limits.reach
                )
                cost += (
                    weight * at.mean_distance[site.period] * (distance - limits.mean)
                    if at.mean_distance.size
                    else 0
                )
            elif state[graph.rows.site[row]] == CLOSED:
                continue
            toll = weight * at.shared[p, arcs.shared[a]] if arcs.shared[a] != NONE else 0
            gains.append(at.row[p, row] - own - graph.probability[p] * cost - toll)
            amounts.append(min(graph.rows.amount[p, row], arcs.capacity[a]))
            kinds.append(k)
    of_product = np.equal.outer(range(len(graph.weight)), kinds) * 1.0
    by_weight = [graph.weight @ of_product] if site.joint else graph.weight[:, None] * of_product
    room = [*graph.outflows.capacity[j], *[size.capacity] * len(by_weight)]
    bounds = [(0, amount) for amount in amounts]
    return -linprog(-np.array(gains), np.vstack([of_product, by_weight]), room, bounds=bounds).fun


def reduced_cost(graph, at, state, j):
    site, outflows, scenarios = graph.sites[j], graph.outflows[j, :-1], range(len(graph.probability))
    money, values = 1 + price(at.budget, site.period), []
    lines = [[True, False] if outflow.fixed_cost else [True] for outflow in outflows]
    for z, paid in itertools.product(range(site.first_size, site.end_size), itertools.product(*lines)):
        size, value = graph.sizes[z], money * (graph.sizes[z].fixed_cost + outflows.fixed_cost @ paid)
        for p in scenarios:
            value += price(at.minimum, p, z) * size.minimum - price(at.capacity, p, z) * size.capacity
            value -= best_flows(graph, at, state, p, j, z, np.flatnonzero(paid))
        values.append(value)
    total = min(values) + price(at.change, j) - (price(at.change, site.later) if site.later != NONE else 0)
    for k, outflow in enumerate(outflows):
        total -= sum(price(at.outflow, p, j, k) * outflow.capacity for p in scenarios)
        if outflow.supply_capacity:
            margins = at.row[:, outflow.row] - graph.probability * outflow.supply_cost
            made = np.minimum(graph.rows.amount[:, outflow.row], outflow.supply_capacity)
            total -= max(margins.clip(min=0) @ made - money * outflow.supply_fixed_cost, 0)
    shared = slice(site.first_shared, site.end_shared)
    return total - (at.shared[:, shared] * graph.shared_capacity[shared]).sum()


def test_each_site_is_priced_as_an_lp_over_all_its_arcs_would():
    checked = 0
    for given, relaxation, bound in priced(range(90)):
        sites, graph = relaxation.ascent.sites, relaxation.network.graph
        at = relaxation.named(relaxation.ascent.momentum.best)
        for j in (
            np.flatnonzero(sites.state != CLOSED) if bound < math.inf and not given["single_sourcing"] else ()
        ):
            assert sites.reduced[j] == pytest.approx(reduced_cost(graph, at, sites.state, j), abs=1e-7)
            checked += 1
    assert checked > 100


def test_no_multipliers_give_a_bound_above_the_optimum():
    found = [(bound, plain_optimum(given)) for given, _, bound in priced(range(90, 170))]
    assert all(bound <= optimum + 1e-7 for bound, optimum in found)
    assert sum(optimum < math.inf for _, optimum in found) > 30
