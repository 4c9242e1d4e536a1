import pickle
import re
from pathlib import Path

import numpy as np
import pandas
import pytest

import netdesign
from netdesign import InputError, Result, RiskPoolingProblem, Run, Solver, generate, plot
from netdesign.engines import trace
from netdesign.engines.evidence import stats_of, trace_of
from netdesign.families import COVERING, FAMILIES, load

COLUMNS = ["node", "iteration", "seconds", "master", "bound", "columns"]


def with_lp_gap():
    """Each customer has a few cheap sites."""
    rng = np.random.default_rng(1)
    unit = np.where(rng.random((30, 30)) < 0.2, rng.random((30, 30)), 100)
    return RiskPoolingProblem(np.full(30, 30), unit, np.ones(30), 1, variance_cost=netdesign.Sqrt(0.2))


def check_trace(result):
    frame = pandas.DataFrame(result.trace)
    assert list(frame.columns[:6]) == COLUMNS
    assert frame.iteration.tolist() == list(range(1, result.stats["iterations"] + 1))
    for rising in (frame.node, frame.seconds, frame.bound.dropna(), -frame.objective.dropna()):
        assert rising.is_monotonic_increasing
    assert frame.seconds.max() <= result.runtime
    assert frame.bound[frame.node == 0].max() <= result.stats["root_bound"] <= result.bound
    assert frame.bound.max() == pytest.approx(result.bound)
    assert (
        Result.from_json(result.to_json()).trace == pickle.loads(pickle.dumps(result)).trace == result.trace
    )
    return frame


@pytest.mark.parametrize("solver", ["lagrangian", "column-generation", "paper"])
def test_a_solver_that_does_not_branch_traces_its_root(solver):
    result = netdesign.solve(with_lp_gap(), solver, backend="highs")
    frame = check_trace(result)
    assert (set(frame.node), result.stats["root_bound"]) == ({0}, result.bound)
    assert result.bound < 0.999 * result.objective
    if solver != "lagrangian":
        assert frame.master.iloc[-1] == pytest.approx(result.relaxation.value, rel=1e-4)


def test_the_trace_of_a_tree_repeats_on_any_number_of_threads():
    one, three = (netdesign.solve(with_lp_gap(), threads=threads) for threads in (1, 3))
    frames = [check_trace(result).drop(columns="seconds") for result in (one, three)]
    assert frames[0].equals(frames[1])
    assert frames[0].node[frames[0].phase == "node"].is_unique
    assert 1 < frames[0].node.max() < one.stats["nodes"]
    assert one.stats["root_bound"] < 0.999 * one.bound


def test_a_problem_that_needs_no_ascent_still_has_a_row():
    assert len(check_trace(netdesign.solve(RiskPoolingProblem([0], [[1]], [1])))) == 1


def test_a_supply_networks_decomposition_is_traced():
    problem = generate.supply_network(plants=2, sites=6, customers=12, products=2)
    frame = check_trace(netdesign.solve(problem, "decomposition", gap=0.001, backend="highs"))
    assert (frame.phase == "ascent").sum() > 1


def test_two_echelons_trace_each_node():
    result = netdesign.solve(generate.two_echelon(), gap=0.01)
    frame = check_trace(result)
    assert frame.node[frame.phase == "node"].tolist() == list(range(result.stats["nodes"]))
    assert frame.trials.sum() == result.stats["ascent_steps"]


def test_a_long_search_is_thinned_evenly_and_says_so(monkeypatch):
    monkeypatch.setattr(trace, "MOST_ROWS", 10)
    run = Run(None)
    for node in [0] * 5 + list(range(1, 101)):
        run.record(node)
    assert [row["node"] for row in trace_of(run)] == [0] * 5 + [*range(1, 101, 16), 100]
    assert stats_of(run)["iterations"] == trace_of(run)[-1]["iteration"] == 105
    assert "one in 16 of the 100 iterations below the root" in stats_of(run)["trace_thinned"]


def test_bounds_that_are_withdrawn_leave_the_trace_and_a_subproblems_never_enter():
    run = Run(None)
    run.prove(3)
    run.record(master=5, bound=3, own=1)
    with run:
        run.inner(None).record(bound=9)
    run.record(master=4)
    run.withdraw_bounds("a test")
    found = [(row["master"], row["bound"], row["node_bound"], row["own"]) for row in trace_of(run)]
    assert (found, stats_of(run)["root_bound"]) == ([(5, None, None, 1), (4, None, None, None)], None)


def test_the_plot_draws_the_trace_when_asked():
    result = netdesign.solve(with_lp_gap(), "column-generation", backend="highs")
    drawn = {
        line.get_label(): line.get_xydata().tolist() for line in plot.bounds(result, by="iteration").lines
    }
    for label, key in (("master at the root", "master"), ("proven bound", "bound")):
        assert drawn[label] == [[row["iteration"], row[key]] for row in result.trace if row[key] is not None]
    assert len(plot.bounds(result).lines[0].get_xdata()) == len(result.history)
    with pytest.raises(InputError, match="unknown axis"):
        plot.bounds(result, by="nodes")


def test_every_solver_cites_a_paper_and_a_users_cites_what_it_extends(cli):
    listing = " ".join(cli("solvers")[1].split())
    for solvers in (*(family.solvers for family in FAMILIES.values()), COVERING):
        for maker, _ in solvers.values():
            papers = load(maker)().cite().split("\n")
            assert all(re.fullmatch(r'[^"]+, "[^"]+"', paper) for paper in papers), maker
            assert solvers is COVERING or all(paper in listing for paper in papers)
    own = {"name": "mine", "model": "risk-pooling", "__module__": __name__}
    assert type("Mine", (Solver,), own).cite() == ""
    assert type("Mine", (netdesign.BranchAndPrice,), own).cite() == netdesign.BranchAndPrice.cite()


def test_the_citation_file_has_the_packages_version():
    text = (Path(__file__).parents[2] / "CITATION.cff").read_text()
    assert f"\nversion: {netdesign.__version__}\n" in text
