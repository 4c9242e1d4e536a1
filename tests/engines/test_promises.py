"""What every solver of every family promises."""

import gc
import pickle
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import numpy as np
import pytest

import netdesign
from netdesign import (
    BranchAndPrice,
    InputError,
    Result,
    RiskPoolingProblem,
    RouteModel,
    TooLargeError,
    generate,
)
from netdesign.colgen.relaxation import tuning
from netdesign.colgen.risk_pooling.paper import site_pricing
from tests.networks import tangled, triangle
from tests.transport import simple

SMALL = generate.risk_pooling(10, 2, beta=0.002)
POOLING, LANES, ECHELONS = tangled(9, 2), generate.lanes(2, 1, 3, 1, 12), generate.two_echelon()
DEPOTS = generate.location_transport().changed(days=70, fixed_cost=[9000, 12000, 7000, 10000])
NETWORK = generate.supply_network(2, 4, 8, 2, seed=1).changed(single_sourcing=True)
SAA = netdesign.SampleAverageApproximation(
    scenarios=2, replications=2, evaluation_scenarios=4, stochastic_value=False
)
CASES = {
    "branch-and-price": (POOLING, BranchAndPrice()),
    "shared": (POOLING.changed(shared_assignment=True), BranchAndPrice()),
    "risk": (POOLING.changed(risk=netdesign.CVaR(0.3, 0.8)), BranchAndPrice()),
    "column-generation": (POOLING, netdesign.ColumnGeneration(backend="highs")),
    "paper": (POOLING, netdesign.ColumnGeneration.paper()),
    "lagrangian": (POOLING, netdesign.LagrangianRelaxation()),
    "compact": (SMALL, netdesign.CompactModel(backend="scip")),
    "network": (NETWORK, netdesign.CompactNetwork(backend="highs")),
    "pooled network": (generate.supply_network(2, 3, 4, 1, pooling=True), netdesign.CompactNetwork()),
    "decomposed network": (
        generate.supply_network(3, 12, 25, 2),
        netdesign.NetworkDecomposition(backend="highs"),
    ),
    "decomposed pooling": (
        generate.supply_network(2, 5, 10, 2, pooling=True),
        netdesign.NetworkDecomposition(),
    ),
    "decomposition": (DEPOTS, RouteModel(scenarios=2)),
    "mip": (DEPOTS, RouteModel(scenarios=1, method="mip", backend="highs")),
    "weekly": (DEPOTS, RouteModel(scenarios=2, periods="weekly")),
    "tabu": (DEPOTS, netdesign.TabuSearch(scenarios=2)),
    "flow": (DEPOTS, netdesign.FlowModel(scenarios=2)),
    "centre-search": (ECHELONS, netdesign.CentreSearch(alternatives=3)),
    "genetic": (ECHELONS, netdesign.GeneticAlgorithm(generations=60, elitism_from=20)),
}
if find_spec("pyscipopt") is None:
    del CASES["compact"]
# These hold their answer for another reason than its objective.
OTHERS = {"saa": (DEPOTS, SAA)} | {
    kind.name: (LANES, kind())
    for kind in (
        netdesign.LinkSearch,
        netdesign.LinkDropping,
        netdesign.LinkAdding,
        netdesign.LinkBranchAndBound,
    )
}


def over(cases):
    return pytest.mark.parametrize(("problem", "solver"), cases.values(), ids=cases)


every_solver = over(CASES | OTHERS)


def sign(problem):
    return -1 if problem is DEPOTS else 1


@over({name: case for name, case in (CASES | OTHERS).items() if case[0].model != NETWORK.model})
def test_no_time_at_all_still_gives_a_design(problem, solver):
    result = solver.solve(problem, time_limit=0)
    assert (result.status, result.objective) == ("time_limit", pytest.approx(sum(result.costs.values())))
    assert problem is DEPOTS or result.objective == netdesign.evaluate(problem, result).objective
    assert [each.design for each in result.alternatives] == [result.design] * (problem is ECHELONS)


@over({name: case for name, case in CASES.items() if case[0].model == NETWORK.model})
def test_no_time_at_all_says_that_no_design_was_found_where_that_takes_a_search(problem, solver):
    result = solver.solve(problem, time_limit=0)
    assert (result.status, result.design) == ("time_limit", None)
    assert "ended before it found a design" in result.summary()


@every_solver
@pytest.mark.parametrize("by_signal", [False, True])
def test_ctrl_c_and_a_callback_return_the_best_design(problem, solver, by_signal):
    seen = []

    def stop(progress):
        if progress.objective is not None or problem.model != NETWORK.model:
            seen.append(progress)
        return len(seen) == 2 and (signal.raise_signal(signal.SIGINT) if by_signal else True)

    result = solver.solve(problem, callback=stop, gap=0)
    assert result.status == "interrupted"
    assert problem is LANES or sign(problem) * (result.objective - seen[1].objective) <= 0
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@every_solver
def test_an_error_in_the_callback_reaches_the_caller(problem, solver):
    with pytest.raises(ZeroDivisionError):
        solver.solve(problem, callback=lambda progress: progress.phase != "start" and 1 / 0)


@over({name: case for name, case in CASES.items() if name in ("compact", "mip", "network")})
def test_an_engine_that_is_freed_does_not_call_back(problem, solver):
    seen = []
    solver.solve(problem, callback=seen.append)
    seen.clear()
    gc.collect()
    assert seen == []


@over(CASES)
def test_a_warm_start_is_never_made_worse(problem, solver):
    exact = RouteModel(scenarios=solver.scenarios) if problem is DEPOTS else None
    best = netdesign.solve(problem, exact, gap=0.01 if problem is ECHELONS else 1e-7)
    for start, limit in ((best, 0), (best.design, None)):
        assert (
            sign(problem) * (solver.solve(problem, limit, 0.5, start=start).objective - best.objective) <= 0
        )


@every_solver
def test_threads_change_nothing_and_nothing_is_printed_unless_asked(problem, solver, capfd, monkeypatch):
    def outcome(**limits):
        result = solver.solve(problem, seed=5, gap=0.002 if problem is ECHELONS else 1e-4, **limits)
        return result.design, result.costs, result.bound, result.estimate, result.tables()

    monkeypatch.setattr(site_pricing, "SHARED_SECONDS", 0)
    monkeypatch.setattr(tuning, "SHARED", 1)
    monkeypatch.setattr(tuning, "WAKING", 1)
    state, first = np.random.get_state()[1].copy(), outcome(threads=1)  # noqa: NPY002
    assert capfd.readouterr() == ("", "")
    assert outcome(threads=3, verbose=True) == first
    out, err = capfd.readouterr()
    assert (out, "gap" in err) == ("", True)
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002


# A model of another profit ends with its own design, even if the first plain one earns more.
@over({name: case for name, case in CASES.items() if name not in ("weekly", "flow")})
def test_the_history_only_improves_and_ends_at_the_result(problem, solver):
    result = solver.solve(problem, gap=0.01)
    times, objectives, bounds = np.array([(e.time, e.objective, e.bound) for e in result.history], float).T
    if problem.model == NETWORK.model:
        objectives = objectives[np.isfinite(objectives).argmax() :]
    assert (np.diff(times) >= 0).all()
    assert (np.diff(-sign(problem) * objectives) >= 0).all()
    assert not (np.diff(sign(problem) * bounds) < -1e-6).any()
    assert (result.history[-1].objective, result.history[-1].bound) == (result.objective, result.bound)
    assert (
        result.bound is None
        or result.gap == sign(problem) * (result.objective - result.bound) / result.objective
    )


@every_solver
def test_everything_pickles_and_a_result_reads_back(problem, solver):
    result = solver.solve(problem, gap=0.02)
    other, twin, copy = pickle.loads(pickle.dumps((problem, solver, result)))
    for each in (copy, Result.from_json(result.to_json())):
        assert (each.to_json(), each.summary(), each.design) == (
            result.to_json(),
            result.summary(),
            result.design,
        )
    assert twin.solve(other, gap=0.02).design == result.design


@over({name: case for name, case in (CASES | OTHERS).items() if case[0] not in (LANES, ECHELONS)})
def test_infeasibility_names_the_place(problem, solver):
    if problem is DEPOTS:
        cut_off = simple(
            miles=np.where(np.arange(4) == 2, np.inf, simple().miles), point_ids=["Ayr", "Oban", "Wick"]
        )
    elif problem.model == NETWORK.model:
        demand, lanes = {"customer": ["Ayr", "Oban"], "mean": [1, 1]}, {"site": ["A"], "customer": ["Ayr"]}
        cut_off = netdesign.SupplyNetworkProblem({"id": ["A"]}, {"site": ["A"]}, demand, lanes)
    else:
        cut_off = RiskPoolingProblem([1], [[1, np.inf]], 1, customer_ids=["Ayr", "Oban"])
    result = solver.solve(cut_off)
    assert (result.status, result.design, result.bound) == ("infeasible", None, None)
    said = "no (site can serve customer|depot can serve point) 'Oban'|customer 'Oban' wants 1, but it has no"
    assert re.search(said, result.summary())


def test_a_sample_is_recorded_by_its_shape():
    assert (
        netdesign.solve(DEPOTS, "tabu", demand=DEPOTS.sample(1)).settings["demand"]
        == "an array of shape (1, 70, 86)"
    )


def test_a_solver_goes_by_its_name_or_its_class_and_says_which_family_it_is_for():
    assert netdesign.solve(SMALL, "LagrangianRelaxation").solver == "lagrangian"
    for solver in ("tabu", netdesign.TabuSearch()):
        with pytest.raises(InputError, match="tabu solves location-transport problems"):
            netdesign.solve(SMALL, solver)
    with pytest.raises(
        InputError, match="saa solves location-transport, risk-pooling and supply-network problems"
    ):
        SAA.solve(LANES)


def test_a_deadline_ends_a_search_that_would_not_end():
    result = BranchAndPrice().solve(tangled(120, 3), time_limit=0.5)
    assert result.status == "time_limit"
    assert 0 <= result.bound < result.objective


def test_a_start_that_breaks_a_rule_is_refused():
    with pytest.raises(InputError, match="start: customer '0' is served by site '0', over a forbidden lane"):
        netdesign.solve(triangle(), start=netdesign.RiskPoolingDesign([1, 0, 0], [0, 0, 0]))


def test_runs_in_other_threads_do_not_disturb_each_other():
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(netdesign.solve, [tangled(12, 2)] * 3))
    assert len({(result.design, result.bound) for result in results}) == 1


def test_importing_is_silent_and_loads_nothing_heavy():
    code = (
        "import sys, netdesign.cli; assert not {'numpy', 'numba'} & set(sys.modules); from netdesign import *"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


def test_a_problem_too_large_for_memory_is_refused_at_once():
    with pytest.raises(TooLargeError, match=r"needs about [\d,.]+ GB.*fewer candidate sites"):
        RiskPoolingProblem(np.ones(10**6), 1, np.ones(10**6))


@pytest.mark.parametrize(
    "limits",
    [{"gap": -1}, {"gap": 5}, {"time_limit": np.nan}, {"seed": 1.5}, {"threads": 0}, {"callback": 3}],
)
def test_bad_limits_are_named(limits):
    with pytest.raises(InputError, match=f"^{next(iter(limits))} is"):
        BranchAndPrice().solve(SMALL, **limits)
