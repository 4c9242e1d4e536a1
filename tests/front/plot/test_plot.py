import numpy as np
import pytest
from matplotlib.figure import Figure

from netdesign import InputError, RiskPoolingProblem, generate, plot, solve
from tests.networks import triangle


def islands(places, names):
    places = {"site_coordinates": places, "customer_coordinates": places}
    return RiskPoolingProblem.from_parameters(1, np.ones(len(names)), 1, site_ids=names, **places)


def test_the_map_names_the_open_sites_as_plain_text(tmp_path):
    problem = islands([[48, 2], [52, 13], [40, -4]], ["$x^$", "東京", "Madrid"])
    ax = Figure().subplots()
    assert plot.network(problem, solve(problem), ax) is ax
    assert {text.get_text() for text in ax.texts} == set(problem.site_ids)
    plot.save(ax.figure, tmp_path / "map.svg")
    assert "<svg" in (tmp_path / "map.svg").read_text()


@pytest.mark.parametrize("places", [[[-18, 178], [-14, -172]], [[10, 10], [10, 10]], [[51, -1], [51, 1]]])
def test_the_frame_is_tight_even_across_the_date_line(places):
    problem = islands(places, ["a", "b"])
    assert 0 < np.ptp(plot.network(problem, solve(problem).design).get_xlim()) < 20


def test_a_map_needs_coordinates():
    with pytest.raises(InputError, match="coordinates"):
        plot.network(triangle(), solve(triangle()))


def test_frontiers_share_an_axis_and_lanes_need_no_coordinates(tmp_path):
    problem = generate.lanes(2, 1, 4, 1, 10).changed(coordinates=None, node_ids=["$x^$", *"abcdef"])
    ours, theirs = solve(problem), solve(problem, "link-dropping")
    ax = plot.frontier(theirs, plot.frontier(ours))
    assert [line.get_xdata().tolist() for line in ax.lines[1::2]] == [
        list(ours.frontier),
        list(theirs.frontier),
    ]
    ax = plot.network(problem, ours)
    assert sum(len(lines.get_segments()) for lines in ax.collections[:-3]) == ours.design.links.sum()
    plot.save(ax.figure, tmp_path / "lanes.png")
