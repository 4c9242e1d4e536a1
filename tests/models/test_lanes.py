import numpy as np
import pytest

from netdesign import BalanceWarning, InputError, LaneProblem, generate, resample, simulate
from netdesign.models.lanes.series import DISTRIBUTIONS, with_early_peak
from tests.lanes import enumerated_frontier, random_lanes

GIVEN = {
    "supply": np.full((2, 2, 1), 3),
    "demand": np.ones((2, 2, 3)),
    "link_cost": np.ones((5, 5)),
    "holding_cost": 1,
    "backlog_cost": 1,
    "node_ids": ["mill", "shed", "a", "b", "c"],
}


def without(*links):
    costs = np.ones((5, 5))
    costs[tuple(zip(*links, strict=True))] = np.inf
    return costs


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"link_cost": without((0, 3), (1, 3))}, "consumer 'b' cannot be connected: every link into it"),
        ({"link_cost": without((0, 1))}, "warehouse 'shed' cannot be connected"),
        ({"link_cost": np.full((5, 5), np.nan)}, r"link_cost\[0, 1\] is nan"),
        ({"link_cost": np.ones((3, 3))}, "too small"),
        ({"demand": -np.ones((2, 2, 3))}, r"demand\[0, 0, 0\] is -1"),
        ({"demand": np.ones((3, 2, 3))}, "demand has shape"),
        ({"backlog_cost": [1, 2]}, r"by product needs the shape \(2, 1\)"),
        ({"delay": 0.5}, "whole number"),
        ({"horizon": 0}, "horizon is 0"),
        ({"truck_capacity": 0}, "truck_capacity is 0"),
    ],
)
def test_bad_data_names_the_place(changes, message):
    with pytest.raises(InputError, match=message):
        LaneProblem(**GIVEN | changes)


def test_unequal_totals_are_a_warning_with_the_amounts():
    with pytest.warns(BalanceWarning, match="10 against 6 for product 'nuts';"):
        LaneProblem(**GIVEN | {"supply": [[3], [5]], "product_ids": ["bolts", "nuts"]})


def test_a_topology_must_be_possible_and_admissible():
    problem = LaneProblem(**GIVEN)
    with pytest.raises(InputError, match="no link may run from supplier 'mill' to supplier 'mill'"):
        simulate(problem, np.ones((5, 5), bool))
    with pytest.raises(InputError, match="consumer 'c' has no link into it"):
        simulate(problem, np.isfinite(problem.link_cost) & (np.arange(5) != 4))


def test_the_fewest_links_match_enumeration():
    small = [problem for problem in map(random_lanes, range(40)) if len(problem.candidates) <= 8]
    assert [problem.candidates.fewest for problem in small] == [
        min(enumerated_frontier(p, cost=lambda *_: 0)) for p in small
    ]


def test_the_generators_keep_their_papers_rules():
    journal, again = generate.lanes(8, 4, 75, 10, 100, 1), generate.lanes(8, 4, 75, 10, 100, 1)
    assert (len(journal.candidates), journal.candidates.fewest) == (932, 79)
    assert (journal.supply == again.supply).all()
    assert journal.supply.sum(axis=(0, 2)) == pytest.approx(journal.demand.sum(axis=(0, 2)))
    costs = generate.lanes(6, 3, 7, 1, paper="working").link_cost
    assert costs[:6, 6:9].max() + costs[6:9, 9:].max() < costs[:6, 9:].min()


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_resampling_keeps_means_variances_and_totals(distribution):
    problem = generate.lanes(2, 1, 4, 2, 4000)
    other = resample(problem, 1, distribution=distribution, spread=0.5)
    assert other.demand.mean(axis=0) == pytest.approx(problem.demand.mean(axis=0), rel=0.03)
    assert other.demand.std(axis=0) == pytest.approx(problem.demand.std(axis=0) / 2, rel=0.06)
    assert other.supply.sum(axis=(0, 2)) == pytest.approx(with_early_peak(other).demand.sum(axis=(0, 2)))
    assert not np.allclose(resample(problem, 1, other_means=True).demand.mean(0), problem.demand.mean(0), 0.2)


def test_each_consumer_takes_so_many_products_and_the_totals_still_agree():
    problem = generate.lanes(3, 2, 7, 5, 20, products_per_consumer=2, load=0.1, first_day_stock=True)
    asks = problem.demand.any(axis=0)
    assert (asks.sum(axis=0).tolist(), set(asks.sum(axis=1))) == ([2] * 7, {2, 3})
    assert problem.supply.sum(axis=(0, 2)) == pytest.approx(problem.demand.sum(axis=(0, 2)))
    assert problem.initial_inventory.sum(axis=1) == pytest.approx(problem.demand.sum(axis=(0, 2)) / 20)
    assert (problem.link_cost == generate.lanes(3, 2, 7, 5, 20).link_cost).all()
    assert generate.lanes(load=0.1).demand == pytest.approx(generate.lanes().demand / 10)


@pytest.mark.parametrize("seed", range(4))
def test_each_supplier_makes_so_many_products_and_the_totals_still_agree(seed):
    problem = generate.lanes(3, 2, 7, 5, 20, seed, products_per_consumer=1, products_per_supplier=2)
    makes = problem.supply.any(axis=0)
    assert (makes.sum(axis=0).tolist(), set(makes.sum(axis=1))) == ([2] * 3, {1, 2})
    assert problem.supply.sum(axis=(0, 2)) == pytest.approx(problem.demand.sum(axis=(0, 2)))
    assert (
        generate.lanes(seed=seed, products_per_supplier=5).supply == generate.lanes(seed=seed).supply
    ).all()


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"products_per_consumer": 6}, "from 1 to 5"),
        ({"products_per_consumer": 1, "consumers": 2}, "from 3 to 5"),
        ({"products_per_supplier": 1}, "5 products for 4 suppliers it must be from 2 to 5"),
        ({"load": 0}, "above 0"),
        ({"first_day_stock": True, "warehouses": 0}, "needs a warehouse"),
    ],
)
def test_the_generator_refuses_what_it_cannot_draw(options, text):
    with pytest.raises(InputError, match=text):
        generate.lanes(**options)
