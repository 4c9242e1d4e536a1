"""Each solver says which features of a problem it handles, and one place checks that."""

from dataclasses import dataclass

import pytest

import netdesign
from netdesign import InputError, generate
from netdesign.families import FAMILIES, load


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_every_solver_declares_known_features_and_the_general_one_all(family):
    problem = load(family.problem)
    known = {feature for each in FAMILIES.values() for feature in load(each.problem).FEATURES}
    handled = {name: load(maker)().handles for name, (maker, _) in family.solvers.items()}
    assert all(features <= known for features in handled.values())
    assert handled[problem.GENERAL_SOLVER] == set(problem.FEATURES)


def test_a_feature_that_a_solver_lacks_is_refused_with_one_that_has_it():
    @dataclass(frozen=True)
    class Plain(netdesign.Solver):
        name, model, handles = "plain", "risk-pooling", frozenset({"self-service"})

        def search(self, problem, run):
            """The first design will do."""

    problem = generate.risk_pooling(5)
    assert Plain().solve(problem).status == "feasible"
    for feature, changes in (
        ("forced sites", {"forced_open": [1]}),
        ("shared assignment", {"shared_assignment": True}),
    ):
        with pytest.raises(
            InputError, match=f"plain does not handle {feature}; use the solver 'branch-and-price'"
        ):
            Plain().solve(problem.changed(**changes))


def test_the_command_line_shows_the_table(cli):
    [row] = [line for line in cli("solvers")[1].splitlines() if "any concave cost" in line]
    assert row.split()[3:] == ["yes", "yes", "yes", "yes", "no", "yes"]
