"""The constraints of risk pooling in tables, `problem.toml` and `--set`."""

import numpy as np
import pytest

from netdesign import InputError, RiskPoolingProblem, check, read, write
from tests.sheets import CUSTOMERS, SITES, book, pooling, renamed, rows, template, text_file

INF = np.inf
REGIONS = SITES | {"Region": ["East", "east ", "West"]}
NO_COST = {name: cells for name, cells in SITES.items() if name != "fixed_cost"}
PAIRS = {"site": np.repeat(SITES["id"], 4).tolist(), "customer": CUSTOMERS["id"] * 3}
SCENARIOS = {"id": ["calm", "peak"], "probability": [0.5, 0.5]}


@pytest.mark.parametrize(
    "header", ["capacity", "Capacity (units)", "Max throughput", "maxVolume", "Kapazität"]
)
def test_a_capacity_is_read_under_its_usual_headers(header, tmp_path):
    sites = text_file(tmp_path / "s.csv", rows(SITES | {header: ["Unlimited", "", "1 200"]}))
    problem = pooling(sites=sites)
    assert (problem.capacity.tolist(), problem.notes) == ([[INF, INF, 1200]], ())


def test_a_capacity_parameter_fills_empty_cells_or_replaces_the_column(tmp_path):
    template("risk-pooling", tmp_path, "problem.toml", "order_cost", "capacity = 50\norder_cost")
    text_file(tmp_path / "sites.csv", rows(SITES | {"capacity": [300, "", "no limit"]}))
    assert read(tmp_path).capacity.tolist() == [[300, 50, INF]]
    assert read(tmp_path, capacity=7).capacity.tolist() == [[7] * 3]
    lifted = read(tmp_path, capacity="none")
    assert (lifted.constrained, lifted.annotations.warnings) == (False, ())
    assert lifted.notes == (f"not used: the column 'capacity' of {tmp_path / 'sites.csv'} (capacity is set)",)


def test_a_capacity_may_vary_by_scenario_or_by_both():
    assert pooling(scenarios=SCENARIOS | {"Capacity": [5, 6]}).capacity.tolist() == [[5] * 3, [6] * 3]
    both = {"scenario": ["calm"] * 3 + ["peak"] * 3, "site": SITES["id"] * 2, "capacity": [1, 2, 3, 4, 5, 6]}
    assert pooling(scenarios=SCENARIOS, site_scenarios=both).capacity.tolist() == [[1, 2, 3], [4, 5, 6]]
    with pytest.raises(InputError, match="keep one"):
        pooling(scenarios=SCENARIOS, site_scenarios=both, sites=SITES | {"capacity": [1, 2, 3]})


@pytest.mark.parametrize(
    "header", ["Capacity (000)", "Capacity (sq ft)", "Annual capacity", "Monthly capacity", "Capacity (kg)"]
)
def test_a_capacity_in_another_unit_than_demand_needs_a_scale(header):
    given = {
        "customers": renamed(CUSTOMERS, "demand", "Demand (pallets/day)"),
        "sites": SITES | {header: [1, 2, 3]},
    }
    with pytest.raises(InputError, match=r"--scale sites\.capacity=N"):
        pooling(**given)
    assert pooling(**given, scales={"capacity": 10}).capacity.tolist() == [[10, 20, 30]]
    assert not pooling(**given, ignore_columns=[header]).constrained


def test_a_period_that_only_the_capacity_states_gets_a_note():
    assert "is for one year" in pooling(sites=SITES | {"Annual capacity": [1, 2, 3]}).notes[0]


@pytest.mark.parametrize(
    "header", ["unserved_cost", "Lost sale cost ($/unit)", "Shortage penalty", "Penalty"]
)
def test_unserved_cost_is_a_column_of_customers_or_scenarios(header):
    assert pooling(customers=CUSTOMERS | {header: [1, "", 3, 4]}).unserved_cost.tolist() == [[1, INF, 3, 4]]
    assert pooling(scenarios=SCENARIOS | {header: [5, 6]}).unserved_cost.tolist() == [[5] * 4, [6] * 4]


def test_in_a_history_a_customer_has_one_unserved_cost():
    orders = {"id": list("aabb"), "lat": [40] * 4, "lon": [-85] * 4, "day": [1, 2, 1, 2], "demand": [1] * 4}
    assert pooling(customers=orders | {"penalty": [5, "", 6, 6]}).unserved_cost.tolist() == [[5, 6]]
    with pytest.raises(InputError, match="an earlier row of this id differs"):
        pooling(customers=orders | {"penalty": [5, 5, 6, 7]})


def test_a_note_says_that_unserved_cost_is_not_for_each_day():
    assert pooling(unserved_cost=9).notes == ()
    problem = pooling(unserved_cost=9, days_per_year=250)
    assert (problem.unserved_cost.max(), "not multiplied by days_per_year" in problem.notes[0]) == (9, True)


def test_with_a_count_a_missing_fixed_cost_is_a_listed_zero():
    problem = pooling(sites=NO_COST, max_open=2)
    assert (problem.fixed_cost.tolist(), problem.defaults["fixed_cost"]) == ([0] * 3, 0)
    assert "fixed_cost" not in pooling(sites=NO_COST, min_open=2, fixed_cost=5).defaults
    with pytest.raises(InputError, match="no column 'fixed_cost'"):
        pooling(sites=NO_COST)


def test_a_region_limits_nothing_by_itself():
    problem = pooling(sites=REGIONS)
    assert (problem.site_groups, problem.defaults["not read in sites"]) == (None, "'Region'")
    assert pooling(sites=REGIONS, group_limits="East:0-1").defaults["groups with no limit"] == "'West'"


@pytest.mark.parametrize(
    "given",
    [
        {"group_limits": {"East": (0, 1), "West": [1, INF]}},
        {"group_limits": {"East": {"max": 1}, "West": {"min": 1}}},
        {"group_limits": "East:0-1, West:1-"},
        {"groups": {"Region": ["East", "West"], "Min": ["", 1], "Max": [1, "no limit"]}},
        {
            "group_limits": "East:-1;West:1-",
            "sites": renamed(REGIONS, "Region", "State"),
            "site_groups": "state",
        },
    ],
)
def test_group_limits_in_every_form(given):
    problem = pooling(**{"sites": REGIONS} | given)
    assert problem.site_groups == ("East", "East", "West")
    assert problem.group_limits == {"East": (0, 1), "West": (1, None)}


def test_a_workbook_and_toml_take_the_constraints(tmp_path):
    settings = [
        ["group limits", "East:1-1"],
        ["coverage", "80%"],
        ["coverage distance", 400],
        ["max open", 2],
    ]
    path = book(tmp_path / "a.xlsx", customers=rows(CUSTOMERS), sites=rows(REGIONS), parameters=settings)
    toml = 'coverage = "80%"\ncoverage_distance = 400\nmax_open = 2\n[group_limits]\nEast = [1, 1]\n#'
    folder = template("risk-pooling", tmp_path / "b", "problem.toml", "# forced_closed", toml)
    expected = {"open sites": "at most 2", "open in East": "exactly 1", "coverage": "at least 80%"}
    assert read(path).constraints_in_force() == read(folder, sites=REGIONS).constraints_in_force() == expected


def test_coverage_by_distance_by_column_and_by_table():
    near = pooling(coverage_distance=300).covers
    assert near.astype(int).tolist() == [[1, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 1]]
    costs, marks = PAIRS | {"unit_cost": [1000] * 12}, np.where(near, "yes", "")
    for given in (
        {"lanes": costs, "coverage_distance": 300},
        {"lanes": costs | {"distance": np.where(near, 5, 6).ravel()}, "coverage_distance": 5},
        {"lanes": costs | {"covers": marks.ravel()}},
        {"covers": {name: np.array(cells)[near.ravel()] for name, cells in PAIRS.items()}},
        {"covers": {"DC": SITES["id"]} | dict(zip(CUSTOMERS["id"], marks.T, strict=True))},
    ):
        problem = pooling(**given, coverage="80%")
        assert (problem.covers.tolist(), problem.coverage, problem.notes) == (near.tolist(), 0.8, ())


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"sites": SITES | {"capacity": [1, "big", 3]}}, "column capacity: found 'big'"),
        ({"sites": SITES | {"capacity": ["80%", "90%", "5%"]}}, "holds percentages"),
        ({"max_open": "five"}, "max_open is 'five'"),
        ({"coverage": 80, "coverage_distance": 5}, "0.8 for 80%"),
        ({"coverage_distance": 5, "covers": PAIRS}, "coverage_distance has no effect"),
        ({"group_limits": "East:0-1"}, "has no column 'group'"),
        ({"sites": REGIONS, "group_limits": "East:1"}, "0-2 for at most two"),
        ({"sites": REGIONS, "group_limits": "East:0-1,East:1-1"}, "name each group once"),
        ({"sites": REGIONS, "groups": {"id": ["Wets"], "max": [1]}}, "did you mean 'West'"),
        ({"sites": REGIONS, "groups": {"id": ["West"], "min": [2], "max": [1]}}, "no more than max_open"),
    ],
)
def test_a_fault_is_named_by_reading_and_by_checking(given, message):
    with pytest.raises(InputError, match=message):
        pooling(**given)
    assert message in " ".join(check(**{"customers": CUSTOMERS, "sites": SITES} | given).faults)


def some_mix(seed):
    rng = np.random.default_rng(seed)
    P, J, n = rng.integers(1, 4, 3)

    def table(*shape):
        values = rng.uniform(1, 99, [size if rng.random() < 0.6 else 1 for size in shape])
        return np.where(rng.random(values.shape) < 0.2, INF, values)

    labels = [[None, "007", "east", "East"][k] for k in rng.integers(0, 4, J)]
    limits = {label: (int(rng.integers(2)), [None, 1][rng.integers(2)]) for label in labels[:2] if label}
    options = [
        {"capacity": table(P, J)},
        {"unserved_cost": table(P, n)},
        {"min_open": 1},
        {"max_open": int(rng.integers(1, 4))},
        {"single_sourcing": False},
        {"site_groups": labels, "group_limits": limits if rng.random() < 0.8 else {}},
        {"covers": rng.random((J, n)) < 0.4, "coverage": rng.choice([0, 1 / 3])},
    ]
    named = {name: value for each in options if rng.random() < 0.6 for name, value in each.items()}
    fixed, mean = rng.uniform(1, 9, J), rng.uniform(1, 9, (P, n))
    if seed % 2:
        return RiskPoolingProblem(fixed, table(P, J, n) * np.ones((J, n)), mean, **named)
    if seed % 4 and named.pop("covers", None) is not None:
        named["coverage_distance"] = 50
    return RiskPoolingProblem.from_parameters(fixed, mean, 0, distance=table(J, n), **named)


@pytest.mark.parametrize("seed", range(40))
def test_every_mix_reads_back_as_it_was_written(seed, tmp_path):
    write(some_mix(seed + 1), tmp_path)
    write(problem := some_mix(seed), tmp_path)
    back = read(tmp_path)
    for name in ("capacity", "unserved_cost", "covers", "unit_cost", "mean"):
        assert np.array_equal(getattr(back, name), getattr(problem, name)), name
    for name in (
        "single_sourcing",
        "min_open",
        "max_open",
        "site_groups",
        "group_limits",
        "coverage",
        "notes",
    ):
        assert getattr(back, name) == getattr(problem, name), name
