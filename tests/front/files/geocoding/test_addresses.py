"""Postal codes abroad, codes against their towns, whose address a column is, and a user's own spellings."""

import re

import pytest

from netdesign import InputError, read
from tests.front.files.geocoding.test_geocoding import CHICAGO, MEMPHIS, MUNICH, assert_near, placed

LONDON, TOKYO, DALLAS = (51.51, -0.13), (35.68, 139.76), (32.78, -96.8)


@pytest.mark.parametrize(
    ("country", "code", "expected"),
    [
        ("DK", "6950", (56.09, 8.24)),
        ("DK", "DK-9990", (57.72, 10.58)),
        ("GB", "SW1A 1AA", LONDON),
        ("", "ec1a1bb", LONDON),
        ("GB", "M1", (53.48, -2.24)),
        ("GB", "JE2 3AB", (49.19, -2.11)),
        ("IE", "D02 X285", (53.34, -6.25)),
        ("JP", "〒１００-０００１", TOKYO),
        ("JP", "10010", (43.07, 141.35)),
        ("CO", "50001", (6.25, -75.57)),
        ("MX", "64000", (25.68, -100.32)),
        ("CN", "361006", (24.48, 118.08)),
        ("CN", "201203", (31.22, 121.5)),
        ("CN", "400020", (29.57, 106.55)),
        ("ES", "41001", (37.39, -5.99)),
        ("LU", "L-1111", (49.61, 6.13)),
        ("FR", "75008 Cedex 08", (48.87, 2.32)),
    ],
)
def test_a_code_alone_is_placed(country, code, expected):
    problem = placed({"Postcode": [code], "Country": [country]})
    assert_near(problem.customer_coordinates, [expected])
    assert (problem.customer_ids, problem.annotations.warnings) == ((code,), ())
    assert "postal codes from GeoNames (CC BY 4.0)" in problem.defaults["places of customers"]


def doubts(problem):
    return [text for text in problem.annotations.warnings if "check these addresses" in text]


@pytest.mark.parametrize(
    ("row", "expected", "warning"),
    [
        (
            ("60601", "Memphis", "TN", "US"),
            MEMPHIS,
            "60601 is Chicago IL, 4.. miles from Memphis, so the town",
        ),
        (("77002", "Dallas", "TX", "US"), DALLAS, "77002 is Houston TX, 2.. miles from Dallas, so the town"),
        (("60601", "Memphis", "", "US"), MEMPHIS, "so the town placed it"),
        (("60601", "Galena", "IL", "US"), CHICAGO, "miles from Galena; the code placed it"),
        (("X0A 0H0", "", "", "CA"), None, "X0A may be anywhere within 1,... miles"),
        (("140120", "", "", "RU"), None, "140120 is listed at .* miles from the codes next to it"),
        pytest.param(("10115", "München", "", "DE"), MUNICH, "10115 is Berlin", marks=pytest.mark.slow),
    ],
)
def test_a_code_that_may_be_far_off_is_a_warning(row, expected, warning):
    problem = placed(
        {name: [cell] for name, cell in zip(("zip", "city", "state", "country"), row, strict=True)}
    )
    assert re.search(f"row 2: .*{warning}", "".join(doubts(problem)))
    if expected:
        assert_near(problem.customer_coordinates, [expected])


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (("60601", "Evanston", "US"), CHICAGO),
        (("38103", "Nowhere Known", "US"), MEMPHIS),
        (("SW1A 1AA", "London", "GB"), LONDON),
        (("TS24 0RQ", "Middleton", "GB"), (54.69, -1.2)),
        (("G0P 1A0", "", "CA"), (45.97, -71.8)),
        pytest.param(("T0H 1Z0", "High Level", "CA"), (58.52, -117.14), marks=pytest.mark.slow),
    ],
)
def test_a_code_that_suits_its_town_is_no_warning(row, expected):
    problem = placed({name: [cell] for name, cell in zip(("zip", "city", "country"), row, strict=True)})
    assert_near(problem.customer_coordinates, [expected])
    assert doubts(problem) == []


def site_at(address, **named):
    sites = {"Name": ["x"], "Fixed cost": [1], "Capacity": [5]} | {
        name: [cell] for name, cell in address.items()
    }
    return read(customers={"zip": ["60601"], "demand": [1]}, sites=sites, cv=0, **named).site_coordinates


@pytest.mark.parametrize(
    "form",
    [
        "Plant {}",
        "Origin {}",
        "{} of Origin",
        "{} (hub)",
        "cross_dock_{}",
        "{}_from",
        "Werk{}",
        "SHIP-FROM {}",
    ],
)
def test_any_word_may_stand_before_or_after_an_address_header(form):
    for columns in (
        {"City": "Dallas", "State": "TX"},
        {"ZIP Code": "75201"},
        {"Address": "1 Elm St, Dallas, TX"},
    ):
        own = {form.format(name): cell for name, cell in columns.items()}
        assert_near(site_at(own), [DALLAS])
        assert_near(placed({name: [cell] for name, cell in own.items()}).customer_coordinates, [DALLAS])


def test_each_table_takes_its_own_end_of_a_shipment():
    ends = {
        "Origin City": "Dallas",
        "Origin State": "TX",
        "Destination City": "Memphis",
        "Destination State": "TN",
    }
    assert_near(site_at(ends), [DALLAS])
    assert_near(placed({name: [cell] for name, cell in ends.items()}).customer_coordinates, [MEMPHIS])
    assert_near(site_at({"plantcity": "Portland", "State": "ME"}), [(43.66, -70.26)])


def test_two_parties_that_suit_alike_are_refused_until_one_is_named():
    both = {"Old City": "Dallas", "Old State": "TX", "New City": "Portland", "New State": "ME"}
    with pytest.raises(InputError, match="'Old City' and 'New City' could both be city"):
        site_at(both)
    assert_near(site_at(both, columns={"sites.city": "New City"}), [(43.66, -70.26)])


def test_a_named_postal_code_still_falls_back_on_the_plain_city():
    for header in ("Zip Code", "Plant ZIP"):
        address = {header: "99999", "City": "Dallas", "State": "TX"}
        assert_near(site_at(address, columns={"sites.postal_code": header}), [DALLAS])


def test_a_customer_is_placed_at_its_sender_only_with_a_warning_and_never_at_its_warehouse():
    table = {"Customer": ["a"], "Origin ZIP": ["75201"]}
    assert "its only address is 'Origin ZIP'" in placed(table).annotations.warnings[0]
    assert placed(table, columns={"postal_code": "Origin ZIP"}).annotations.warnings == ()
    for header in ("Warehouse ZIP", "ZIP population", "Electricity"):
        with pytest.raises(InputError, match="needs the columns lat and lon"):
            placed({"Customer": ["a"], header: ["75201"]})


def test_a_town_keeps_the_users_spelling_and_is_still_found_by_its_other_name():
    table = {"Order": [1, 2, 3], "City": ["München", "Zurich", "BERLIN"], "Country": ["DE", "CH", "DE"]}
    problem = read(customers=table | {"qty": [1, 2, 3]}, max_open=1, forced_closed="Munich", add_sites="Wien")
    assert problem.site_ids == ("München", "Zurich", "Berlin", "Wien")
    assert problem.forced_closed.tolist() == [True, False, False, False]
    coded = {"ZIP": ["63101", "63110"], "City": ["St Louis", "St. Louis"], "qty": [2, 1]}
    assert read(customers=coded, max_open=1).site_ids == ("St Louis MO", "St Louis MO 63110")
