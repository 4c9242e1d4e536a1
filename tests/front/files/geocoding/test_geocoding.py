"""Rows are placed by their postal code or town. The expected coordinates are those of an atlas."""

import sys

import numpy as np
import pandas as pd
import pytest

from netdesign import InputError, check, read, read_design, write
from netdesign.files.geocoding import gazetteer
from netdesign.files.tables.points import split_point
from netdesign.models.geography import arcs

HOLYOKE, CHICAGO, MEMPHIS, BOSTON = (42.2, -72.6), (41.88, -87.63), (35.15, -90.05), (42.36, -71.06)
MUNICH, BERLIN, COLOGNE, TORONTO = (48.14, 11.58), (52.52, 13.4), (50.94, 6.96), (43.65, -79.38)
DEPOT = {"id": ["depot"], "lat": [40], "lon": [-90], "fixed_cost": [1]}


def placed(table, **named):
    rows = len(next(iter(table.values())))
    return read(customers={"demand": [1] * rows} | table, sites=DEPOT, cv=0, **named)


def assert_near(found, expected, miles=15):
    assert arcs(np.array(found), np.array(expected, float)).max() < miles


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"ZIP": ["01040", "60601-1234", "381031234"]}, [HOLYOKE, CHICAGO, MEMPHIS]),
        ({"Zip Code": ["1040", "1040.0", "10401234", "1040-1234"]}, [HOLYOKE] * 4),
        ({"zip": [1040.0, 60601.0]}, [HOLYOKE, CHICAGO]),
        ({"ZIP3": [606, 381, 21]}, [CHICAGO, MEMPHIS, BOSTON]),
        ({"ZIP": ["606", "021"]}, [CHICAGO, BOSTON]),
        ({"ZIP": ["606xx", "38103"]}, [CHICAGO, MEMPHIS]),
        ({"ZIP": ["606", "01040"]}, [CHICAGO, HOLYOKE]),
        ({"ZIP": ["606", "1040"]}, [(18.18, -66.98), HOLYOKE]),
        ({"ZIP": ["606", "1040"], "State": ["IL", "MA"]}, [CHICAGO, HOLYOKE]),
        ({"Bill-To Zip": ["60601"], "Ship-To Zip": ["38103"]}, [MEMPHIS]),
        ({"City": ["memphis", "St Louis"], "State": ["Tennessee", "mo"]}, [MEMPHIS, (38.63, -90.2)]),
        ({"City": ["Portland"] * 2, "ST": ["OR", "ME"]}, [(45.52, -122.68), (43.66, -70.26)]),
        ({"City": ["New York", "San Juan"], "State": ["NY", "PR"]}, [(40.71, -74), (18.47, -66.1)]),
        ({"id": ["Memphis, TN", "Chicago IL"]}, [MEMPHIS, CHICAGO]),
        ({"id": ["a"], "Address": ["1 Beale St, Memphis, TN 38103, USA"]}, [MEMPHIS]),
        ({"ZIP": ["", "99999"], "City": ["Boston", "Chicago"], "State": ["MA", "IL"]}, [BOSTON, CHICAGO]),
        ({"City": ["München", "Cologne"], "Country": ["Deutschland", "DEU"]}, [MUNICH, COLOGNE]),
        (
            {"City": ["Toronto", "Perth"], "Province": ["ON", "Western Australia"]},
            [TORONTO, (-31.95, 115.86)],
        ),
        ({"Postal code": ["M5V 2T6", "60601"], "Country": ["Canada", "US"]}, [TORONTO, CHICAGO]),
        ({"id": ["a", "b"], "lat": [1, ""], "lon": [2, ""], "zip": ["", "60601"]}, [(1, 2), CHICAGO]),
    ],
)
def test_an_address_is_placed(columns, expected):
    assert_near(placed(columns).customer_coordinates, expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("columns", "named", "expected"),
    [
        ({"PLZ": ["10115", "80331", "1067"]}, {"country": "Germany"}, [BERLIN, MUNICH, (51.05, 13.74)]),
        ({"ZIP": ["10115", "80331"], "City": ["Berlin", "München"]}, {}, [BERLIN, MUNICH]),
        ({"Postcode": ["10115", "80331", "50667", "01067"]}, {}, [BERLIN, MUNICH, COLOGNE, (51.05, 13.74)]),
        ({"Postal code": ["60601", "38103", "02108"]}, {}, [CHICAGO, MEMPHIS, BOSTON]),
        ({"Postcode": ["75008", "1012 AB"], "Country": ["FR", "NL"]}, {}, [(48.86, 2.35), (52.37, 4.9)]),
        ({"Postcode": ["LS1 4AP"], "Town": ["Leeds"]}, {"country": "UK"}, [(53.8, -1.55)]),
        (
            {"PLZ": ["60311", "15230"], "Ort": ["Frankfurt"] * 2},
            {"country": "DE"},
            [(50.1, 8.7), (52.35, 14.55)],
        ),
        ({"CP": ["28001"], "Ciudad": ["Madrid"]}, {"country": "España"}, [(40.42, -3.7)]),
        ({"id": ["Lyon, France", "Tbilisi, Georgia"]}, {}, [(45.76, 4.84), (41.7, 44.8)]),
    ],
)
def test_an_address_abroad_is_placed(columns, named, expected):
    assert_near(placed(columns, **named).customer_coordinates, expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("columns", "named", "message"),
    [
        ({"City": ["Springfield"]}, {"country": "US"}, "row 2, column City.*could be Springfield MO.*state"),
        ({"City": ["Memphs"], "State": ["TN"]}, {}, r"known in TN \(is it Memphis\?\)"),
        ({"City": ["Chicago"], "State": ["TX"]}, {}, "no town of that name is known in TX"),
        ({"Postal code": ["10115"]}, {}, "the codes fit US and .*DE.*--set country"),
        ({"Postcode": ["ZZ1 4AP"]}, {"country": "GB"}, "postal codes of GB .* its town would place it"),
        ({"City": ["Paris", "Boise", "Tulsa", "Omaha", "Chicago"]}, {}, "could be in FR or US"),
    ],
)
def test_what_is_unknown_or_ambiguous_is_refused(columns, named, message):
    with pytest.raises(InputError, match=message):
        placed(columns, **named)


def test_three_digits_among_five_are_refused_if_nothing_tells_what_they_are():
    with pytest.raises(InputError, match=r"could be 00606 \(Maricao PR\) or 606xx \(Chicago IL\)"):
        placed({"ZIP": ["606", "38103"]})


def test_three_digit_areas_lie_where_a_published_table_has_them(data):
    found = read(customers=data / "tables/zip3_pmf.csv", max_open=1, columns={"demand": "PMF"})
    published = pd.read_csv(data / "tables/zip3_coordinates.csv", index_col=0)
    miles = arcs(found.customer_coordinates, published.loc[list(map(int, found.customer_ids))].to_numpy())
    assert np.median(miles) < 5
    assert np.quantile(miles, 0.99) < 50


def test_a_customer_is_not_placed_in_the_town_of_its_name():
    with pytest.raises(InputError, match="needs the columns lat and lon"):
        placed({"Customer": ["Jackson"], "State": ["TN"]})


def test_loose_matches_doubts_and_credits_are_listed():
    columns = {"ZIP": ["1040", "60601", "99999"], "City": ["", "", "Boston"], "State": ["MA", "TX", "MA"]}
    problem = placed(columns)
    loose = {name.partition(", ")[2]: text for name, text in problem.defaults.items() if "loosely" in name}
    assert loose == {
        "with its leading zeros put back": "row 2 '1040 MA' as 01040 Holyoke MA",
        "by its town, as its postal code is unknown": "row 4 '99999 Boston MA' as Boston MA",
    }
    assert "row 3: 60601 is Chicago IL, not in TX" in problem.notes[0]
    assert "GeoNames (CC BY 4.0)" in problem.defaults["places of customers"]
    assert len(check(customers=columns | {"qty": [1] * 3}, max_open=1).loose) == 2


BAD = {"id": ["a", "b", "c", "d"], "ZIP": ["60601", "00000", "38103", "99999"]}


def test_a_refusal_gives_each_row_and_the_demand_at_stake():
    table = BAD | {"demand": [50, 10, 15, 25]}
    faults = check(customers=table, max_open=1).faults
    assert "2 rows with demand 35 (35% of all)" in faults[0]
    assert "row 5, column ZIP: found '99999' with demand 25 (25% of all)" in faults[1]
    assert "row 3, column ZIP" in faults[2]
    with pytest.raises(InputError, match=r"(?s)unknown_places=skip.*row 5.*row 3"):
        read(customers=table, max_open=1)


def test_skipped_places_leave_every_table_and_are_named_in_the_result():
    orders = {"customer": [*"abcd", *"abcd"], "day": [1] * 4 + [2] * 4, "amount": [1, 2, 3, 4] * 2}
    problem = read(customers=BAD, orders=orders, max_open=1, unknown_places="skip")
    assert (problem.customer_ids, problem.mean.tolist()) == (("a", "c"), [[1, 3]])
    assert "2 rows with demand 12 (60% of all) could not be placed" in problem.notes[0]
    with pytest.warns(UserWarning, match="2 rows of unknown customers"):
        today = read_design(problem, {"customer": [*"abcd"], "site": ["Memphis"] * 4}, unknown_places="skip")
    assert today.open_sites == ["Memphis TN"]


def test_with_a_table_of_distances_addresses_are_looked_up_only_on_request():
    lanes = {"site": ["depot"], "customer": ["60601"], "distance": [5]}
    assert placed({"ZIP": ["60601"]}, lanes=lanes).customer_coordinates is None
    assert_near(placed({"ZIP": ["60601"]}, lanes=lanes, country="US").customer_coordinates, [CHICAGO])


@pytest.mark.parametrize(
    ("family", "table"), [("lanes", "nodes"), ("location-transport", "points"), ("two-echelon", "customers")]
)
def test_the_other_families_take_addresses(family, table, cli, tmp_path):
    cli(f"init {family} {tmp_path}")
    frame = pd.read_csv(tmp_path / f"{table}.csv", dtype=str)
    frame = frame.drop(columns=["lat", "lon", "postal_code"], errors="ignore")
    frame["Ship-to ZIP"] = ["60601", *["38103"] * (len(frame) - 1)]
    found = read(tmp_path, **{table: frame}).coordinates[-len(frame) :]
    assert_near(found, [CHICAGO, *[MEMPHIS] * (len(frame) - 1)])


def test_without_the_extra_the_remedy_is_named_and_a_written_folder_still_reads(tmp_path, monkeypatch):
    table = {"ZIP": ["60601", "38103"], "demand": [1, 2]}
    write(problem := read(customers=table, max_open=1, circuity=1.25), tmp_path)
    for name in gazetteer.CREDITS:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setattr("netdesign.files.geocoding.postal.zip_codes", gazetteer.ZipCodes)
    with pytest.raises(InputError, match=r"no columns lat and lon.*pip install.*geo"):
        read(customers=table, max_open=1)
    again = read(tmp_path)
    assert (again.site_ids, again.max_open) == (("Chicago IL", "Memphis TN"), 1)
    assert np.array_equal(again.unit_cost, problem.unit_cost)
    assert again.lane_distances(0, 0, 1) == problem.lane_distances(0, 0, 1) == problem.unit_cost[0, 0, 1]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Coordinates", "40.5, -74.25"),
        ("Lat/Long", "(40.5,-74.25)"),
        ("lat_lng", "40.5 -74.25"),
        ("GPS", "40,5; -74,25"),
        ("Location", "40,5, -74,25"),
        ("Lon, Lat", "[-74.25, 40.5]"),
        ("geometry", "POINT (-74.25 40.5)"),
        ("Position", "40.5° N, 74.25° W"),
        ("Position", "N 40.5 W 74.25"),
        ("Coords", "40°30'00\"N 74°15'00\"W"),
    ],
)
def test_latitude_and_longitude_may_share_a_cell(header, cell):
    assert placed({"id": ["a"], header: [cell]}).customer_coordinates.tolist() == [[40.5, -74.25]]


def test_a_cell_that_is_no_pair_is_refused_by_row():
    assert split_point("40,5") is None
    with pytest.raises(InputError, match="row 3, column Where: found 'n/a'; write latitude and longitude"):
        placed({"id": ["a", "b"], "Where": ["1, 2", "n/a"]}, columns={"coordinates": "Where"})


@pytest.mark.parametrize(
    "columns",
    [
        {"Ship To City": ["Memphis"], "Ship To State": ["TN"], "Bill To Zip": ["60601"]},
        {"Ship To Zip": ["38103"], "Billing City": ["Toronto"], "Billing Country": ["CA"]},
        {"Warehouse Zip": ["60601"], "City": ["Memphis"], "State": ["TN"]},
        {"Bill To Zip": ["38103"], "Ship Country": ["DE"]},
    ],
)
def test_the_addresses_of_two_parties_are_not_mixed(columns):
    assert_near(placed(columns).customer_coordinates, [MEMPHIS])


def test_a_row_among_zip_codes_is_abroad_only_if_it_shows_that():
    home = {"zip": ["60601", "38103", "01040"], "city": ["Chicago", "Memphis", "Holyoke"]}
    table = {"zip": [*home["zip"], "10115", "M5V 2T6"], "city": [*home["city"], "Berlin", ""]}
    assert_near(placed(table).customer_coordinates, [CHICAGO, MEMPHIS, HOLYOKE, BERLIN, TORONTO])
    with pytest.raises(InputError, match="row 5, column zip: found '09012'"):
        placed({"zip": [*home["zip"], "09012"], "city": [*home["city"], "APO"]})


def test_codes_without_a_hyphen_are_not_polish():
    assert_near(placed({"postal_code": ["10001", "60601", "94105"]}).customer_coordinates[1:2], [CHICAGO])
