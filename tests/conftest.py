import pytest

from bench.instances import DATA, NO_DATA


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


@pytest.fixture(params=["highs", "gurobi"])
def backend(request):
    if request.param == "gurobi":
        request.getfixturevalue("gurobi")
    return request.param
