"""How long a large run goes on after its time limit, and after Ctrl-C."""

import os
import signal
import threading

import numpy as np

import netdesign
from bench.harness import run_sections, table, timed
from bench.instances import square
from netdesign import (
    BranchAndPrice,
    ColumnGeneration,
    CompactModel,
    RiskPoolingProblem,
    RouteModel,
    Sqrt,
    generate,
)

SECONDS = 3.0


def split(customers, sites, scenarios, coverage=0.0, **more):
    """Split demand, with sites of which about eight hold it all."""
    rng = np.random.default_rng(0)
    miles = np.linalg.norm(rng.random((sites, 1, 2)) - rng.random((customers, 2)), axis=2)
    mean = rng.uniform(5, 35, (scenarios, customers))
    capacity = 20 * customers / 8 * rng.uniform(0.7, 1.3, sites)
    limits = {"capacity": capacity, "covers": miles < 0.15, "coverage": coverage, "single_sourcing": False}
    return RiskPoolingProblem(customers * rng.uniform(0.3, 0.5, sites), miles, mean, **limits | more)


def few_sites(customers, scenarios=1, **more):
    """Each of three sites prices every customer."""
    rng = np.random.default_rng(0)
    amounts = rng.uniform(0.1, 1, (2, scenarios, customers))
    root = Sqrt(0.2 * customers**0.5)
    return RiskPoolingProblem([100] * 3, rng.random((3, customers)), *amounts, None, root, root, **more)


CASES = {
    "Split demand and coverage, 20,000 × 300": (lambda k: split(200 * k, 3 * k, 1, 0.85), BranchAndPrice),
    "Split and shared, 5,000 × 200 × 3": (
        lambda k: split(50 * k, 2 * k, 3, shared_assignment=True),
        BranchAndPrice,
    ),
    "Line sweep, 20,000 × 3": (lambda k: few_sites(200 * k), ColumnGeneration.paper),
    "Line sweep in the default solver, 20,000 × 3": (
        lambda k: few_sites(200 * k),
        lambda: BranchAndPrice(pricer="line-sweep"),
    ),
    "One assignment, 20,000 × 3 × 30": (
        lambda k: few_sites(200 * k, 30, shared_assignment=True),
        BranchAndPrice,
    ),
    "Column generation, 1,000 × 9": (lambda k: square(10 * k, 9), ColumnGeneration),
    "Column generation with capacities, 20,000 × 100": (lambda k: split(200 * k, k, 1), ColumnGeneration),
    "Compact model, 3,000 × 200": (lambda k: split(30 * k, 2 * k, 1), CompactModel),
    "Conic model in SCIP, 200 × 3": (lambda k: square(2 * k, 3), lambda: CompactModel(backend="scip")),
    "Depots as one MIP": (
        lambda k: generate.location_transport("P2" if k == 100 else "P1"),
        lambda: RouteModel(method="mip", scenarios=2),
    ),
}
"""Each makes its problem at a percentage of the size named."""


def _solve(problem, solver, **limits):
    engine = {"backend": "highs"} if solver.backend == "auto" else {}
    return timed(netdesign.solve, problem, solver, gap=0, **limits | engine)


def overruns():
    def rows():
        for name, (build, solver) in CASES.items():
            _solve(build(6), solver(), time_limit=1)
            problem = build(100)
            limited, seconds = _solve(problem, solver(), time_limit=SECONDS)
            (ctrl_c := threading.Timer(SECONDS, os.kill, (os.getpid(), signal.SIGINT))).start()
            interrupted, until = _solve(problem, solver(), time_limit=600)
            ctrl_c.cancel()
            yield name, limited.status, seconds - SECONDS, interrupted.status, until - SECONDS

    table(
        f"Seconds beyond a stop after {SECONDS:g} s",
        ["problem", "status", "limit", "status", "Ctrl-C"],
        rows(),
    )


if __name__ == "__main__":
    run_sections(overruns)
