"""The kernels that bound a day's saving, each against plain enumeration or a general LP solver."""

from functools import cache
from itertools import combinations, pairwise, permutations

import numpy as np
import pytest
from scipy.optimize import linprog

from netdesign.engines.compiling.jit import kernel
from netdesign.operations.transport.day_columns import Columns, price_loosely
from netdesign.operations.transport.day_cuts import Scratch, tighten
from netdesign.operations.transport.labelling import EXACT, connect, label_routes, set_prizes
from netdesign.operations.transport.route_pool import MOST_ROUTES, enumerate_above
from netdesign.operations.transport.routes import Routes
from netdesign.operations.transport.simplex import Packing, solve_relaxation
from tests.operations.transport.test_labelling import busy, one_day

ORDERS = 6


@kernel
def relax(lp, routes, n, count, work, with_cuts):
    if with_cuts:
        return tighten(lp, routes, n, 0, count, work)
    solve_relaxation(lp, routes, n, 0, count)
    return 0


def packings(sets, used=frozenset(), first=0):
    """Every choice of disjoint sets, by their positions."""
    yield []
    for k in range(first, len(sets)):
        if used.isdisjoint(sets[k]):
            yield from ([k, *rest] for rest in packings(sets, used | set(sets[k]), k + 1))


@pytest.mark.parametrize("with_cuts", [False, True])
def test_the_simplex_solves_the_relaxation_and_no_cut_removes_a_packing(with_cuts):
    n, found_cuts = 7, 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        fill = rng.uniform(0.2, 0.5, n)
        fitting = (s for size in (2, 3) for s in combinations(range(n), size) if fill[list(s)].sum() <= 1)
        sets = [s for s in fitting if rng.random() < 0.6]
        routes, lp = Routes.empty(len(sets), 3), Packing.empty(n, len(sets))
        for k, members in enumerate(sets):
            routes.members[k, : len(members)], routes.size[k] = members, len(members)
        routes.saving[:] = rng.uniform(3, 6, len(sets)).round(seed % 3) * (routes.size - 1)
        lp.fill[:n], lp.banned[:] = fill, 0
        lp.level[:n] = 1 if with_cuts or seed % 2 else rng.random(n)
        cuts = relax(lp, routes, n, len(sets), Scratch.empty(n), with_cuts)
        matrix = np.vstack([[[i in s for s in sets] for i in range(n)], lp.entries[:, :cuts].T])
        dual, level, found_cuts = lp.dual[: n + cuts], lp.level[: n + cuts], found_cuts + cuts
        assert dual @ level == pytest.approx(-linprog(-routes.saving, matrix, level).fun, abs=1e-6)
        assert min(dual.min(), (dual @ matrix - routes.saving).min()) > -1e-9
        for chosen in packings(sets) if cuts else ():
            assert (matrix[:, chosen].sum(axis=1) <= level).all()
    assert (found_cuts > 20) == with_cuts


@cache
def day_and_routes(seed):
    """A gathered day with its loose duals, and by truck type the saving of every way through its orders."""
    problem, loads = busy(seed, ORDERS)
    router = one_day(problem, loads)
    work = router.memory.own(Columns.empty, router.rates.max_stops)
    day, serves = work.day, np.ones(ORDERS, bool)
    price_loosely(router.remainders, 0, serves, router.miles, router.rates, day, work.nearest, work.dual)
    by_type = []
    for capacity, rate, minimum, drop in problem.tariff.trucks:
        by_type.append(savings := {})
        for stops in range(2, min(problem.tariff.max_stops, ORDERS) + 1):
            for way in permutations(range(ORDERS), stops):
                points = day.point[list(way)]
                miles = sum(problem.miles[leg] for leg in pairwise((0, *(1 + points))))
                if loads[points].sum() <= capacity:
                    charge = max(rate * miles, minimum) + drop * (stops - 1)
                    savings[way] = day.direct[list(way)].sum() - charge
    return router.rates, work, by_type


@pytest.mark.parametrize("seed", range(12))
def test_the_loose_duals_cover_every_routes_saving(seed):
    _, work, by_type = day_and_routes(seed)
    assert by_type[0]
    assert all(work.dual[list(way)].sum() >= gain - 1e-9 for each in by_type for way, gain in each.items())


@kernel
def price(work, n, rates, v, dual, least):
    """Labelling's best reduced saving for each stop, and the number of routes that pass `least`."""
    day, graph, labels = work.day, work.graph, work.labels
    connect(graph, day, n)
    truck = set_prizes(graph, day, n, rates.trucks[v], rates.max_stops, dual)
    most = label_routes(graph, labels, truck, day, n, work.nearest, EXACT, n)[0]
    count, _, complete = enumerate_above(
        work.pool, 0, MOST_ROUTES, graph, labels, day, n, rates.trucks, truck, dual[n:], least
    )
    return most, count, complete


def test_labelling_finds_the_best_reduced_saving_and_enumeration_every_route_within_a_gap():
    paying = 0
    for seed in range(12):
        (rates, work, by_type), rng = day_and_routes(seed), np.random.default_rng(seed)
        for v, savings in enumerate(by_type):
            dual = np.append(rng.uniform(0, 0.5, ORDERS) * work.day.direct[:ORDERS], rng.uniform(0, 10))
            reduced = {w: gain - dual[list(w)].sum() - dual[-1] * (len(w) - 1) for w, gain in savings.items()}
            work.labels.gain[:], work.pool.bucket[:], work.pool.cuts.sets[0] = 0, -1, 1
            most, count, complete = price(work, ORDERS, rates, v, dual, -20.0)
            assert most == pytest.approx(max([0, *(gain / len(way) for way, gain in reduced.items())]))
            routes = work.pool.routes
            listed = {frozenset(routes.members[k, : routes.size[k]].tolist()) for k in range(count)}
            wanted = {frozenset(way) for way, gain in reduced.items() if gain > -20 and savings[way] > 0}
            assert complete
            assert wanted <= listed <= {frozenset(way) for way, gain in reduced.items() if gain > -20}
            paying += most > 0
    assert paying > 5
