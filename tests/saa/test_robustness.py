import numpy as np
import pytest

from netdesign import LinkDropping, generate, robustness, simulate

PROBLEM = generate.lanes(3, 2, 8, 1, 40, seed=1, paper="working")
RESULT = LinkDropping().solve(PROBLEM)


def median(table, column, **where):
    ((key, value),) = where.items()
    return np.median(np.array(table[column])[np.array(table[key]) == value])


def test_the_ratios_are_the_papers():
    assert robustness.ratios(PROBLEM, RESULT) == (
        simulate(PROBLEM, RESULT.design).cost / simulate(PROBLEM).cost,
        RESULT.design.links.sum() / (2 + 8),
    )


def test_other_means_hurt_most_and_the_full_network_never_suffers():
    table = robustness.resampled(PROBLEM, RESULT, samples=7)
    assert median(table, "cost_ratio", change="means") > median(table, "cost_ratio", change="variances")
    assert table == robustness.resampled(PROBLEM, RESULT.design.links, samples=7)
    assert robustness.resampled(PROBLEM, None, samples=1)["cost_ratio"] == [1] * 6


def test_a_design_from_means_alone_is_the_least_robust():
    table = robustness.means_against_series(PROBLEM, LinkDropping(), samples=7)
    assert median(table, "cost_ratio", design="means") > median(table, "cost_ratio", design="series")


@pytest.mark.slow
def test_a_linear_design_is_run_with_whole_trucks():
    problem = generate.lanes(2, 1, 2, 1, 3).changed(truck_capacity=4, horizon=2)
    design, trucks = LinkDropping().solve(problem).design, problem.changed(whole_trucks=True)
    table = robustness.with_whole_trucks(problem, design, samples=1)
    assert table["whole_trucks"][0] == simulate(trucks, design).cost / simulate(trucks).cost
    assert table["unsolved_days"] == [0, 0]


def test_initial_inventory_removes_backlog():
    table = robustness.initial_inventory(PROBLEM, (0, 0.2), LinkDropping())
    assert table["full_backlog"][0] == pytest.approx(simulate(PROBLEM).costs["backlog"])
    assert table["full_backlog"][1] < 0.01 * table["full_backlog"][0]


def test_a_high_backlog_cost_needs_more_direct_links():
    low, high = robustness.backlog_cost(PROBLEM, (1e-6, 1), LinkDropping())["direct_links"]
    assert low < high
