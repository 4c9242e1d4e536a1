"""Each way to read lanes, against the whole array of them."""

import numpy as np
import pytest

from netdesign.models.risk_pooling.lane_costs import ALL, Distances, LaneCosts

SHAPE = 3, 4, 5
SITES, CUSTOMERS = np.array([3, 0]), np.array([4, 1, 2])


@pytest.fixture(params=["shared", "by scenario", "scaled", "scaled by site"])
def case(request):
    rng = np.random.default_rng(0)
    table = rng.random(SHAPE if request.param == "by scenario" else SHAPE[1:])
    table[rng.random(table.shape) < 0.3] = table[..., 1] = np.inf
    lanes = LaneCosts.of(table, SHAPE)
    if request.param.startswith("scaled"):
        scale, shift = rng.random((2, 3, 4 if request.param.endswith("site") else 1))
        return lanes.priced(scale, shift), scale[..., None] * (table + shift[..., None])
    return lanes, np.broadcast_to(table, SHAPE)


@pytest.mark.parametrize("sites", [ALL, SITES, np.array([True, False, True, True]), SITES[:0]])
@pytest.mark.parametrize("customers", [ALL, CUSTOMERS])
def test_blocks_cheapest_and_allowed_lanes(case, sites, customers):
    lanes, whole = case
    part = whole[:, sites][:, :, customers]
    assert np.array_equal([lanes.block(p, sites, customers) for p in range(3)], part)
    assert (lanes.cheapest(sites, customers) == part.min(axis=1, initial=np.inf)).all()
    assert (lanes.allowed(sites, customers) == np.isfinite(part)).all()


def test_single_lanes_and_derived_costs(case):
    lanes, whole = case
    assert np.array_equal(lanes.at(*np.indices(SHAPE)), whole)
    assert np.array_equal(lanes.subset(SITES, CUSTOMERS).whole(), whole[:, SITES][:, :, CUSTOMERS])
    assert np.array_equal(lanes.plus(np.arange(4.0)).whole(), whole + np.arange(4)[:, None])
    cheap = lanes.without(lambda _scenario, _sites, _customers, _given, unit: unit > 0.5)
    assert np.array_equal(cheap.whole(), np.where(whole > 0.5, np.inf, whole))


def test_the_cost_range_holds_every_allowed_lane(case):
    lanes, whole = case
    low, high = (each[:, None] for each in lanes.cost_range())
    assert ((low <= whole) & ((whole <= high) | np.isinf(whole))).all()


@pytest.mark.parametrize("shape", [(), (5,), (4, 1), (4, 5), (3, 4, 5)])
def test_a_subset_of_distances_that_broadcast(shape):
    table = np.random.default_rng(0).random(shape)
    found = Distances(table=table).subset(SITES, CUSTOMERS).at((3, 2, 3), *np.indices((3, 2, 3)))
    assert np.array_equal(found, np.broadcast_to(table, SHAPE)[:, SITES][:, :, CUSTOMERS])
