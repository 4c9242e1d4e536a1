import shlex
import sys

import pytest

from bench.instances import DATA, NO_DATA
from netdesign.cli import main
from netdesign.engines.compiling.interpreting import always_compile

always_compile()


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs a command line in this process. Returns its status, output and messages."""

    def command(line):
        monkeypatch.setattr(sys, "argv", ["netdesign", *shlex.split(line, comments=True)])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code or 0, *capsys.readouterr()

    return command


@pytest.fixture
def data():
    if DATA is None:
        pytest.skip(NO_DATA)
    return DATA


@pytest.fixture(scope="session")
def gurobi():
    """Skips unless Gurobi runs. Gives whether its licence is the size-limited one."""
    from netdesign.engines.backend import engine_states

    state = engine_states()["gurobi"]
    if not state.startswith("ready"):
        pytest.skip(state)
    return "size-limited" in state


@pytest.fixture
def small_licence(gurobi):
    if not gurobi:
        pytest.skip("this Gurobi licence cannot be outgrown")


@pytest.fixture
def some(backend):
    """Of a long sweep's seeds: all for HiGHS, and a third for Gurobi, behind which the search is the same."""
    return lambda seeds: seeds if backend == "highs" else seeds[::3]


@pytest.fixture(params=["highs", "gurobi"])
def backend(request):
    if request.param == "gurobi":
        request.getfixturevalue("gurobi")
    return request.param
