"""Costs and demands that add up, and costs that are no distances."""

import numpy as np
import pytest

from netdesign import InputError, check, read, write
from tests.sheets import BUYERS, DEPOTS, FREIGHT, TEMPLATES, priced, template, text_file, with_columns

COSTS = np.reshape(FREIGHT["unit_cost"], (2, 3))
ENDS = {end: FREIGHT[end] for end in ("site", "customer")}
IDS = {"id": DEPOTS["id"]}


@pytest.mark.parametrize(
    "columns",
    [
        {"Fixed cost": [30, 40], "Operating cost": [3, 4]},
        {"Rent": [30, 40], "Annual operating cost ($)": [3, 4]},
        {"Lease per year": [20, 20], "Labour cost": [13, 20], "Utilities": ["", 4]},
        {"Rent": [30, 40], "Opex": [3, 4], "Total cost": [33, 44]},
        {"Fixed cost": [33, 44], "Rent": [30, 40], "Insurance": [3, 4]},
        {"fixed_cost": [30, 40], "fixed_handling_cost": [3, 4]},
        {"Opening cost": [30, 40], "Operating cost": [3, 4]},
        {"Warehouse operating cost": [33, 44]},
    ],
)
def test_a_sites_yearly_costs_add_up_and_a_total_counts_once(columns):
    assert priced(sites=IDS | columns, strict=True).fixed_cost.tolist() == [33, 44]


def test_the_sum_is_shown():
    named = {"customers": BUYERS, "sites": DEPOTS | {"Overhead": [3, 4]}, "lanes": FREIGHT}
    assert "fixed_cost is the sum 'fixed_cost' + 'Overhead', which is 33 to 44" in read(**named).notes[0]
    assert "fixed_cost (from 'fixed_cost' + 'Overhead'): 33 to 44" in check(**named).summary()


@pytest.mark.parametrize(
    "header",
    [
        "Setup cost",
        "Closing cost",
        "Cost per sq ft",
        "Total cost",
        "Tax rate (%)",
        "Storage cost per pallet per month",
    ],
)
def test_a_cost_that_may_not_add_is_a_warning_and_can_be_added_by_name(header):
    sites = DEPOTS | {header: [3, 4]}
    problem = priced(sites=sites)
    assert (problem.fixed_cost.tolist(), problem.unit_cost[0].tolist()) == ([30, 40], COSTS.tolist())
    assert f'--column sites.fixed_cost="fixed_cost+{header}"' in problem.annotations.warnings[0]
    assert priced(sites=sites, columns={"sites.fixed_cost": f"fixed_cost+{header}"}).fixed_cost.tolist() == [
        33,
        44,
    ]


def test_the_models_other_costs_and_a_chance_sum_are_no_parts():
    problem = priced(
        sites=IDS | {"Rent": [30, 40], "Order cost": [3, 4], "Holding cost per unit": [1, 1]}, strict=True
    )
    assert (problem.fixed_cost.tolist(), problem.unit_cost[0].tolist()) == ([30, 40], COSTS.tolist())
    parts = {"Rent": [30, 40], "Labour cost": [20, 30], "Utilities": [10, 10]}
    for more in ({}, {"Operating cost": [30, 40]}):
        assert priced(sites=IDS | parts | more).fixed_cost.tolist() == [60, 80]
    flows = priced(lanes=ENDS | {"miles": FREIGHT["unit_cost"], "Total cost": [99] * 6})
    assert (flows.unit_cost[0].tolist(), len(flows.annotations.warnings)) == (COSTS.tolist(), 1)


def test_what_describes_an_item_is_no_demand():
    table = {
        "id": BUYERS["id"],
        "Item 1": [1] * 3,
        "SKU": [4] * 3,
        "Item volume": [2] * 3,
        "Item qty": [5, 7, 11],
    }
    assert priced(customers=table).mean.tolist() == [[5, 7, 11]]


def test_costs_of_two_years_are_not_added():
    with pytest.raises(InputError, match="could both be fixed_cost"):
        priced(sites=IDS | {"Rent (2026)": [1, 2], "Rent (2027)": [3, 4]})


@pytest.mark.parametrize(
    "header", ["Operating cost per month", "Monthly operating cost", "Operating cost ($000)"]
)
def test_an_addend_in_another_unit_needs_a_scale_of_its_own(header):
    sites = DEPOTS | {header: [1, 2]}
    with pytest.raises(InputError, match='--scale "' + header[:7]):
        priced(sites=sites)
    assert priced(sites=sites, scales={header: 12}).fixed_cost.tolist() == [42, 64]


def test_a_parameter_is_not_replaced_by_a_part_of_itself():
    problem = priced(sites=IDS | {"Operating cost": [3, 4]}, fixed_cost=50)
    assert (problem.fixed_cost.tolist(), len(problem.annotations.warnings)) == ([50, 50], 1)


@pytest.mark.parametrize(
    ("family", "table", "header", "name"),
    [
        ("location-transport", "depots", "Operating cost", "fixed_cost"),
        ("location-transport", "depots", "Handling cost per unit", "unit_value"),
        ("two-echelon", "locations", "Labour cost", "fixed_cost"),
    ],
)
def test_costs_add_up_in_the_other_families(family, table, header, name, tmp_path):
    with_columns(template(family, tmp_path) / f"{table}.csv", {header: 2})
    plain, added = (getattr(read(folder, strict=True), name) for folder in (TEMPLATES / family, tmp_path))
    assert added[-2:] == pytest.approx(plain[-2:] + 2)


def test_a_links_tolls_add_to_its_cost(tmp_path):
    write(read(TEMPLATES / "lanes"), tmp_path)
    nodes = read(TEMPLATES / "lanes").node_ids
    ends = {"Origin City": [nodes[0], nodes[1], nodes[1]], "Destination City": nodes[1:]}
    links = ends | {"Freight": [5, 6, 7], "Tolls": [1, "", 2]}
    assert read(tmp_path, links=links, strict=True).link_cost[[0, 1, 1], [1, 2, 3]].tolist() == [6, 6, 9]


@pytest.mark.parametrize("weight", [1, 0.01, 0])
@pytest.mark.parametrize(
    "columns",
    [
        {"Variable cost per unit": [1, 3]},
        {"Production cost": [0.5, 1], "Handling ($/unit)": [0.5, 2]},
        {"Inbound cost (EUR/unit)": [1, 3]},
        {"Inbound freight per unit": [1, 1], "Labour cost per unit": [0, 2]},
        {"Throughput cost per unit": [1, 3]},
        {"Unit cost": [1, 3]},
    ],
)
def test_money_for_each_unit_is_not_multiplied_by_the_rate_for_each_mile(columns, weight, tmp_path):
    lanes = ENDS | {"miles": FREIGHT["unit_cost"]}
    problem = priced(
        sites=DEPOTS | columns, lanes=lanes, transport_weight=weight, days_per_year=10, strict=True
    )
    write(problem, tmp_path)
    for each in (problem, read(tmp_path, strict=True)):
        assert each.unit_cost[0] == pytest.approx(10 * (weight * COSTS + [[1], [3]]))
        assert not each.throughput_cost.k.any()


def test_a_plain_inbound_cost_keeps_the_papers_formula():
    problem = priced(sites=DEPOTS | {"inbound_cost": [1, 3], "Handling cost": [2, 2]}, transport_weight=0.5)
    assert problem.unit_cost[0] == pytest.approx(0.5 * (COSTS + np.array([[1], [3]])) + 2)


def test_a_lanes_costs_add_up_but_tolls_alone_are_not_its_cost():
    parts = {"Freight ($/unit)": FREIGHT["unit_cost"], "Fuel surcharge": [1] * 6, "Handling cost": [2] * 6}
    assert priced(lanes=ENDS | parts, strict=True).unit_cost[0].tolist() == (COSTS + 3).tolist()
    tolled = priced(lanes=ENDS | {"miles": FREIGHT["unit_cost"], "Toll": [1] * 6})
    assert (tolled.unit_cost[0].tolist(), len(tolled.annotations.warnings)) == (COSTS.tolist(), 1)
    assert (
        "multiplied by transport_weight"
        in priced(lanes=ENDS | parts, transport_weight=0.1).annotations.warnings[0]
    )


def matrix(file, corner, values=COSTS, title=(), sign=""):
    body = (
        [site, *(f"{sign}{value}" for value in own)] for site, own in zip(DEPOTS["id"], values, strict=True)
    )
    return text_file(file, [*title, [corner, *BUYERS["id"]], *body])


@pytest.mark.parametrize(
    ("name", "corner", "more"),
    [
        ("m", "Cost per unit", {}),
        ("m", "Cost per unit ($)", {}),
        ("m", "$/pallet", {}),
        ("m", "Freight rate (EUR)", {}),
        ("m", "Site", {"sign": "$"}),
        ("m", "From / to", {"title": [["Shipping costs", "", "", ""]]}),
        ("transport_costs", "", {}),
    ],
)
def test_a_matrix_of_costs_is_never_taken_for_distances(name, corner, more, tmp_path):
    lanes = matrix(tmp_path / f"{name}.csv", corner, **more)
    customers, sites = (
        BUYERS | {"lat": [40] * 3, "lon": [-80, -81, -90]},
        DEPOTS | {"lat": [40] * 2, "lon": [-80, -90]},
    )
    problem = read(customers=customers, sites=sites, lanes=lanes, max_distance=100, strict=True)
    assert problem.unit_cost[0].tolist() == [[2, 3, np.inf], [np.inf, np.inf, 1]]


def test_money_is_refused_where_distances_belong(tmp_path):
    with pytest.raises(InputError, match="holds money"):
        priced(lanes=ENDS | {"distance": ["$1"] * 6})
    with pytest.raises(InputError, match="for each unit"):
        priced(lanes=matrix(tmp_path / "m.csv", "Cost per mile"))
    problem = read(TEMPLATES / "location-transport")
    costs = {"Cost": problem.depot_ids} | {point: [1, 2] for point in problem.point_ids}
    with pytest.raises(InputError, match="must hold distances"):
        read(TEMPLATES / "location-transport", miles=costs)


def test_several_matrices_give_costs_and_distances_or_are_refused(tmp_path):
    files = [
        matrix(tmp_path / f"{name}.csv", "", COSTS * k)
        for name, k in (("km", 10), ("freight", 1), ("tolls", 2))
    ]
    problem = priced(lanes=files, max_distance=45, strict=True)
    assert problem.unit_cost[0].tolist() == [[6, 9, np.inf], [np.inf, 12, 3]]
    with pytest.raises(InputError, match=r"given twice.*a\.csv.*b\.csv"):
        priced(lanes=[matrix(tmp_path / "a.csv", ""), matrix(tmp_path / "b.csv", "", COSTS + 1)])


BY_PRODUCT = {
    "Customer": [*"xxyz"],
    "SKU": ["K1", "K2", "K1", "K1"],
    "Demand": [2, 3, 7, 11],
    "Std": [3, 4, 1, 1],
}


def test_demand_by_product_is_added_up_with_a_note():
    problem = priced(customers=BY_PRODUCT, strict=True)
    assert (problem.mean.tolist(), problem.variance.tolist()) == ([[5, 7, 11]], [[25, 1, 1]])
    assert "added up over the 2 values of 'SKU'" in problem.notes[0]
    for first, second in (
        ("Demand (Dry)", "Demand (Frozen)"),
        ("Product A demand", "Product B demand"),
        ("Dry", "Chilled"),
        ("Product 1", "Product 2"),
    ):
        wide = {"id": BUYERS["id"], first: [2, "", 1], second: [3, 7, 10]}
        assert priced(customers=wide, strict=True).mean.tolist() == [[5, 7, 11]]


def test_years_do_not_add_up_and_one_can_be_chosen():
    table = {name: cells * 2 for name, cells in BY_PRODUCT.items()} | {"Year": [2030] * 4 + [2031] * 4}
    table["Demand"][4:] = [1, 1, 1, 1]
    (fault,) = check(customers=table, sites=DEPOTS, lanes=FREIGHT).faults
    assert ('only_rows="Year:2030"' in fault, "keep one" in fault) == (True, False)
    assert priced(customers=table, only_rows={"Year": 2030}, strict=True).mean.tolist() == [[5, 7, 11]]
    assert priced(customers=table, only_rows="year:2031").mean.tolist() == [[2, 1, 1]]
    with pytest.raises(InputError, match="unknown Year '2029'"):
        priced(customers=table, only_rows="Year:2029")


def test_rows_that_were_added_across_years_are_a_warning():
    problem = priced(customers=BY_PRODUCT | {"Year": [2030, 2031, 2030, 2030]})
    assert "added across them" in problem.annotations.warnings[0]


def test_a_rate_is_a_lanes_cost_only_if_it_says_what_it_is_for():
    assert (
        priced(lanes=ENDS | {"Rate per unit": FREIGHT["unit_cost"]}).unit_cost[0].tolist() == COSTS.tolist()
    )
    with pytest.raises(InputError, match=r"one of money with --column lanes\.unit_cost"):
        priced(lanes=ENDS | {"Rate": FREIGHT["unit_cost"]})


def test_rows_of_any_other_kind_are_added_when_asked():
    table = {"id": [*"xxyz"], "Route": ["web", "shop", "web", "web"], "demand": [2, 3, 7, 11]}
    with pytest.raises(InputError, match='--column product="Route"'):
        priced(customers=table)
    assert priced(customers=table, columns={"product": "Route"}).mean.tolist() == [[5, 7, 11]]


def test_costs_and_capacities_by_product_name_the_model_that_has_them():
    def by(*labels):
        return {
            f"{name} ({label})": [k + 1] * 2
            for name in ("Rent", "Capacity")
            for k, label in enumerate(labels)
        }

    for customers, labels in (
        (BUYERS, ("Dry", "Frozen")),
        (BY_PRODUCT, ("K1", "K2")),
        (BUYERS | {"Beer": [1] * 3}, ("Beer", "Wine")),
    ):
        with pytest.raises(InputError, match=r"sizes of a site, or products\?.*model=supply-network"):
            priced(customers=customers, sites=IDS | by(*labels), model="risk-pooling")
    assert priced(sites=IDS | by("size Dry", "size Frozen")).shape[1] == 4
    pooled = {"fixed_cost": "Rent (Dry)+Rent (Frozen)", "capacity": "Capacity (Dry)+Capacity (Frozen)"}
    problem = priced(sites=IDS | by("Dry", "Frozen"), columns=pooled, strict=True)
    assert (problem.fixed_cost.tolist(), problem.capacity.tolist()) == ([3, 3], [[3, 3]])
    assert (
        "by product need --set model=supply-network"
        in priced(sites=DEPOTS | {"Frozen capacity": [1, 2]}).annotations.warnings[0]
    )
    twice = {name: cells * 2 for name, cells in FREIGHT.items()}
    with pytest.raises(InputError, match="by product need --set model=supply-network"):
        priced(lanes=twice | {"Product": [*"aaaaaabbbbbb"]}, model="risk-pooling")
