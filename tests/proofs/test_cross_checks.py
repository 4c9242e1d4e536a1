"""A few of the seeded cross-checks. `bench.proofs` runs a hundred thousand."""

import pytest

from tests.proofs import families, risk_pooling


def faults(check, seeds):
    return {seed: fault for seed in seeds if (fault := check(seed).fault())}


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_risk_pooling_agrees_with_a_plain_mip(first):
    assert faults(risk_pooling.check, range(first, first + 100)) == {}


def test_a_mean_scenario_that_has_no_design_gives_no_duals():
    assert faults(risk_pooling.check, [50317]) == {}


@pytest.mark.parametrize("check", [families.two_echelon, families.location_transport, families.lanes])
def test_the_other_families_agree_with_enumeration(check):
    assert faults(check, range(40)) == {}
