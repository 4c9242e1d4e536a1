import pickle
from dataclasses import replace

import numpy as np
import pytest

import netdesign
from netdesign import InputError, RouteModel, TabuSearch, Tariff, evaluate
from netdesign.comparison.fingerprint import fingerprint
from tests.transport import awkward, best_profit, profit, simple

WITH_VANS = Tariff([400, 50], [1.5, 0.9], 0, 0, np.inf)
CHEAPEST = replace(WITH_VANS, full_trucks="cheapest")


def mixed(seed, **sizes):
    """Three truck types, of which the miles decide the cheapest."""
    problem, demand = awkward(seed, **sizes)
    trucks = {"capacity": [100, 60, 45], "rate_per_mile": [2, 1.5, 1], "minimum_charge": [60, 40, 120]}
    tariff = replace(problem.tariff, **trucks, drop_charge=10, full_trucks="cheapest")
    return problem.changed(tariff=tariff), 2 * demand


def test_one_trailer_takes_what_eight_vans_would_and_the_old_rule_says_so():
    old, new = (evaluate(simple(tariff=t), [0, 0, 0], demand=[390, 0, 0]) for t in (WITH_VANS, CHEAPEST))
    assert [(r.mode, r.truck, r.cost) for r in new.routes()] == [("single_stop", 0, 150)]
    assert (new.objective - old.objective, new.caveat) == (8 * 90 - 150, "")
    assert 'full_trucks="cheapest" would save this design 570.00 in freight' in old.caveat
    for solver in (RouteModel(demand=[390, 0, 0], backend="highs"), TabuSearch(demand=[390, 0, 0])):
        assert solver.solve(simple(tariff=WITH_VANS)).notes == (old.caveat,)


def test_there_is_no_note_where_the_cheapest_mix_saves_nothing():
    assert not evaluate(simple(tariff=WITH_VANS), [0, 0, 0], demand=[420, 30, 0]).caveat


@pytest.mark.parametrize("seed", range(30))
def test_the_cheapest_mix_matches_enumeration_and_delivers_each_order(seed):
    problem, demand = mixed(seed, points=5)
    design = problem.simple_design()
    found = evaluate(problem, design, demand=demand)
    assert found.objective == pytest.approx(profit(problem, demand, design.assignment))
    stops, loads = (
        [x for route in found.routes() for x in getattr(route, part)] for part in ("stops", "loads")
    )
    assert np.bincount(np.array(stops, int), loads, 5) == pytest.approx(demand[0, 0])


@pytest.mark.parametrize("method", ["decomposition", "mip"])
@pytest.mark.parametrize("seed", range(10))
def test_m1_matches_enumeration_where_an_orders_rest_depends_on_its_depot(seed, method):
    problem, demand = mixed(seed, depots=2, points=4, days=1)
    result = RouteModel(demand=demand, method=method, backend="highs").solve(problem, gap=0)
    best = pytest.approx(best_profit(problem, demand), abs=1e-5)
    assert (result.objective, result.bound) == (best, best)


@pytest.mark.parametrize("seed", range(20))
def test_another_type_never_makes_an_order_dearer_on_its_own(seed):
    rng = np.random.default_rng(seed)
    trucks, demand = rng.uniform([20, 0, 0, 0], [200, 2, 150, 1], (3, 4)), rng.uniform(0, 600, (5, 1, 3))
    tariffs = (Tariff(*trucks[:types].T, 40, 1, 0.05, 1, full_trucks="cheapest") for types in (1, 2, 3))
    profits = [evaluate(simple(tariff=tariff), [0, 0, 0], demand=demand).profits for tariff in tariffs]
    assert np.diff(profits, axis=0).min() >= -1e-6


def test_the_rule_survives_files_and_pickles_and_can_be_set(tmp_path):
    netdesign.write(simple(tariff=CHEAPEST), tmp_path / "new")
    assert netdesign.read(tmp_path / "new").changed(days=2).tariff.full_trucks == "cheapest"
    assert netdesign.read(tmp_path / "new", full_trucks="most").tariff.full_trucks == "most"
    assert pickle.loads(pickle.dumps(CHEAPEST)).full_trucks == "cheapest"
    with pytest.raises(InputError, match="did you mean 'cheapest'"):
        netdesign.read(tmp_path / "new", full_trucks="cheapst")


def test_a_tariff_from_before_the_rule_has_the_papers_and_keeps_its_fingerprint():
    old = replace(WITH_VANS)
    del vars(old)["full_trucks"]
    assert old.full_trucks == "most"
    assert fingerprint(old) == fingerprint(WITH_VANS) != fingerprint(CHEAPEST)
