"""The public sets of two-stage networks."""

import pytest

import netdesign
from netdesign import InputError

# Two plants, one depot and two customers. Neither plant holds enough, so both open.
ONE = "2 1 2\n3\n4\n5 10\n6 20\n1\n2\n8 30\n6 7\n"
# One plant, two depots, one customer and two products. Each depot takes only one of the products.
TWO = "1 2 1 2\n3 4\n9 9 10\n1 2\n3 4\n5 0 20\n0 5 30\n5\n6\n7\n8\n"
FILES = {"two_stage": (ONE, 60 + 5 + 4 + 18 + 28), "two_stage_products": (TWO, 60 + 3 * 6 + 4 * 12)}


@pytest.mark.parametrize("layout", FILES)
def test_a_file_is_read_with_or_without_its_layout_and_compared_as_a_suite(layout, tmp_path):
    (text, optimum), path = FILES[layout], tmp_path / layout / "a.txt"
    path.parent.mkdir()
    path.write_text(text)
    (tmp_path / "optima.csv").write_text(f"set,file,variant,value\n{layout},a.txt,split,{optimum}\n")
    assert netdesign.read(path).defaults == {"layout": layout}
    assert netdesign.read(path, layout=layout.replace("_", "-"), max_open=4).max_open == 4
    found = netdesign.compare(netdesign.suite(layout, data=tmp_path), "compact", backend="highs")
    assert (found["objective"], found["gap_to_best"]) == ([pytest.approx(optimum)], [pytest.approx(0)])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (ONE[:-3], {}, "2 plants, 1 depots, 2 customers need 12 numbers, but the file has 11"),
        (ONE.replace("20", "-20"), {}, "line 5: found '-20'"),
        (ONE, {"radius": 5}, "cannot set radius"),
    ],
)
def test_a_damaged_file_or_a_strange_option_is_refused(text, options, message, tmp_path):
    (path := tmp_path / "a.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        netdesign.read(path, layout="two_stage", **options)


def test_the_public_files_come_with_their_best_known_values(data):
    suite = netdesign.suite("two-stage-products", "PSC1-C1-50-5", data)
    assert suite.problems["PSC1-C1-50-5"]().arrays.shape == (1, 1, 150, 200, 5)
    assert suite.best_known == {"PSC1-C1-50-5": 1923801}
