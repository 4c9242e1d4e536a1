"""Today's supply network, from whichever of its tables a user has."""

import numpy as np
import pandas as pd
import pytest

import netdesign
from netdesign import InputError, Sqrt, against, evaluate, read_design, solve
from tests.front.supply import everything, growing, hardware
from tests.supply_networks import table

ALL_FROM_MID = table("customer warehouse", ("a", "Mid"), ("b", "Mid"), ("c", "Mid"))


def flows(columns, *keys):
    return pd.DataFrame(columns).groupby(list(keys))["quantity"].sum().to_dict()


@pytest.fixture(scope="module")
def best():
    return solve(hardware())


@pytest.mark.parametrize("seed", range(4))
def test_a_results_own_tables_give_its_design_back(seed, tmp_path):
    problem = everything(seed, 4, single_sourcing=[False, True, "product", False][seed])
    result = solve(problem, gap=0.05)
    result.to_csv(tmp_path)
    result.to_xlsx(tmp_path / "result.xlsx")
    for given in (tmp_path, tmp_path / "result.xlsx", list(result.design.tables().values())):
        design = read_design(problem, given)
        assert evaluate(problem, design).costs == pytest.approx(result.costs)
        assert (design.open == result.design.open).all()
        assert not [note for note in design.notes if "unserved" not in note]


@pytest.mark.parametrize(
    "given",
    [
        ALL_FROM_MID,
        {"Open DCs": ["Mid"]},
        table("site open", ("Mid", "yes"), ("West", "no")),
        {"customer": ["a", "b", "c"], "Mid": [5, 5, 5], "West": [0, 0, None]},
    ],
)
def test_what_the_tables_leave_out_is_chosen_at_least_cost_and_the_result_says_so(given, best):
    today = read_design(hardware(), given)
    assert flows(today.transfers, "origin", "product") == pytest.approx(
        {("Gary", "bolts"): 50, ("Gary", "nuts"): 20, ("Waco", "bolts"): 10}
    )
    compared = against(hardware(), best, today)
    assert "saves 90 (15.3%); today's cost is 590.00" in compared.summary()
    assert "chosen at least cost" in compared.notes[-2]
    assert compared.notes[-1] == "today's network was completed with Gary and Waco"
    assert netdesign.Result.from_json(compared.to_json()).notes == compared.notes
    assert compared.today_breaches == []


def test_who_serves_whom_is_kept_however_dear():
    today = read_design(hardware(), table("customer site", ("a", "East"), ("b", "West"), ("c", "West")))
    assert evaluate(hardware(), today).costs["deliveries"] == 9 * 30 + 2 * 20 + 9 * 30


def test_last_years_shipments_in_one_table_count_as_shares(best):
    shipped = table(
        "from to units",
        *[("Gary", "Mid", 300), ("Waco", "Mid", 900), ("Mid", "a", 7), ("Mid", "b", 7), ("Mid", "c", 7)],
    )
    today = read_design(hardware(), shipped)
    # Waco makes no nuts, so they all come from Gary.
    assert flows(today.transfers, "origin", "product") == pytest.approx(
        {("Gary", "bolts"): 15, ("Waco", "bolts"): 45, ("Gary", "nuts"): 20}
    )
    assert ["read as shares" in note for note in today.notes] == [True, True]


def test_transfers_without_quantities_say_which_lanes_are_used(best):
    feeds = table("origin destination product", ("Waco", "Mid", "bolts"), ("Gary", "Mid", "nuts"))
    for rest in (ALL_FROM_MID, {"site": ["Mid"]}):
        assert evaluate(hardware(), read_design(hardware(), [feeds, rest])).costs["production"] == 180 + 40


def test_the_sites_that_no_transfer_feeds_are_fed_at_least_cost():
    rows = [("Waco", "West", "bolts", 40), ("Gary", "West", "nuts", 10)]
    served = table("customer site", ("a", "West"), ("b", "West"), ("c", "East"))
    today = read_design(hardware(), [table("origin destination product quantity", *rows), served])
    assert flows(today.transfers, "origin", "destination") == pytest.approx(
        {("Waco", "West"): 40, ("Gary", "West"): 10, ("Gary", "East"): 30}
    )


@pytest.mark.parametrize("given", [ALL_FROM_MID | {"warehouse": ["West"] * 3}, {"site": ["West"]}])
def test_an_overloaded_warehouse_is_named_and_the_plants_limits_are_still_kept(given, best):
    compared = against(hardware(), best, read_design(hardware(), given))
    assert compared.today_breaches == ["site 'West' has a throughput of 80, but its capacity is 55"]
    assert compared.comparison["today"]["production"] == pytest.approx(120)


def test_too_many_sites_are_named_and_break_nothing_else():
    problem = hardware(max_open=1)
    compared = against(problem, solve(problem), read_design(problem, {"site": ["West", "East"]}))
    assert compared.today_breaches == ["the network opens 2 sites without supply, but max_open is 1"]
    assert sum(compared.comparison["today"].values()) == pytest.approx(500)


def test_a_split_customer_is_costed_under_pooling_and_named():
    problem = hardware(single_sourcing=True, throughput_cost=Sqrt(1))
    split = table(
        "customer site share", ("a", "West", 1), ("b", "West", 0.5), ("b", "East", 0.5), ("c", "East", 1)
    )
    compared = against(problem, solve(problem), read_design(problem, split))
    assert compared.comparison["today"]["working_inventory"] == pytest.approx(2 * (30**0.5 + 10**0.5))
    assert "customer 'b' is served by 2 sites" in compared.today_breaches[0]


def test_only_existing_plants_complete_the_network_unless_they_cannot():
    ample = hardware().supply | {"capacity": [None] * 3, "unit_cost": [3, 2, 1]}
    problem = hardware(supply=ample, sites=hardware().sites | {"existing": [1, 0, 0, 0, 1]})
    assert read_design(problem, ALL_FROM_MID).open_sites == ["Gary", "Mid"]
    no_nuts = problem.sites | {"existing": [0, 1, 0, 0, 1]}
    assert read_design(problem.changed(sites=no_nuts), ALL_FROM_MID).open_sites == ["Gary", "Waco", "Mid"]


def test_sites_may_differ_by_period_and_sizes_be_given_or_chosen():
    sizes = table(
        "site size fixed_cost capacity", ("Mid", "s", 1, 10), ("Mid", "m", 2, 90), ("Mid", "l", 9, 99)
    )
    problem = growing(site_sizes=sizes)
    plan = table("site period size", ("Mid", 2030, "l"), ("West", 2031, ""), ("East", 2031, ""))
    design = read_design(problem, plan)
    assert design.open_by_period == {"2030": ["Gary", "Mid"], "2031": ["Gary", "Waco", "West", "East"]}
    assert evaluate(problem, design).costs["fixed"] == 159 + 200
    assert [size for size in read_design(problem, ALL_FROM_MID).tables()["open_sites"]["size"] if size] == [
        "s",
        "m",
    ]


def test_demand_that_may_go_unserved_does_where_the_table_has_no_delivery():
    problem = hardware(demand=hardware().demand | {"unserved_cost": 50})
    today = read_design(problem, table("site customer product quantity", ("Mid", "a", "bolts", 15)))
    assert evaluate(problem, today).costs["unserved"] == 65 * 50
    assert "no delivery for 81.2% of the units" in today.notes[0]


def test_an_id_that_two_tiers_share_is_told_by_its_lanes():
    problem = netdesign.SupplyNetworkProblem(
        {"id": ["1 (plant)", "1 (DC)"], "name": ["", "Hub"]},
        {"site": ["1 (plant)"]},
        {"customer": ["1"], "mean": [4]},
        {"site": ["1 (DC)"], "customer": ["1"], "unit_cost": [2]},
        {"origin": ["1 (plant)"], "destination": ["1 (DC)"], "unit_cost": [3]},
    )
    served = table("site customer", (1, 1))
    for feeds in (table("from to qty", (1, 1, 4)), table("from to qty", (1, "Hub", 4))):
        assert evaluate(problem, read_design(problem, [served, feeds])).objective == 20


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (table("customer site", ("a", "Mid")), "has no site for customer 'b', product 'bolts'"),
        (ALL_FROM_MID | {"warehouse": ["Mid", "Mdi", "Mid"]}, "found 'Mdi'.*did you mean 'Mid'"),
        (ALL_FROM_MID | {"warehouse": ["Mid", "Gary", "Mid"]}, "found 'Gary'; the problem has no lane"),
        (
            table("customer site", *zip("abcc", ["Mid"] * 3 + ["East"], strict=True)),
            "several sites for customer 'c'",
        ),
        (table("from to", ("Gary", "Mid")), "has only transfers"),
        ({"site": ["Waco", "Mid"]}, "cannot meet the demand, even beyond its limits: .*nuts"),
        ({"West": ["East"]}, "begins with the site 'West'"),
        ([ALL_FROM_MID, ALL_FROM_MID], "as another table does"),
        ([ALL_FROM_MID, table("from to", ("Waco", "Mid"))], "gives 'Mid', which cannot deliver that product"),
    ],
)
def test_tables_that_give_no_network_are_refused_with_the_cause(given, message):
    with pytest.raises(InputError, match=message):
        read_design(hardware(), given)


@pytest.mark.parametrize("seed", range(3))
def test_the_sites_or_the_deliveries_of_an_optimum_are_completed_to_it(seed):
    problem = everything(seed, 4, periods=1)
    result = solve(problem, gap=0)
    for given in (result.design.deliveries, {"site": result.design.open_sites}):
        assert np.isclose(
            evaluate(problem, read_design(problem, given)).objective, result.objective, rtol=2e-4
        )
