import numpy as np
import pytest

from netdesign import InputError, read
from tests.networks import constrained_optimum

OR_LIBRARY = "2 3\ncapacity 10.\n500 20\n7\n1 2\n8 3 4\n9 5\n6\n"
SIMPLE = "FILE: tiny\n2 3 0\n1 10 1 3 5\n2 20 2 4 6\n"


@pytest.mark.parametrize("text", [OR_LIBRARY, SIMPLE])
def test_both_layouts_give_costs_for_whole_demands(tmp_path, text):
    (tmp_path / "tiny").write_text(text)
    problem = read(tmp_path / "tiny")
    assert problem.fixed_cost.tolist() == [10, 20]
    assert (problem.unit_cost[0] * problem.mean).tolist() == [[1, 3, 5], [2, 4, 6]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (OR_LIBRARY[:-2], "need 13 numbers, but the file has 12"),
        (OR_LIBRARY.replace("3 4", "3 x"), "line 6: found 'x'"),
        (SIMPLE.replace("2 20", "3 20"), "line 4.*facility number 2"),
        ("id,lat\n", "not a problem folder or workbook, nor an OR-Library"),
        ("", "not a problem folder"),
    ],
)
def test_a_broken_file_is_refused_with_the_line(tmp_path, text, message):
    (tmp_path / "tiny").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "tiny")


COSTS = [[1, 3, 5, 7], [2, 4, 6, 8]]
CAPACITATED = {
    "orlib": "2 4\n9 10\n8 20\n2\n1 2\n4\n3 4\n5\n5 6\n1\n7 8\n",
    "holmberg": "2 4\n9 10\n8 20\n2 4 5 1\n1 3 5 7\n2 4 6 8\n",
    "diaz-fernandez": "4 2\n1 2\n3 4\n5 6\n7 8\n2 4 5 1\n10 20\n9 8\n",
    "tbed1": "4 2\n2 4 5 1\n9 8\n10 20\n0.5 0.75 1 7\n1 1 1.2 8\n",
}
TSPLIB = "NAME : t\nDIMENSION: 3\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 2 2\n3 -3 4\nEOF\n"
SEVERAL = "2\n1 5\n2 1 9\n1 0 0 3\n2 3 4 4\n2 10\n2 2 7\n1 0 0 1\n2 6 8 2\n"
# On this sphere a thousandth of a degree is 111.32 m, and on the usual one 111.19 m.
MCLP = "TYPE : MCLP\nDIMENSION : 3\nNODE_COORD_SECTION\n0 0\n0 0.001\n0 0.0015\nDEMAND_SECTION\n5\n7\n0\nEOF"


@pytest.fixture
def parsed(tmp_path):
    def reading(text, **options):
        (tmp_path / "tiny").write_text(text)
        return read(tmp_path / "tiny", **options)

    return reading


def whole_costs(problem):
    return problem.unit_cost[0] * problem.mean


@pytest.mark.parametrize("layout", CAPACITATED)
def test_four_layouts_give_one_problem(parsed, layout):
    # At this size the last two have as many numbers as a file of Lorena and Senne's.
    text, told = CAPACITATED[layout], {"layout": layout} if layout in ("diaz-fernandez", "tbed1") else {}
    for problem in (
        parsed(text, capacities="split", **told),
        parsed(" ".join(text.split()), capacities="split", layout=layout.replace("-", "_").upper()),
    ):
        assert whole_costs(problem) == pytest.approx(np.array(COSTS))
        assert (problem.fixed_cost.tolist(), problem.capacity.tolist()) == ([10, 20], [[9, 8]])
        assert (problem.mean.tolist(), problem.single_sourcing, problem.notes) == ([[2, 4, 5, 1]], False, ())
    assert list(parsed(text, **told).features()) == ["capacities"] * (layout != "orlib")
    ignored = parsed(text, capacities="ignore", **told)
    assert (ignored.constrained, ignored.notes) == (False, ())
    assert whole_costs(ignored) == pytest.approx(np.array(COSTS))


def test_line_breaks_tell_layouts_of_one_length_apart(parsed):
    assert parsed("3 2\n1 2\n3 4\n5 6\n2 4 5\n10 20\n9 8\n").defaults["layout"] == "diaz-fernandez"
    assert parsed("3 2\n2 4 5\n9 8\n10 20\n1 3 5\n2 4 6\n").defaults["layout"] == "tbed1"


def test_the_word_capacity_is_filled_in(parsed):
    assert "capacities=single" in parsed(OR_LIBRARY).notes[0]
    assert parsed(OR_LIBRARY, capacity=30).capacity.tolist() == [[30, 500]]


def test_padding_is_passed_over_and_surplus_numbers_are_named(parsed):
    text = CAPACITATED["holmberg"]
    assert parsed(text + "\0" * 200).notes == parsed(text + "\x1a\n").notes == ()
    for problem in (parsed(text + "\0\0 7. 8.\n"), parsed(text + "7. 8.\n", layout="yang")):
        assert "2 numbers follow" in problem.notes[0]
        assert whole_costs(problem) == pytest.approx(np.array(COSTS))


def test_a_customer_without_demand_still_pays(parsed):
    problem = parsed("2 3\n9 10\n8 20\n0 4 5\n1 3 5\n2 4 6\n", layout="holmberg")
    assert constrained_optimum(problem) == pytest.approx(19)


def test_a_graph_gives_shortest_paths_and_its_last_edge_counts(parsed):
    text = "4 4 2\n1 2 1\n2 3 4\n2 1 3\n3 4 0\n"
    assert (parsed(text).unit_cost[0, 0].tolist(), parsed(text).max_open) == ([0, 3, 7, 7], 2)
    assert parsed(text, max_open=1).max_open == parsed(SIMPLE.replace("3 0", "3 1")).max_open == 1


def test_points_give_distances_rounded_as_their_set_does(parsed):
    assert parsed(TSPLIB, max_open=1).unit_cost[0, 0].tolist() == [0, 2, 5]
    for text, far in (("1 99\n2 1 9\n1 0 0 3\n2 2 2 4\n", 2), ("2 1\n0 0 9 3\n2 2 9 4\n", 8**0.5)):
        problem = parsed(text)
        assert whole_costs(problem) == pytest.approx(np.array([[0, far], [far, 0]]))
        assert (problem.mean.tolist(), problem.capacity.tolist(), problem.max_open) == ([[3, 4]], [[9, 9]], 1)


def test_one_of_a_files_instances_is_chosen(parsed):
    found = [parsed(SEVERAL, instance=k) for k in (1, 2)]
    assert [(whole_costs(p)[0, 1], p.max_open, p.capacity[0, 0]) for p in found] == [(5, 1, 9), (10, 2, 7)]
    assert parsed("1" + SEVERAL[1 : SEVERAL.index("2 10")]).mean.tolist() == [[3, 4]]


def tsplib(kind, section):
    return f"DIMENSION: {4 if 'FORMAT' in kind else 2}\nEDGE_WEIGHT_TYPE: {kind}\n{section}\nEOF\n"


@pytest.mark.parametrize(
    ("kind", "first", "second", "distance"),
    [
        ("EUC_3D", "0 0 0", "1 1 1", 2),
        ("CEIL_2D", "0 0", "1 1", 2),
        ("CEIL_2D", "0 0", "3 4", 5),
        ("MAN_2D", "0 0", "1.3 -2.3", 4),
        ("MAN_3D", "0 0 0", "1 2 -3", 6),
        ("MAX_2D", "0 0", "1 -2.6", 3),
        ("MAX_3D", "0 0 0", "1 2 -3.4", 3),
        ("ATT", "0 0", "30 10", 10),
        ("ATT", "0 0", "30 11", 11),
        # A degree is 111.3 km on its sphere, and 0.30 is half of one.
        ("GEO", "0 0", "0 1", 112),
        ("GEO", "-0.30 5", "0.30 5", 112),
        ("GEO", "60 0", "60 0.59", 55),
    ],
)
def test_tsplibs_metrics(parsed, kind, first, second, distance):
    problem = parsed(tsplib(kind, f"NODE_COORD_SECTION\n1 {first}\n2 {second}"), max_open=1)
    assert problem.unit_cost[0].tolist() == [[0, distance], [distance, 0]]


@pytest.mark.parametrize(
    ("forms", "weights"),
    [
        ("FULL_MATRIX", "9999 1 2 3\n1 9999 4 5 2 4\n9999 6 3 5 6 9999"),
        ("UPPER_ROW LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_tsplibs_matrices(parsed, forms, weights):
    for form in forms.split():
        text = tsplib(f"EXPLICIT\nEDGE_WEIGHT_FORMAT: {form}", f"EDGE_WEIGHT_SECTION\n{weights}")
        costs = parsed(text, max_open=1).unit_cost[0]
        assert costs.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


def test_maximal_covering_costs_the_demand_beyond_the_radius(parsed):
    assert constrained_optimum(parsed(MCLP, max_open=1, max_distance=111.3)) == 5
    assert constrained_optimum(parsed(MCLP, max_open=1, radius=111.4)) == 0


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("4 2\n" + "1 2\n" * 8, {}, "say layout=diaz-fernandez or layout=tbed1"),
        (OR_LIBRARY, {"layout": "holmburg"}, "did you mean 'holmberg'"),
        (OR_LIBRARY, {"capacities": "split"}, "--set capacity=8000"),
        (OR_LIBRARY, {"capacities": True}, "ignore, single, split"),
        (OR_LIBRARY, {"capacities": "ignore", "capacity": 5}, "would not be used"),
        (OR_LIBRARY, {"capacities": "split", "single_sourcing": True}, "contradicts"),
        (OR_LIBRARY, {"max_distance": 5}, "no distances"),
        (OR_LIBRARY, {"max_opne": 5}, "cannot set max_opne.*'max_open'"),
        ("2 1 1\n1 3 5\n", {}, "line 2: found '3', but a node from 1 to 2"),
        (TSPLIB, {}, "give max_open"),
        (TSPLIB.replace("EUC_2D", "XRAY1"), {"max_open": 1}, "is XRAY1, and only EUC_2D, .*GEO"),
        (TSPLIB.replace("EUC_2D", "EXPLICIT"), {"max_open": 1}, "EDGE_WEIGHT_FORMAT is not given"),
        (SEVERAL, {}, "holds 2 instances; choose one from 1 to 2, as in --set instance=1"),
        (SEVERAL, {"layout": "pmedcap"}, "holds 2 instances"),
        (SEVERAL, {"instance": 3}, "instance is 3, but .* holds 2 instances"),
        (SEVERAL, {"instance": 0}, "instance is 0"),
        (SEVERAL.replace("2 6 8 2\n", ""), {"instance": 2}, "need 9 numbers, but the file has 5"),
        ("3" + SEVERAL[1:], {"instance": 1}, "ends before the number of points of instance 3 of 3"),
        (OR_LIBRARY, {"instance": 1}, "cannot set instance"),
        (TSPLIB.replace("2 2 2\n", ""), {"max_open": 1}, "need 9 numbers, but the file has 6"),
        (MCLP, {"max_open": 1, "coverage_distance": 5}, "max_distance=600"),
    ],
)
def test_what_is_missing_or_would_not_be_used_is_refused(parsed, text, options, message):
    with pytest.raises(InputError, match=message):
        parsed(text, **options)
