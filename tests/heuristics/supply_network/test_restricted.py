import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from netdesign import generate
from netdesign.engines.backend import Backend
from netdesign.engines.highs import HighsProgram
from netdesign.engines.program import Solution
from netdesign.engines.run import Run
from netdesign.heuristics.supply_network.restricted import solve_restricted
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.operations.supply_network.flows import Flows, all_flows, count_flows, wanted_rows
from tests.proofs.plain_network import plain_optimum
from tests.proofs.supply_network import in_units, whole_numbers

REGION = generate.supply_network(3, 4, 15, 2, seed=1)
POOLED = generate.supply_network(2, 3, 6, 1, seed=1, pooling=True)


def restricted(problem, state, flows=None, backend="highs", time_limit=None, **limits):
    state = np.broadcast_to(state, len(problem.site_ids))
    with Run(problem, time_limit, gap=1e-7) as run:
        found = solve_restricted(problem, run, Backend(backend, run), state, flows, **limits)
        assert (run.design, run.bound, run.history) == (None, -math.inf, [])
    return found


def every_flow(problem):
    wanted, usable = (
        wanted_rows(problem.arrays, problem.single_sourcing),
        np.ones(len(problem.site_ids), bool),
    )
    flows = all_flows(problem.arrays, wanted, usable)
    assert count_flows(problem.arrays, wanted, usable) == sum(map(len, flows))
    return flows


def test_decided_sites_and_dropped_lanes_give_the_optimum_of_the_problem_that_states_them(backend):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        problem = in_units(given := whole_numbers(rng))
        lanes, flows = problem.arrays.lanes, every_flow(problem)
        state = rng.choice([FREE, OPEN, CLOSED], len(problem.site_ids), p=[0.5, 0.4, 0.1])
        dropped = rng.random(len(lanes.site)) < 0.15
        kept = flows.deliveries[~dropped[flows.deliveries[:, 2]]]
        shuffled = Flows(rng.permutation(np.vstack([kept, kept[:3]])), flows.transfers[::-1])
        found = restricted(problem, state, shuffled, backend)

        for site, decided in zip(given["sites"], state, strict=True):
            site["forced_open"] |= bool(decided == OPEN)
            site["forced_closed"] |= bool(decided == CLOSED)
        gone = {
            (problem.site_ids[j], problem.customer_ids[i])
            for j, i in zip(lanes.site[dropped], lanes.customer[dropped], strict=True)
        }
        given["lanes"] = [row for row in given["lanes"] if (row["site"], row["customer"]) not in gone]
        best = pytest.approx(plain_optimum(given), rel=1e-6, abs=1e-6)
        assert (found.cost, found.bound) == (best, best), seed
        assert found.design is None or problem.evaluate(found.design).objective == found.cost


@pytest.mark.parametrize("problem", [REGION, POOLED], ids=["linear", "pooled"])
def test_a_cutoff_is_the_bound_if_nothing_is_cheaper(problem, backend):
    best = restricted(problem, FREE, None, backend).cost
    for share in (0.5, 0.999):
        assert share * best <= restricted(problem, FREE, None, backend, cutoff=share * best).bound <= best
    assert restricted(problem, FREE, None, backend, cutoff=1.001 * best).cost == pytest.approx(best, 1e-6)


def test_with_every_site_decided_it_is_an_lp(monkeypatch):
    wholes, solve = [], HighsProgram.solve_integer
    monkeypatch.setattr(
        HighsProgram,
        "solve_integer",
        lambda *given, **named: wholes.append(given[1]) or solve(*given, **named),
    )
    found = restricted(REGION, OPEN)
    assert [len(each) for each in wholes] == [0]
    assert found.bound == pytest.approx(found.cost, 1e-9)


def test_a_node_limit_ends_it_with_a_true_bound():
    best, first = restricted(POOLED, FREE), restricted(POOLED, FREE, node_limit=1)
    assert first.bound <= best.cost <= first.cost * (1 + 1e-7)
    assert 0 < first.work <= best.work


def test_nothing_is_concluded_from_a_stop_or_an_engine_in_doubt(monkeypatch):
    assert restricted(REGION, FREE, time_limit=0)[:3] == (None, math.inf, -math.inf)
    monkeypatch.setattr(HighsProgram, "solve_integer", lambda *_, **__: Solution(trusted=False))
    assert restricted(REGION, FREE)[:3] == (None, math.inf, 0)


def test_threads_repeat_each_other(backend):
    states = [np.where(np.arange(7) == 3 + n % 2, FREE, OPEN) for n in range(6)]
    with Run(REGION) as run, ThreadPoolExecutor(3) as pool:
        engines = Backend(backend, run)
        found = list(pool.map(lambda state: solve_restricted(REGION, run, engines, state), states))
    assert found == [restricted(REGION, state, None, backend) for state in states[:2]] * 3
    assert found[0].design is not None
