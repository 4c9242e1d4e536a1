import pytest

import netdesign
from netdesign import InputError, RiskPoolingProblem
from netdesign.comparison.fingerprint import fingerprint
from netdesign.comparison.public_sets import SETS

VALUES = """set,file,variant,value
orlib_cap,a.txt,split capacity=3,11
orlib_cap,a.txt,single capacity=3,infeasible
orlib_cap,broken.txt,split,1
orlib_cap,absent.txt,split,1
mclp,town.txt,max p=1 radius=200,12
"""
FILES = {
    "optima.csv": VALUES,
    "orlib_cap/a.txt": "2 3\ncapacity 4\ncapacity 4\n" + "2\n1 1\n" * 3,
    "orlib_cap/broken.txt": "2 3\n",
    "mclp/town.txt": "DIMENSION : 3\nNODE_COORD_SECTION\n0 0\n0 0.001\n0 1\nDEMAND_SECTION\n5\n7\n4\n",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (path := tmp_path / "sets" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    monkeypatch.setenv("NETDESIGN_DATA", str(tmp_path))
    return tmp_path


def test_infeasible_broken_and_absent_files_leave_the_rest_to_run(folder):
    found = netdesign.compare("orlib_cap", "compact", backend="highs", out=folder / "out")
    assert found["problem"] == ["a-split-capacity3", "a-single-capacity3", "broken-split"]
    assert (found["status"], found.complete) == (["optimal", "infeasible", "failed"], True)
    assert found["gap_to_best"] == [pytest.approx(0), None, None]
    assert "the search proved" in found["note"][1]
    assert found.summary()["proven"] == [2]
    assert "absent.txt" in netdesign.suite("orlib-cap").notes[0]


def test_a_proof_of_infeasibility_is_an_answer_on_the_command_line(folder, cli):
    line = f"compare --suite orlib-cap --only 'a-single*' --solver compact,backend=highs --out {folder}/out"
    status, output, _ = cli(line)
    assert (status, "infeasible" in output) == (0, True)


def test_a_run_without_a_design_is_not_called_wrong(tmp_path):
    class Idle(netdesign.Solver):
        name, model, handles = "idle", "risk-pooling", frozenset({"capacities"})

        def search(self, problem, run):
            """It gives up."""

    packing = RiskPoolingProblem([1, 1], 1, [2, 2, 2], capacity=3)
    found = netdesign.compare(packing, [Idle, "compact"], time_limit=0)
    assert (found["status"], found["objective"]) == (["time_limit"] * 2, [None] * 2)
    assert all(path.exists() for path in netdesign.write_comparison(found, tmp_path))
    assert netdesign.compare(packing, Idle)["status"] == ["failed"]


def test_covered_demand_becomes_unserved_demand(folder):
    assert netdesign.suite("mclp").best_known == {"town": 4}


def test_a_missing_folder_is_named(monkeypatch):
    monkeypatch.delenv("NETDESIGN_DATA", raising=False)
    with pytest.raises(InputError, match="set NETDESIGN_DATA"):
        netdesign.suite("holmberg")


@pytest.mark.slow
@pytest.mark.parametrize("name", SETS)
def test_no_simple_design_beats_a_published_value(data, name):
    suite = netdesign.suite(name, data=data)
    first, best = next(iter(suite.best_known.items()))
    design = (problem := suite.problems[first]()).simple_design()
    assert problem.infeasibility() is None
    assert design is None or problem.evaluate(design).objective >= best * (1 - 1e-6)


def test_constraints_change_a_fingerprint_and_their_absence_does_not():
    problem = RiskPoolingProblem([1, 2], [[1, 2], [3, 4]], [5, 6])
    # As the first release computed it.
    assert fingerprint(problem) == "db64a1c847f50ff8e4a702cc"
    changes = [{"capacity": 9}, {"capacity": 8}, {"single_sourcing": False}, {"min_open": 1}, {"max_open": 0}]
    changes += [{"unserved_cost": 0}, {"covers": True, "coverage": 0.5}, {"covers": True, "coverage": 0.6}]
    changes += [{"site_groups": [1, 2], "group_limits": {k: (0, 0)}} for k in (1, 2)]
    assert len({fingerprint(problem.changed(**each)) for each in [{}, *changes]}) == len(changes) + 1
