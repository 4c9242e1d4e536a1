"""The two-echelon Lagrangian function, against the same written out in plain Python."""

import itertools

import numpy as np
import pytest

from netdesign.colgen.two_echelon.relaxation import (
    DIRECT,
    VIA,
    Multipliers,
    PrimalSums,
    Region,
    Workspace,
    relax,
)
from netdesign.engines.compiling.jit import kernel
from tests.echelons import tied_sets


@kernel
def relaxed(net, region, at, work, slope, sums):
    return relax(net, region, at, work, slope, sums, 1.0)


def best_set(terms, theta, gains, variances):
    sets = np.array(list(itertools.product([False, True], repeat=len(gains))))
    values = np.where(sets, gains, 0).sum(axis=1) + terms.safety * np.sqrt(sets @ variances)
    return terms.setup + theta * terms.floor + values.min()


def plain(net, region, at):
    central, total = region.central, net.fixed[region.central] + at.supply.sum()
    lanes = net.cost - at.supply + (at.penalty[net.customer] * net.lateness if len(net.lateness) else 0)
    worth, total = net.fixed.copy(), total + lanes[0].clip(max=0).sum()
    for k, own in enumerate(map(slice, net.starts, net.starts[1:])):
        hub, mean, variance = net.terms[k, central, 0], net.mean[own], net.variance[own]
        passing = (
            (hub.linear + hub.cycle) * mean + at.stock[own] if central and hub.setup < np.inf else np.inf
        )
        total += (lanes[central, own] + passing).clip(max=0).sum()
        if central:
            theta = at.order[k, central, DIRECT]
            total += min(best_set(hub, theta, -at.stock[own] - theta * hub.cycle * mean, variance), 0)
        for j in range(net.first_regional, len(worth)):
            values = [0.0]
            for mode, extra in ((DIRECT, 0), (VIA, passing)):
                terms, theta = net.terms[k, j, central * mode], at.order[k, j, mode]
                gains = lanes[j, own] + (terms.linear + (1 - theta) * terms.cycle) * mean + extra
                values.append(best_set(terms, theta, gains, variance) if np.isfinite(extra).all() else 0)
            worth[j] += min(values)
    places = range(net.first_regional, len(worth))
    sets = (s for size in range(region.fewest, region.most + 1) for s in itertools.combinations(places, size))
    return total + min(worth[list(s)].sum() for s in sets)


def test_the_bound_at_any_multipliers_is_that_of_the_derivation():
    for seed in range(60):
        net, rng = tied_sets(seed)[1], np.random.default_rng(seed)
        places, at = len(net.fixed), Multipliers.of(net)
        at.flat[:] = rng.random(len(at.flat))
        at.supply[:] *= 3 * net.cost.max(where=net.cost < np.inf, initial=1)
        at.stock[:] = (at.stock - 0.3) * at.supply
        modes, fewest = np.ones((*net.terms.shape[:2], 3), bool), min(seed % 2, places - net.first_regional)
        none, every = np.zeros(places, bool), np.ones(places, bool)
        region = Region(int(rng.integers(net.first_regional)), none, every, fewest, fewest + seed % 3, modes)
        sums = PrimalSums(np.zeros(places), np.zeros(modes.shape), np.zeros(net.cost.shape))
        found = relaxed(net, region, at, Workspace.empty(net), Multipliers.of(net), sums)
        assert found == pytest.approx(plain(net, region, at), rel=1e-9, abs=1e-7), seed
