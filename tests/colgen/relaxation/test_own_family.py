"""A whole family on the shared parts: plain facility location, in a page."""

import itertools
from typing import NamedTuple

import numpy as np
import pytest

from netdesign import RiskPoolingDesign, RiskPoolingProblem, Run
from netdesign.bnb import parallel
from netdesign.bnb.branching import SiteBranching
from netdesign.bnb.tree import Tree
from netdesign.colgen.relaxation import subproblems, tuning
from netdesign.colgen.relaxation.bounding import Relaxation, Structure
from netdesign.colgen.relaxation.fixing import Fixing
from netdesign.colgen.relaxation.multipliers import zeros
from netdesign.colgen.relaxation.node import Node, SitesOnly
from netdesign.colgen.relaxation.site_choice import SiteLimits
from netdesign.colgen.relaxation.trial import Trial
from netdesign.engines.compiling.dispatch import implements
from netdesign.engines.compiling.jit import inner_kernel
from netdesign.models.protocols import FREE, OPEN


class Paid(NamedTuple):
    flat: np.ndarray
    demand: np.ndarray


class Facilities(NamedTuple):
    fixed: np.ndarray
    costs: np.ndarray
    at: Paid
    subgradient: Paid


class Room(NamedTuple):
    meter: subproblems.Meter


@implements(subproblems.project, Facilities)
@inner_kernel
def project(sub):
    pass


@implements(subproblems.price_site, Facilities)
@inner_kernel
def price_site(sub, scratch, j, accuracy):
    reduced, scratch.meter.work = sub.fixed[j], scratch.meter.work + len(sub.at.demand)
    for i, paid in enumerate(sub.at.demand):
        reduced += min(sub.costs[j, i] - paid, 0.0)
    return reduced


@implements(subproblems.constant_term, Facilities)
@inner_kernel
def constant_term(sub):
    total = 0.0
    for paid in sub.at.demand:
        total += paid
    return total


@implements(subproblems.add_subgradient, Facilities)
@inner_kernel
def add_subgradient(sub, part, chosen, weight):
    for i, paid in enumerate(sub.at.demand):
        sub.subgradient.demand[i] = 1.0
        for j in chosen:
            sub.subgradient.demand[i] -= sub.costs[j, i] < paid


@implements(subproblems.finish_subgradient, Facilities)
@inner_kernel
def finish_subgradient(sub):
    return 1.0


class Location(Relaxation):
    def __init__(self, fixed, costs, most, run):
        limits, ceiling = SiteLimits.between(1, most, len(fixed)), 1 + fixed.sum() + costs.sum()
        structure = Structure(
            zeros=zeros(Paid, demand=costs.shape[1]), limits=limits, trial=Trial(), ceiling=ceiling
        )
        super().__init__(structure, Fixing(), run)
        self.subproblems = Facilities(fixed, costs, self.at, self.subgradient)

    def prepare(self, node, around, step):
        self.scale.demand[:] = self.subproblems.costs.mean()
        self.stake = self.scale.demand.sum()
        return True

    def new_scratch(self):
        return Room(subproblems.Meter())


class Worker:
    def __init__(self, *given):
        self.relaxation = Location(*given)
        self.branching = SiteBranching(self.relaxation)

    @property
    def work(self):
        return self.relaxation.work

    def expand(self, node, run):
        relaxation, (fixed, costs, *_) = self.relaxation, self.relaxation.subproblems
        relaxation.run = run
        relaxation.ascend(node, tuning.Effort(60, 0.3))
        self.branching.learn(node)
        relaxation.conclude(node)
        if relaxation.settled(node):
            return []
        if len(sites := node.free_sites()):
            return self.branching.split(node, relaxation.opened, sites, strong=None)
        opened, node.floor = node.decisions.state == OPEN, np.inf
        if 1 <= opened.sum() <= run.problem.max_open:
            run.offer(RiskPoolingDesign(opened, np.flatnonzero(opened)[costs[opened].argmin(axis=0)]))
            node.floor = fixed[opened].sum() + costs[opened].min(axis=0).sum()
        return []


def solve(fixed, costs, most, threads):
    with Run(RiskPoolingProblem(fixed, costs, 1, max_open=most), gap=0, threads=threads) as run:
        root = Node(SitesOnly(np.full(len(fixed), FREE)), zeros(Paid, demand=costs.shape[1]))
        parallel.ParallelSearch(Tree(run, [root]), lambda _: Worker(fixed, costs, most, run)).solve()
    return run.status, run.objective, run.bound, run.stats["nodes"], run.stats["pricing_passes"]


@pytest.mark.slow
def test_it_finds_and_proves_the_optimum_alike_on_any_number_of_threads(monkeypatch):
    for module, name in ((tuning, "SHARED"), (tuning, "WAKING"), (parallel, "SHORTEST_ROUND")):
        monkeypatch.setattr(module, name, 1)
    sets = np.array(list(itertools.product([False, True], repeat=9)))[1:]
    for seed in range(12):
        rng, most = np.random.default_rng(seed), 2 + seed % 5
        fixed, costs = rng.uniform(2, 9, 9), rng.choice([0.0, 1.0, 7.0], (9, 20))
        values = sets @ fixed + np.where(sets[:, :, None], costs, np.inf).min(axis=1).sum(axis=1)
        one = solve(fixed, costs, most, threads=1)
        assert one[:2] == ("optimal", pytest.approx(values[sets.sum(axis=1) <= most].min()))
        assert one == solve(fixed, costs, most, threads=3)
