"""A problem that is made from another keeps every argument that it was not told to change."""

import inspect
import pickle
from dataclasses import fields

import numpy as np
import pytest

from netdesign import CVaR, InputError, Power, RiskPoolingProblem, Sqrt
from netdesign.families import FAMILIES, load
from netdesign.models.risk_pooling.data import AXES
from netdesign.models.risk_pooling.prohibitive import PoolingEntries
from netdesign.saa.sampling import RiskPoolingSampling

PARAMETERS = inspect.signature(RiskPoolingProblem).parameters
EVERY_SCENARIO, EVERY_SITE, EVERY_CUSTOMER = np.arange(3), np.arange(4), np.arange(5)


def arguments(split, p=EVERY_SCENARIO, j=EVERY_SITE, i=EVERY_CUSTOMER):
    """For these scenarios, sites and customers, with none at its default. Split demand rules out an H."""
    draw = np.random.default_rng(0).random
    return {
        "fixed_cost": draw(4)[j],
        "unit_cost": draw((3, 4, 5))[np.ix_(p, j, i)],
        **{name: draw((3, 5))[np.ix_(p, i)] for name in ("mean", "variance", "unserved_cost")},
        "probability": np.array([0.2, 0.3, 0.5])[p],
        "throughput_cost": Power(draw((3, 4))[np.ix_(p, j)], 1),
        "variance_cost": Sqrt(draw((3, 4))[np.ix_(p, j)] * (not split)),
        "capacity": 9 + draw((3, 4))[np.ix_(p, j)],
        "forced_open": j == 3,
        "forced_closed": j == 1,
        "site_ids": np.array(list("dcba"))[j],
        "customer_ids": np.array(list("abcde"))[i],
        "scenario_ids": np.array(list("xyz"))[p],
        "site_coordinates": draw((4, 2))[j],
        "customer_coordinates": draw((5, 2))[i],
        "site_groups": np.array(list("NNSS"))[j],
        "covers": draw((4, 5))[np.ix_(j, i)] < 0.5,
        "group_limits": {"N": (0, 1), "S": (1, 2)},
        "self_service": True,
        "shared_assignment": True,
        "single_sourcing": not split,
        "min_open": 1,
        "max_open": 3,
        "coverage": 0.1,
        "risk": CVaR(0.5, 0.5),
    }


def differing(found, expected):
    def value(problem, name):
        held = getattr(problem, name)
        return held(np.full(problem.shape[:2], 2.0)) if callable(held) else held

    return {name for name in PARAMETERS if not np.array_equal(value(found, name), value(expected, name))}


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_every_argument_is_a_field_which_changed_passes_on(family):
    kind = load(family.problem)
    assert set(inspect.signature(kind).parameters) == {each.name for each in fields(kind) if each.init}


def test_every_argument_has_its_axes_and_is_tried_here():
    assert set(PARAMETERS) == set(AXES) == set(arguments(False))
    by_scenario = {name for name, axes in AXES.items() if axes[:1] == ("scenario",) and axes[1:]}
    assert by_scenario == set(RiskPoolingSampling.BY_SCENARIO)


@pytest.mark.parametrize("split", [False, True])
def test_every_argument_survives_each_derivation(split):
    problem = RiskPoolingProblem(**arguments(split))
    unscreened = PoolingEntries(problem).without(lambda _, least: least < 0)
    for twin in (problem.changed(), problem.altered(), unscreened, pickle.loads(pickle.dumps(problem))):
        assert differing(twin, problem) == set()
    lifted = {"capacity", "min_open", "max_open", "group_limits", "coverage", "single_sourcing"}
    assert differing(problem.without_limits(), problem) <= lifted

    j, i = np.array([3, 1, 0]), np.array([4, 0, 2])
    assert differing(problem.subproblem(j, i), RiskPoolingProblem(**arguments(split, j=j, i=i))) == set()
    p, alike = np.array([2, 0, 2]), {"probability": None, "scenario_ids": None}
    assert differing(problem.in_scenarios(p), RiskPoolingProblem(**arguments(split, p) | alike)) == set()

    sample = RiskPoolingSampling(problem, None).draw(4, np.random.default_rng(0))
    p = np.array([problem.mean[:, 0].tolist().index(first) for first in sample.mean[:, 0]])
    assert differing(sample, RiskPoolingProblem(**arguments(split, p) | alike)) == set()


def test_a_subproblem_takes_changes_after_it_is_cut():
    problem = RiskPoolingProblem(**arguments(False))
    part = problem.subproblem([2, 3], [0, 4], fixed_cost=[7, 8], max_open=None)
    assert differing(part, problem.subproblem([2, 3], [0, 4])) == {"fixed_cost", "max_open"}
    assert (part.fixed_cost.tolist(), part.group_limits) == ([7, 8], {"S": (1, 2)})
    assert part.own_customer.tolist() == [-1, 0]
    assert not problem.subproblem([2, 3], [3, 4]).self_service
    with pytest.raises(InputError, match="group_limits"):
        problem.subproblem([0, 1], [0, 4])


def test_a_subproblem_keeps_its_distances():
    distance = np.arange(9.0).reshape(3, 3)
    problem = RiskPoolingProblem.from_parameters(np.ones(3), np.ones(3), 1, distance=distance)
    part = problem.subproblem([2, 1, 0], [1, 2, 0])
    assert np.array_equal(part.lane_distances(0, *np.indices((3, 3))), distance[::-1][:, [1, 2, 0]])


def test_a_subproblem_never_pairs_a_site_with_another_customer():
    problem = RiskPoolingProblem(np.ones(3), 1, np.ones(3), self_service=True, site_ids="abc")
    assert problem.subproblem([0, 2], [0, 2]).own_customer.tolist() == [0, 1]
    with pytest.raises(InputError, match="self_service"):
        problem.subproblem([0, 2], [0, 1])
