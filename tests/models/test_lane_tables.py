"""Sparse tables, and those of places, against the plain array that they stand for."""

import math
import pickle

import numpy as np
import pytest
from scipy import sparse

from netdesign import InputError, PlaneDistances, RiskPoolingProblem
from netdesign.models.geography import great_circle
from netdesign.models.risk_pooling.lane_costs import LaneCosts
from netdesign.models.risk_pooling.lane_tables import DenseTable, as_table, on_globe, points, table
from netdesign.operations.risk_pooling.near import near_lanes
from tests.proofs.risk_pooling import as_sparse

J, N = 40, 23
KINDS = "dense", "sparse", "sparse by scenario", "plane", "whole", "globe", "globe within a limit"


@pytest.fixture(autouse=True)
def small_slices(monkeypatch):
    monkeypatch.setattr(table, "AT_ONCE", 100)
    monkeypatch.setattr(points, "MOST_STORED", 0)


def drawn(kind, rng):
    """A table, and its entries as worked out here."""
    if kind in ("dense", "sparse", "sparse by scenario"):
        entries = rng.integers(0, 6, (3 if "scenario" in kind else 1, J, N)).astype(float)
        entries[rng.random(entries.shape) < 0.7], entries[..., 4] = np.inf, np.inf
        return DenseTable(entries) if kind == "dense" else as_table("u", as_sparse(entries)), entries
    sites, customers = (rng.integers(-60, 60, (count, 2)) * [1.0, 3.0] for count in (J, N))
    customers[0], customers[1] = sites[3], (-sites[0, 0], sites[0, 1] + 180)
    if "globe" in kind:
        limit, entries = 3000 if "limit" in kind else math.inf, 1.2 * great_circle(sites, customers, "km")
        return on_globe(sites, customers, "km", 1.2).within(limit), np.where(
            entries <= limit, entries, np.inf
        )[None]
    entries = np.array([[[math.dist(site, customer) for customer in customers] for site in sites]])
    return PlaneDistances(sites, customers, kind == "whole"), np.floor(
        entries
    ) if kind == "whole" else entries


def close(found, expected):
    return np.shape(found) == np.shape(expected) and np.allclose(found, expected, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_every_way_of_reading_gives_the_arrays_costs(kind, seed):
    rng = np.random.default_rng(seed)
    store, entries = drawn(kind, rng)
    scale, shift = rng.integers(seed > 0, 4, (3, J)) * 0.5, rng.integers(0, 50, (1, J)) * 1.0
    lanes = pickle.loads(pickle.dumps(LaneCosts.of(store, (3, J, N)).priced(scale, shift)))
    costs = np.where(
        entries < np.inf, scale[..., None] * (np.nan_to_num(entries, posinf=0) + shift.T), np.inf
    )
    sites, customers = rng.permutation(J)[:30], rng.permutation(N)[:15]

    assert close(lanes.whole(), costs)
    assert close(lanes.at(2, sites[:, None], customers), costs[2][np.ix_(sites, customers)])
    assert close(lanes.block(1, sites, customers), costs[1][np.ix_(sites, customers)])
    assert close(lanes.cheapest(sites, customers), costs[:, sites][..., customers].min(axis=1))
    assert close(lanes.subset(sites, customers).whole(), costs[:, sites][..., customers])
    assert close(lanes.in_scenarios(np.array([2, 2, 0])).whole(), costs[[2, 2, 0]])
    assert close(lanes.plus(np.arange(J) * 1.0).whole(), costs + np.arange(J)[:, None])
    assert np.array_equal(lanes.allowed(sites), entries[:, sites] < np.inf)
    assert np.array_equal(lanes.reached(sites[:2]), (entries[:, sites[:2]] < np.inf).any(axis=1))
    assert np.array_equal(lanes.listed(), np.nonzero(costs < np.inf))
    best, least = lanes.nearest(1, sites)
    served = np.flatnonzero(least < np.inf)
    assert close(least, costs[1, sites].min(axis=0))
    assert close(costs[1, best[served], served], least[served])
    assert set(best[served]) <= set(sites)
    low, high = lanes.cost_range()
    assert (low <= costs.min(axis=1) * (1 + 1e-7)).all()
    assert (high >= costs.max(axis=1, where=costs < np.inf, initial=0) * (1 - 1e-7)).all()


@pytest.mark.parametrize("kind", KINDS)
def test_the_near_lanes_hold_every_one_below_its_radius_in_order(kind):
    store, _ = drawn(kind, rng := np.random.default_rng(0))
    sites, entries = np.sort(rng.permutation(J)[:25]), store.whole()[-1]
    # Each radius lies a hair above some entry, or is nothing, or everything.
    radius = np.nextafter(entries[rng.choice(sites, N), np.arange(N)], np.inf)
    radius[5], radius[6] = 0.0, np.inf
    near = near_lanes(store, len(store) - 1, sites, radius, lambda work, parts: [*map(work, parts)])
    found = list(zip(sites.repeat(near.counts).tolist(), near.customers.tolist(), strict=True))
    assert found == sorted(set(found))
    assert {(j, i) for j in sites for i in range(N) if entries[j, i] < radius[i]} <= set(found)
    assert close(near.entries, [entries[lane] for lane in found])
    assert all(entries[j, i] <= radius[i] + 1.001 or entries[j, i] == np.inf for j, i in found)


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
def test_a_stored_zero_is_a_free_lane_and_a_missing_entry_a_forbidden_one(form):
    given = form(([0, 5, 2], ([0, 0, 1], [0, 2, 1])), shape=(2, 3))
    problem = RiskPoolingProblem([1, 1], given, [[1, 1, 1], [2, 2, 2]])
    assert problem.unit_cost.tolist() == [[[0, np.inf, 5], [np.inf, 2, np.inf]]] * 2
    assert not problem.changed(fixed_cost=3).lanes.dense


@pytest.mark.parametrize(
    ("unit_cost", "message"),
    [
        (sparse.csr_array([[1, 0], [0, -2]]), r"unit_cost\[1, 1\] is -2; it must be at least 0"),
        ([sparse.eye(2), sparse.csr_array([[np.nan, 0], [0, 1]])], r"unit_cost\[1\]\[0, 0\] is nan"),
        ([sparse.eye(2), sparse.eye(3)], "a list of such arrays of one shape"),
        ([sparse.eye(2), np.eye(2)], "a list of such arrays of one shape"),
        (sparse.eye(3), r"unit_cost has shape \(1, 3, 3\), which does not fit"),
    ],
)
def test_a_faulty_sparse_array_is_refused_with_its_place(unit_cost, message):
    with pytest.raises(InputError, match=message):
        RiskPoolingProblem([1, 1], unit_cost, [1, 1])


def test_points_need_two_finite_coordinates():
    with pytest.raises(InputError, match=r"sites has shape \(2,\); it needs one \(x, y\) row"):
        PlaneDistances([1, 2], [[0, 0]])
    with pytest.raises(InputError, match=r"customers\[0, 1\] is nan"):
        PlaneDistances([[1, 2]], [[0, np.nan]])
