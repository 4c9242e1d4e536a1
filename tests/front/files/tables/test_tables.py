"""A table as people save it reads as the clean one does, or is refused with the cause."""

import datetime
import io
import math
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from netdesign import InputError, TooLargeError, check, read, solve
from netdesign.files import text
from netdesign.files.tables.dates import spellings
from netdesign.files.tables.numbers import readings
from netdesign.models.output import csv_text

seeded = settings(derandomize=True, deadline=None, max_examples=300, suppress_health_check=list(HealthCheck))

SITES = {"id": ["A", "B"], "lat": [40, 45], "lon": [0, 5], "fixed_cost": [100, 200]}
ROWS = [
    ["007", 47.37, 8.54, 1250.5, 900],
    ["NA", -23.5, -46.625, 300, 0.25],
    ["Zürich", 40, -74, 12345678, 16],
]
HEADER = ["id", "lat", "lon", "demand", "variance"]
CLEAN = "".join(",".join(map(str, row)) + "\n" for row in [HEADER, *ROWS])
GERMAN = """id;lat;lon;demand;variance
007;47,37;8,54;1.250,50 €;900
NA;-23,5;-46,625;300 €;25 %
Zürich;40;-74;12.345.678 €;16
"""


@pytest.fixture
def saved(tmp_path):
    def save(content, name="customers.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(tmp_path / name)

    return save


def workbook(**sheets):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"default_date_format": "d-mmm-yy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for k, row in enumerate(rows):
                sheet.write_row(k, 0, row)
    return data.getvalue()


def assert_clean(problem):
    found = [problem.customer_ids, *problem.customer_coordinates.T, problem.mean[0], problem.variance[0]]
    assert [list(row) for row in zip(*found, strict=True)] == ROWS


FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "declared": "sep=;\n" + CLEAN.replace(",", ";"),
    "german": GERMAN.encode("cp1252"),
    "french": GERMAN.replace(".", "\u202f"),
    "swiss": CLEAN.replace("12345678", "CHF 12'345'678"),
    "indian": CLEAN.replace("12345678", '"1,23,45,678"'),
    "american": CLEAN.replace("1250.5", '"$1,250.50"').replace("0.25", "25%").replace("-74", "(74)"),
    "compass": CLEAN.replace("47.37", "47.37° N").replace("-23.5", "S 23.5").replace("-74", "74W"),
    "titles": "Customers, all regions\nAs of 2026; id by lat\n\n" + CLEAN + "\nSource: sales\n",
    "blanks": "".join(f",{line.replace(',', ',,', 1)},\n,,,\n" for line in CLEAN.splitlines()),
    "totals": CLEAN + "Total,,,12347228.5,\n",
    "usual names": CLEAN.replace(
        "id,lat,lon,demand,variance", " Cust_ID ,LATITUDE,Lng,Avg. Demand (units),Var"
    ),
    "deviations": CLEAN.replace("variance", "Std Dev")
    .replace(",900", ",30")
    .replace("0.25", "0.5")
    .replace(",16", ",4"),
    "extra": "".join(f"note,{line},name\n" for line in CLEAN.splitlines()),
    "aligned": "".join("".join(f"{cell!s:>12}" for cell in row) + "\n" for row in [HEADER, *ROWS]),
    "workbook": workbook(
        Sheet1=[["Our customers"], [], ["", *HEADER], *(["", *row] for row in ROWS)], Sheet2=[]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_as_people_save_it_reads_as_the_clean_one(saved, form):
    assert_clean(read(customers=saved(FORMS[form]), sites=SITES))


def test_frames_are_tables_and_their_index_counts_if_it_means_something():
    frame = pd.DataFrame(ROWS, columns=HEADER)
    for table in (
        frame,
        frame.set_index("id"),
        frame.set_index("id").rename_axis(None),
        frame.convert_dtypes(),
    ):
        assert_clean(read(customers=table, sites=SITES))
    frame.loc[1, "demand"] = None
    with pytest.raises(InputError, match="the table of customers, row 3, column demand: found an empty cell"):
        read(customers=frame, sites=SITES)


def test_a_workbook_is_a_whole_problem_and_its_numbers_as_ids_have_no_point(saved):
    sites, lanes = (
        [["DC", "Fixed cost"], [1, 10], [2, 20]],
        [["", "007", "NA", "Zürich"], ["1.0", 1, 2, 3], [2, 4, 5]],
    )
    book = workbook(
        Customers=[HEADER, *ROWS],
        Facilities=sites,
        Distances=lanes,
        Parameters=[["Parameter", "Value"], ["Lead time", 4], ["z", 1]],
    )
    problem = read(saved(book, "all.xlsx"))
    assert (problem.site_ids, problem.unit_cost[0].tolist()) == (("1", "2"), [[1, 2, 3], [4, 5, np.inf]])
    assert problem.variance_cost(1).max() == 2
    assert_clean(read(customers=saved(book, "all.xlsx") + ":customers", sites=SITES))
    with pytest.raises(InputError, match="unknown sheet 'Custs'"):
        read(customers=saved(book, "all.xlsx") + ":Custs", sites=SITES)
    with pytest.raises(InputError, match=r"has the sheets a, b; name that of the customers as .*:SHEET"):
        read(customers=saved(workbook(a=[HEADER], b=[HEADER]), "two.xlsx"), sites=SITES)


def test_a_folder_takes_any_form_of_each_table_but_only_one(saved, tmp_path):
    saved('format = 1\nmodel = "risk-pooling"\n[columns]\nsites.fixed_cost = "Lease"', "problem.toml")
    saved(FORMS["workbook"], "Customers.xlsx")
    saved("in use", "~$Customers.xlsx")
    saved(CLEAN, "customers (old).csv")
    saved("id\tlat\tlon\tLease\nA\t1\t1\t5\n", "sites.tsv")
    assert_clean(read(tmp_path))
    saved(CLEAN)
    with pytest.raises(InputError, match="are both the table customers"):
        read(tmp_path)


@pytest.mark.parametrize(
    ("content", "message", "option", "settled"),
    [
        (
            "id;lat;lon;demand\nx;1;2;1.234\n",
            "could be 1.234 or 1234; .*decimal=",
            {"decimal": "comma"},
            1234,
        ),
        ('id,lat,lon,demand\nx,1,2,"1,234"\n', "could be 1234 or 1.234; .*decimal=", {"decimal": "."}, 1234),
        (
            "id,lat,lon,demand\nМосква,1,2,3\n".encode("cp1251"),
            "line 2: .*--set encoding=",
            {"encoding": "cp1251"},
            3,
        ),
        (
            "id,lat,lon,qty,volume\nx,1,2,3,4\n",
            "'qty' and 'volume' could both be demand",
            {"columns": {"demand": "volume"}},
            4,
        ),
        (
            "id,lat,lon,Demand (000s)\nx,1,2,3\n",
            "--column customers.demand=",
            {"columns": {"demand": "Demand (000s)"}},
            3,
        ),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(saved, content, message, option, settled):
    with pytest.raises(InputError, match=message):
        read(customers=saved(content), sites=SITES, cv=0)
    assert read(customers=saved(content), sites=SITES, cv=0, **option).mean.item() == settled


@pytest.mark.parametrize(
    ("content", "demand"),
    [
        ("id;lat;lon;demand\nx;1,5;2;1.234\n", 1234),
        ("id;lat;lon;demand\nx;1.5;2;1.234\n", 1.234),
        ("id;lat;lon;demand\nx;1.5;2;1,234\n", 1234),
        ("id,lat,lon,demand\nx,1,2,1.234\n", 1.234),
        ("id;lat;lon;demand\nx;40.671;73.945;5\n", 5),
    ],
)
def test_the_rest_of_a_file_settles_a_decimal_mark(saved, content, demand):
    problem = read(customers=saved(content), sites=SITES, cv=0)
    assert (problem.mean.item(), problem.customer_coordinates.max() < 90) == (demand, True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GERMAN.replace("47,37", "47.37"), "row 3, column lat: .*other rows a decimal point"),
        (GERMAN.replace("300 €", "$300"), "row 3, column demand: .*other rows are in €"),
        (CLEAN.replace("1250.5", "1,250.5"), "row 2 has more cells than the header"),
        (CLEAN.replace("1250.5", "12 50"), "row 2, column demand: found '12 50'"),
        (CLEAN.replace("47.37", "n/a"), "row 2, column lat: found 'n/a'"),
        (CLEAN.replace("47.37", "47.37 E"), "row 2, column lat"),
        (b"PK\x03\x04 and then nothing", "no workbook that can be read"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "is damaged, or is no text"),
    ],
)
def test_a_doubtful_cell_is_never_read(saved, content, message):
    with pytest.raises(InputError, match=message):
        read(customers=saved(content), sites=SITES)


def test_guesses_are_shown_and_a_customer_may_be_called_total(saved):
    content = (CLEAN.replace("demand", "Qty") + "Total,1,1,5,5\n").encode("cp1252")
    problem = read(customers=saved(content), sites=SITES)
    assert problem.customer_ids[-1] == "Total"
    assert (
        problem.defaults.items() >= {"encoding of customers.csv": "cp1252", "customers.demand": "Qty"}.items()
    )
    with pytest.raises(InputError, match="no table's column demnd was read from 'Qty'"):
        read(customers=saved(CLEAN), sites=SITES, columns={"demnd": "Qty"})


@pytest.mark.parametrize(
    ("rule", "variance"), [({"variance": "poisson"}, 50), ({"cv": 0.2}, 100), ({"variance": "none"}, 0)]
)
def test_a_missing_variance_is_none_unless_a_rule_gives_it(rule, variance):
    customers = {"id": ["x"], "lat": [1], "lon": [1], "demand": [50]}
    unpooled = read(customers=customers, sites=SITES)
    assert (unpooled.variance.item(), unpooled.annotations.warnings) == (0, ())
    assert "no safety stock is counted" in unpooled.notes[-1]
    assert read(customers=customers, sites=SITES, **rule).variance.item() == variance


def test_tables_join_by_id_and_longitudes_may_run_west():
    places = {
        "Zip": ["NA", "zürich", "007", "spare"],
        "lat": [-23.5, 40, 47.37, 0],
        "lon": [46.625, 74, -8.54, 0],
    }
    demand = pd.DataFrame(ROWS, columns=HEADER).drop(columns=["lat", "lon"])
    assert_clean(read(customers=[demand, places], sites=SITES, longitude="west"))
    with pytest.raises(InputError, match="has no row for '007', which needs a lat"):
        read(customers=[demand, {name: cells[:2] for name, cells in places.items()}], sites=SITES)


TOWNS = {"id": ["a", "b", "c"], "demand": [1, 1, 1], "fixed_cost": [1, 1, 1]}


@pytest.mark.parametrize(
    "lanes",
    [
        "site,customer,distance\n"
        + "".join(f"{a},{b},{abs(ord(a) - ord(b)) ** 2}\n" for a in "abc" for b in "abc"),
        "Origin,Destination,Miles\na,b,1\nc,a,4\nb,c,1\n",
        "km,a,b,c\na,0,1,4\nb,1,0,1\nc,4,1,0\n",
        ",a,b,c\na,,1,4\nb,,,1\n",
    ],
    ids=["long", "each pair once", "wide", "triangle"],
)
def test_distances_may_be_long_or_wide_or_list_each_pair_once(saved, lanes):
    problem = read(customers=TOWNS, sites=TOWNS, lanes=saved(lanes), cv=0)
    assert problem.unit_cost[0].tolist() == [[0, 1, 4], [1, 0, 1], [4, 1, 0]]


def test_a_matrix_may_stand_either_way_and_hold_strangers_only_on_request(saved):
    lanes = saved("customer,A,B\na,1,2\nb,3,4\nc,5,6\nd,7,8\n")
    with pytest.raises(InputError, match=r"row 5, column customer: found 'd'.*unknown_ids=skip"):
        read(customers=TOWNS, sites=SITES, lanes=lanes, cv=0)
    problem = read(customers=TOWNS, sites=SITES, lanes=lanes, cv=0, unknown_ids="skip")
    assert problem.unit_cost[0].tolist() == [[1, 3, 5], [2, 4, 6]]


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y %H:%M", "%a, %b %d, %Y", "%d-%b-%y", "%Y%m%d", None],
)
@pytest.mark.parametrize(("period", "rule"), [("day", "D"), ("week", "W"), ("month", "MS")])
def test_an_order_history_gives_the_mean_and_variance_of_a_period(saved, spelling, period, rule):
    rng = np.random.default_rng(0)
    days = [datetime.date(2026, 1, 1) + datetime.timedelta(k) for k in rng.integers(100, size=40).tolist()]
    rows = list(
        zip(days, rng.choice(["007", "NA"], 40).tolist(), rng.integers(1, 99, 40).tolist(), strict=True)
    )
    spelt = [[day.strftime(spelling) if spelling else day, *rest] for day, *rest in rows]
    orders = saved(workbook(orders=[["Order date", "Customer", "Qty"], *spelt]), "orders.xlsx")
    problem = read(customers=saved(CLEAN), sites=SITES, orders=orders, period=period)
    frame = pd.DataFrame(rows).pivot_table(2, pd.to_datetime(days), 1, "sum").resample(rule).sum()
    assert problem.mean[0] == pytest.approx([*frame.mean(), 0])
    assert problem.variance[0] == pytest.approx([*frame.var(), 0])


def test_the_customers_may_be_the_history_and_a_doubtful_date_names_its_option(saved):
    history = saved("id,lat,lon,date,qty\nx,1,1,1/2/2026,4\nx,1,1,3/2/2026,2\n")
    with pytest.raises(InputError, match=r"could be 2026-02-01 or 2026-01-02; .*date_order=dmy"):
        read(customers=history, sites=SITES)
    with pytest.raises(InputError, match="row 2 already has this customer"):
        read(customers=history, sites=SITES, cv=1)
    problem = read(customers=history, sites=SITES, date_order="dmy")
    assert (problem.mean.item(), problem.variance.item()) == (2, 4)


def test_check_lists_every_fault_at_once_and_no_echo_of_one(saved, tmp_path):
    saved('format = 1\nmodel = "risk-pooling"\nleadtime = 2\nholding_cost = "high"\n', "problem.toml")
    saved("id,lat,lon,demand,variance\nx,91,0,1,1\ny,0,0,lots,1\nx,0,0,1,-4\n")
    saved("id,lat,lon,fixed_cost,lead_tme\nA,0,0,,1\nA,0,0,1,1\n", "sites.csv")
    saved("id,probability\nlow,0.5\nhigh,0.6\n", "scenarios.csv")
    saved("site,customer,distance\nA,x,1\nQ,x,1\nA,z,1\n", "lanes.csv")
    found = check(tmp_path)
    assert sorted(fault.removeprefix(f"{tmp_path}/").partition(": ")[0] for fault in found.faults) == [
        "customers.csv, row 2, column lat",
        "customers.csv, row 3, column demand",
        "customers.csv, row 4, column id",
        "customers.csv, row 4, column variance",
        "lanes.csv, row 3, column site",
        "lanes.csv, row 4, column customer",
        "problem.toml, row 3",
        "problem.toml, row 4",
        "scenarios.csv, rows 2 to 3",
        "sites.csv, row 2, column fixed_cost",
        "sites.csv, row 3, column id",
    ]
    assert found.problem is None
    assert "'lead_tme' (is it lead_time?)" in found.summary()


def test_files_beyond_the_limits_are_refused_unread(saved, monkeypatch):
    far = io.BytesIO()
    with xlsxwriter.Workbook(far) as book:
        book.add_worksheet().write("XFD1048576", 1)
    for content in (far.getvalue(), "id," * 60_000 + "\n1\n"):
        with pytest.raises(TooLargeError, match="beyond the limits"):
            read(customers=saved(content), sites=SITES)
    monkeypatch.setattr(text, "MOST_BYTES", 10)
    with pytest.raises(TooLargeError, match="the limit is"):
        read(customers=saved(CLEAN), sites=SITES)


@seeded
@given(
    st.integers(-(10**12), 10**12),
    st.integers(0, 4),
    st.sampled_from([",.", ".,", " ,", "'."]),
    st.sampled_from(["{}", "$ {}", "{} €"]),
)
def test_a_number_in_any_dress_keeps_its_value(units, places, marks, dress):
    spelt = f"{units / 10**places:,.{places}f}"
    found = readings(dress.format(spelt.translate(str.maketrans(",.", marks))))
    assert (found.point if marks[1] == "." else found.comma) == float(spelt.replace(",", ""))


@seeded
@given(st.one_of(st.text(), st.text("0123456789.,-+eE%$() ", max_size=12)))
def test_any_text_is_a_number_or_a_day_or_neither(cell):
    found = readings(cell).point
    if set(cell) <= set("0123456789.-eE") and not math.isnan(found):
        assert found == float(cell)
    assert set(spellings(cell)) <= {"dmy", "mdy"}


@seeded
@given(st.dates(datetime.date(1970, 1, 1), datetime.date(2069, 12, 31)))
def test_a_date_in_any_spelling_is_among_its_meanings(day):
    for order, forms in (
        ("dmy", "%d/%m/%Y;%d.%m.%y;%d %B %Y;%Y/%m/%d"),
        ("mdy", "%m/%d/%y 1:00 PM;%b. %d, %Y"),
    ):
        assert {spellings(day.strftime(form))[order] for form in forms.split(";")} == {day.isoformat()}


@seeded
@given(
    st.lists(
        st.text(min_size=1).filter(lambda name: name == name.strip() and not {"\r", "\0"} & set(name)),
        min_size=1,
        unique=True,
    )
)
@pytest.mark.slow
def test_any_ids_read_back_from_what_we_write(saved, names):
    table = {"id": names} | {column: [1] * len(names) for column in HEADER[1:]}
    assert read(customers=saved(csv_text(table)), sites=SITES).customer_ids == tuple(names)


@seeded
@given(
    st.sampled_from(sorted(FORMS)),
    st.lists(
        st.tuples(
            st.integers(0, 10**4),
            st.integers(0, 4),
            st.binary(max_size=3) | st.sampled_from([b",", b";", b'"', b"\n", b" "]),
        ),
        max_size=4,
    ),
)
@pytest.mark.slow
def test_a_damaged_file_is_read_or_refused_and_check_agrees(saved, form, edits):
    data = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()
    if form == "workbook":
        archive, data = (
            zipfile.ZipFile(io.BytesIO(data)),
            zipfile.ZipFile(io.BytesIO(data)).read("xl/worksheets/sheet1.xml"),
        )
    for at, cut, new in edits:
        data = data[: at % len(data)] + new + data[at % len(data) + cut :]
    if form == "workbook":
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as copy:
            for name in archive.namelist():
                copy.writestr(name, data if name.endswith("sheet1.xml") else archive.read(name))
        data = packed.getvalue()
    try:
        sound = np.isfinite(read(customers=saved(data), sites=SITES).mean).all()
    except InputError:
        sound = False
    assert sound == (not check(customers=saved(data), sites=SITES).faults)


def test_public_tables_read_as_they_are(data):
    tables, cities = data / "tables", data / "daskin"
    pairs = read(
        customers=tables / "sites.csv",
        sites=tables / "sites.csv",
        lanes=tables / "distance.csv",
        fixed_cost=1,
        cv=0,
    )
    assert (pairs.shape, (pairs.unit_cost[0] == pairs.unit_cost[0].T).all()) == ((1, 200, 200), True)
    lanes = read(
        customers=tables / "ex2_customers.csv",
        sites=tables / "ex2_dcs.csv",
        lanes=tables / "ex2_lanes.csv",
        fixed_cost=1,
        cv=0,
    )
    assert (solve(lanes).status, lanes.unit_cost[0, 0, 0]) == ("optimal", 1126.4)
    for count, scale in ((49, 1e5), (88, 1e4)):
        book, aligned = (
            read(customers=file, sites=file, cv=0, longitude="west", **named)
            for file, named in (
                (cities / f"data{count}UFLP.xls", {}),
                (cities / f"{count}_nodes_dataset.txt", {"columns": {"demand": "First Demand"}}),
            )
        )
        assert book.mean * scale == pytest.approx(aligned.mean)
        # The two files differ in one longitude.
        assert (np.abs(book.site_coordinates - aligned.site_coordinates) > 0.001).sum() <= 1
