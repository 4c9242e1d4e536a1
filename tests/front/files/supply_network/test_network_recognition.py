"""Which tables are taken for a supply network, and which keep their family."""

import pytest

from netdesign import read
from netdesign.models.errors import InputError
from tests.front.files.supply_network.workbooks import GOODS, WANTS, cost, long, table, workbook
from tests.sheets import rows, text_file

ONE_TIER = {
    "customers": {"id": [*"ABC"], "Demand": [10, 20, 30], "Dry": [6, 12, 18], "Chilled": [4, 8, 12]},
    "sites": {"id": ["North", "South"], "Fixed cost": [100, 120]},
    "lanes": table("site customer unit_cost", long(["North", "South"], "ABC", [[1, 2, 4], [4, 3, 1]])),
}


def test_tables_with_no_supply_keep_their_family_unless_a_model_is_set():
    by_product = ONE_TIER | {"customers": table("Customer Product Demand", long("ABC", GOODS, WANTS[:3]))}
    assert read(**ONE_TIER).model == read(**by_product).model == "risk-pooling"
    assert cost(read(**ONE_TIER, model="supply-network")) == 250
    assert read(**by_product, supply={"site": ["North"]}).model == "supply-network"


def test_plants_are_never_taken_for_the_candidates_in_silence(tmp_path):
    buyers = [["Customer", "Lat", "Lon", "Demand"], ["a", 40, -80, 1], ["b", 41, -90, 1]]
    listed, making = (
        [["Plant", "Lat", "Lon", *more[:1]], ["P", 35, -85, *more[1:]]] for more in ([], ["Capacity", 5])
    )
    assert (
        workbook(tmp_path, {"Customers": buyers, "Plants": listed}, max_open=2, strict=False).model
        == "risk-pooling"
    )
    with pytest.raises(InputError, match="max_open counts the plants"):
        workbook(tmp_path, {"Customers": buyers, "Plants": making}, max_open=2, rate=1)


def test_costs_and_capacities_by_product_make_a_supply_network():
    lines = {"Fixed cost (Dry)": [100, 120], "Fixed cost (Chilled)": [50, 60]}
    sites = {"site": ["North", "South"], **lines, "Capacity (Dry)": [40, 40], "Capacity (Chilled)": [30, 30]}
    assert cost(read(**ONE_TIER | {"sites": sites}, variance="none", strict=True)) == 310


def test_lanes_from_a_plant_make_a_supply_network():
    inbound = {"from": ["Mill", "Mill"], "to": ["North", "South"], "unit_cost": [1, 9]}
    problem = read(**ONE_TIER | {"lanes": [ONE_TIER["lanes"], inbound]}, strict=True)
    assert (problem.site_ids, cost(problem)) == (("North", "South", "Mill"), 270 + 60)


def test_a_plants_quantity_among_the_nodes_is_its_supply(tmp_path):
    nodes = {
        "Name": ["Mill", "Hub", "A"],
        "Type": ["Plant", "Warehouse", "Customer"],
        "Quantity": [60, 0, 10],
    }
    file = text_file(tmp_path / "n.csv", rows(nodes | {"Lat": [40] * 3, "Lon": [-80, -88, -89]}))
    problem = read(customers=file, rate=1, strict=True)
    assert (problem.supply["capacity"].tolist(), problem.customer_ids) == ([60], ("A",))
    assert read(file).model == "supply-network"
