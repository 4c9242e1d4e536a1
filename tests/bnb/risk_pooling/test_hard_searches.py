"""The parts of the default search that only large or hard problems reach."""

from functools import partial

import numpy as np
import pytest

import netdesign
from netdesign import BranchAndPrice, CompactModel, RiskPoolingProblem
from netdesign.bnb import parallel
from netdesign.colgen.risk_pooling.relaxation import Node, PoolingRelaxation
from netdesign.engines.parallel.threads import for_each
from netdesign.heuristics.risk_pooling.siting import SiteSearch
from netdesign.models.protocols import CLOSED
from netdesign.operations.risk_pooling import listing
from netdesign.operations.risk_pooling.core import Core, apply_decisions
from netdesign.operations.risk_pooling.decisions import Decisions
from netdesign.operations.risk_pooling.network import Network

HIGHS = BranchAndPrice(backend="highs")


def sparse(seed, sites, customers, reached, **options):
    """Each customer is in reach of a few sites, and the sites cost far more than the lanes."""
    rng = np.random.default_rng(seed)
    near = rng.random((sites, customers)).argsort(axis=0) < reached
    return RiskPoolingProblem(3000, np.where(near, rng.integers(0, 5, near.shape), np.inf), 1, **options)


@pytest.mark.parametrize("seed", range(6))
def test_lanes_listed_in_parts_are_those_below_the_limit(seed, monkeypatch):
    monkeypatch.setattr(listing, "PART", 7)
    rng, (P, J, n) = np.random.default_rng(seed), (2, 9, 11)
    unit, mean = rng.choice([1, 2, 3, np.inf], (P, J, n)), rng.integers(1, 5, (P, n))
    unit[:, 0] = 3
    network = Network(RiskPoolingProblem(1, unit, mean, capacity=[np.inf, 3][seed % 2]))
    decisions = Decisions.none(network).with_sites(rng.integers(1, J), CLOSED)
    allowed = (decisions.state != CLOSED)[:, None] & (mean <= [np.inf, 3][seed % 2])[:, None]
    if seed % 3 == 0:
        decisions, allowed[1, 0, 2] = decisions.without_link(n + 2, 0), False
    core, within, costs = (
        Core.empty(network).with_room(1, False),
        rng.uniform(0, 6, P * n),
        unit * mean[:, None] / P,
    )
    links = decisions.served, network.link_costs(decisions.served), decisions.banned
    assert apply_decisions(network.data, core, decisions.state, *links)
    with netdesign.Run(network.problem, threads=2) as run:
        core = listing.listed(network, core, decisions, within, partial(for_each, run.workers, 2), True)
    j, p, i = np.nonzero((allowed & (costs < within.reshape(P, 1, n))).swapaxes(0, 1))
    assert np.diff(core.starts).tolist() == np.bincount(j * P + p, minlength=J * P).tolist()
    assert core.rows[: len(j)].tolist() == (p * n + i).tolist()
    assert core.costs[: len(j)] == pytest.approx(costs[p, j, i])


@pytest.mark.parametrize("seed", range(4))
def test_swaps_under_penalties_find_the_best_cover_and_keep_the_limits(seed):
    groups = {"site_groups": ["a"] * 8 + ["b"] * 22, "group_limits": {"a": (1, 2)}} if seed % 2 else {}
    problem = sparse(seed, 30, 40, 6, forced_open=np.arange(30) == seed, **groups)
    network, rng, best = Network(problem), np.random.default_rng(seed), HIGHS.solve(problem, gap=0)
    assert best.objective == pytest.approx(CompactModel(backend="highs").solve(problem, gap=0).objective)
    start = np.isin(np.arange(30), [seed, *range(30 - best.design.open.sum(), 30)])
    with netdesign.Run(problem) as run:
        relaxation = PoolingRelaxation(network, HIGHS, run)
        node = Node(Decisions.none(network), relaxation.named(np.full(41, 9.0)))
        relaxation.load(node)
        sites = SiteSearch(network, relaxation.core, node.decisions.state, 0.0, start.sum())
        found = sites.cover(run, rng, start, 2e7, fewer=True)
    assert found[seed]
    assert network.counts.allow(found)
    assert 3000 * found.sum() + problem.unit_cost[0, found].min(axis=0).sum() == best.objective


def test_a_long_search_takes_on_workers_and_still_repeats_on_any_number_of_threads(monkeypatch):
    problem = sparse(0, 80, 80, 8)
    expected = HIGHS.solve(problem, gap=0)
    monkeypatch.setattr(parallel, "LONG_SEARCH", 0)
    monkeypatch.setattr(parallel, "NODES_TO_JOIN", 1)
    one, many = (HIGHS.solve(problem, gap=0, threads=threads) for threads in (1, 5))
    assert one.objective == pytest.approx(expected.objective)
    assert (one.design, one.bound, one.stats["nodes"]) == (many.design, many.bound, many.stats["nodes"])
    assert one.stats["workers"] > parallel.WORKERS
