import numpy as np
import pytest

from netdesign import PiecewiseLinear, Power, Sqrt, SupplyNetworkProblem, check, generate, read, write
from netdesign.models.errors import InputError
from netdesign.models.supply_network.tables import LAYOUTS
from tests.sheets import template

NAN = float("nan")
TABLES = {
    "sites": {
        "id": ["007", "Plant", "all", "=Hub, North"],
        "name": ["Mill", None, None, "Hub"],
        "latitude": [40.1, 41, 42, 1 / 3],
        "longitude": [-80, -81, -82, -83],
        "fixed_cost": [0.1 + 0.2, None, 5, 6],
        "unit_cost": [1, 2, NAN, 4],
        "capacity": [np.inf, 50, None, 1e9],
        "min_throughput": [None, None, 1, 2],
        "group": ["plant", "plant", "DC", None],
        "forced_open": [True, False, False, False],
        "forced_closed": [False, True, False, False],
        "existing": [False, False, True, False],
        "opening_cost": [1, 2, 3, 4],
        "closing_cost": [4, 3, 2, None],
    },
    "supply": {
        "site": ["007", "007", "Plant"],
        "product": [None, "all", "a"],
        "capacity": [9, 8, None],
        "fixed_cost": [None, 2, 3],
    },
    "demand": {
        "customer": ["007", "007", "x", "x", "Total"],
        "product": ["a", "all", None, "a", "a"],
        "scenario": [None, "high", "low", "low", None],
        "period": ["2027", "2026", None, "2026", None],
        "mean": [1, 2, 0, None, 4],
        "variance": [1, None, 2, 3, 4],
        "unserved_cost": [None, 5, np.inf, 7, 8],
    },
    "lanes": {
        "site": ["all", "all", "=Hub, North", "007", "007", "all"],
        "customer": ["007", "007", "x", "Total", "idle", "x"],
        "product": [None, "a", None, None, None, "a"],
        "unit_cost": [1, np.inf, None, 4, 5, 0],
        "distance": [10, None, 30, 40, 50, 60],
    },
    "transfers": {
        "origin": ["007", "007", "Plant"],
        "destination": ["all", "all", "=Hub, North"],
        "product": [None, "a", None],
        "unit_cost": [1, None, 2],
        "capacity": [7, 3, None],
    },
    "handling": {
        "site": ["all", "all"],
        "product": ["a", None],
        "capacity": [4, None],
        "unit_cost": [None, 1],
    },
    "site_sizes": {
        "site": ["all", "all"],
        "size": ["1", "big"],
        "fixed_cost": [-1, 2],
        "min_throughput": [None, 3],
    },
    "products": {"id": ["all", "a", "idle"], "weight": [2, None, 0.5]},
    "customers": {
        "id": ["x", "007", "Total"],
        "latitude": [1, 2, 4],
        "longitude": [4, 5, 6],
        "name": ["X", None, None],
    },
}
SETTINGS = {
    "single_sourcing": "product",
    "min_open": 1,
    "max_open": 2,
    "group_limits": {"plant": (1, None), "DC": (0, 1)},
    "budget": 0,
    "max_mean_distance": 45.5,
    "coverage": 0.25,
    "coverage_distance": 0,
    "probability": {"low": 1 / 3, "high": 2 / 3},
    "discount_rate": 0.08,
}


def contents(problem):
    """An empty column says the same as none."""
    tables = {
        (name, column): cells.tolist()
        for name in LAYOUTS
        for column, cells in (getattr(problem, name) or {}).items()
        if any(cell == cell and cell is not None for cell in cells)
    }
    ids = [getattr(problem, f"{kind}_ids") for kind in ("site", "customer", "product", "scenario", "period")]
    costs = [
        f and np.broadcast_to(f(7.0), problem.arrays.shape[1:3])
        for f in (problem.throughput_cost, problem.variance_cost)
    ]
    return tables, ids, costs, [getattr(problem, name) for name in SETTINGS], problem.annotations.names


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"throughput_cost": Power([1, 2, 3, 4], 0.7), "variance_cost": Sqrt([[1], [2]])},
        {"variance_cost": Power(np.arange(8).reshape(2, 4), [0.5, 0.6, 0.7, 0.8]), "probability": None},
        {"throughput_cost": PiecewiseLinear([0, 5, 9], [0, 10, 12]), "single_sourcing": True},
        dict.fromkeys(("transfers", "handling", "site_sizes", "products", "customers", "max_mean_distance"))
        | {"single_sourcing": False, "throughput_cost": Power(2, 1), "coverage": 0},
    ],
)
def test_a_written_problem_reads_back_exactly(changes, tmp_path):
    write(problem := SupplyNetworkProblem(**TABLES | SETTINGS | changes), tmp_path)
    np.testing.assert_equal(contents(read(tmp_path, strict=True)), contents(problem))


def test_a_generated_problem_replaces_the_one_in_its_folder(tmp_path):
    write(SupplyNetworkProblem(**TABLES | SETTINGS), tmp_path)
    write(problem := generate.supply_network(3, 5, 8, 2, seed=1), tmp_path)
    np.testing.assert_equal(contents(read(tmp_path, strict=True)), contents(problem))
    assert not (tmp_path / "sizes.csv").exists()


def test_the_models_own_tables_need_no_model():
    tables = {name.removeprefix("site_"): table for name, table in TABLES.items()}
    np.testing.assert_equal(contents(read(**tables)), contents(SupplyNetworkProblem(**TABLES)))


def test_a_python_function_cannot_be_written(tmp_path):
    with pytest.raises(InputError, match="Python function"):
        write(SupplyNetworkProblem(**TABLES | SETTINGS, variance_cost=np.log1p), tmp_path)


def test_check_lists_every_fault_with_its_place(tmp_path):
    template("supply-network", tmp_path, "lanes.csv", "Memphis,Dallas", "Memfis,Dallas")
    (tmp_path / "supply.csv").write_text("site,product,capacity\nGary,bolts,-5\nReno,nuts,many\n")
    faults = check(tmp_path).faults
    assert [fault.removeprefix(str(tmp_path))[1:].partition(":")[0] for fault in faults] == [
        "supply.csv, row 3, column capacity",
        "supply.csv, row 2, column capacity",
        "lanes.csv, row 6, column site",
    ]


def test_parameters_replace_columns(tmp_path):
    before = read(template("supply-network", tmp_path))
    after = read(
        tmp_path, demand_factor=2, fixed_cost=7, unserved_cost=9, open_count=1, forced_open="Memphis"
    )
    assert (after.arrays.demand.mean == 2 * before.arrays.demand.mean).all()
    assert (after.arrays.sites.fixed_cost.tolist(), set(after.demand["unserved_cost"])) == ([0, 0, 7, 7], {9})
    assert (after.min_open, after.max_open, after.forced_open.tolist()) == (1, 1, [False, False, False, True])
