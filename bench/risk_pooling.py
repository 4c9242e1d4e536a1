"""The risk-pooling tables of docs/benchmarks.md: `python -m bench.risk_pooling [SECTION]...`."""

import statistics
import time
import timeit

import numpy as np

import netdesign
from bench.harness import in_new_process, run_sections, table
from bench.instances import (
    DASKIN_OPTIMA,
    DATA,
    NO_DATA,
    PAPER_SETTINGS,
    PAPER_WEIGHTS,
    daskin,
    pricing_problem,
    published_optima,
)
from netdesign import (
    BranchAndPrice,
    ColumnGeneration,
    CompactModel,
    LagrangianRelaxation,
    LineSweep,
    generate,
)

OURS = BranchAndPrice(backend="highs")
SEEDS = range(5)


def proof_time(problem):
    result = OURS.solve(problem)
    assert result.status == "optimal"
    return result.runtime


def paper():
    def row(n, scenarios, beta, theta):
        problems = [generate.risk_pooling(n, scenarios, beta, theta, seed) for seed in SEEDS]
        result = ColumnGeneration(backend="highs").solve(problems[0])
        counts = result.design.open.sum(), result.stats["sites_fixed_closed"]
        columns, ratio = result.stats["columns_generated"], f"{result.objective / result.bound:.4f}"
        return (
            n,
            beta,
            theta,
            scenarios,
            *counts,
            result.runtime,
            columns,
            ratio,
            max(map(proof_time, problems)),
        )

    header = ["customers", "β", "θ", "scenarios", "DCs selected", "DCs out", "seconds", "columns", "Z_H/Z_LP"]
    table("Shu and Sun's settings", [*header, "proof, slowest of 5 seeds"], (row(*s) for s in PAPER_SETTINGS))


def _large(beta, theta, seed):
    return proof_time(generate.risk_pooling(500, 9, beta, theta, seed))


def large():
    def row(beta, theta):
        times, peaks = zip(*(in_new_process(_large, beta, theta, seed) for seed in SEEDS), strict=True)
        return beta, theta, statistics.median(times), max(times), max(peaks)

    header = ["β", "θ", "median seconds", "slowest", "peak MB"]
    table("500 customers × 9 scenarios", header, (row(*weights) for weights in PAPER_WEIGHTS))


def scip():
    def row(name, problem):
        ours = statistics.median(proof_time(problem) for _ in range(5))
        peer = CompactModel(backend="scip").solve(problem, time_limit=60)
        more = "" if peer.status == "optimal" else "over "
        return name, ours, f"{more}{peer.runtime:.3g}", f"{more}{peer.runtime / ours:,.0f}"

    problems = {f"40 × 3, β={b}, θ={t}": generate.risk_pooling(40, 3, b, t) for b, t in PAPER_WEIGHTS}
    problems |= {f"Daskin 88, β={b}, θ={t}": daskin(b, t) for b, t in DASKIN_OPTIMA if DATA}
    table("Against SCIP", ["instance", "seconds", "SCIP", "ratio"], (row(*item) for item in problems.items()))


def facility():
    def row(name, best):
        problem = netdesign.read(DATA / name)
        cells = [name]
        for solver in (OURS, CompactModel(backend="highs")):
            result = solver.solve(problem, time_limit=30)
            cells += [result.runtime, f"{abs(result.objective / best - 1):.3%}", f"{result.gap:.3%}"]
        return cells

    if DATA is None:
        print(NO_DATA)
        return
    header = [
        "file",
        "seconds",
        "above optimum",
        "proven gap",
        "HiGHS seconds",
        "above optimum",
        "proven gap",
    ]
    table("OR-Library and UflLib", header, (row(*item) for item in published_optima().items()))


def sweep():
    sizes = np.array([100, 200, 400, 800, 1500, 3000])

    def seconds(problem):
        return min(timeit.repeat(lambda: LineSweep().minimize(*problem), number=1, repeat=5))

    def rows():
        for name in ("random", "worst"):
            times = np.array([seconds(pricing_problem(n, name == "worst")) for n in sizes])
            fitted = np.polyfit(np.log(sizes), np.log(times / np.log(sizes)), 1)[0]
            yield name, *(1e9 * times / (sizes**2 * np.log2(sizes))), fitted

    table("LineSweep: nanoseconds / (n² log₂ n)", ["points", *map(str, sizes), "k in nᵏ log n"], rows())


def deadline():
    def overrun(solver, problem, limit):
        start = time.perf_counter()
        result = solver.solve(problem, time_limit=limit, gap=0)
        return time.perf_counter() - start - result.stats.get("compile_seconds", 0) - limit

    solvers = {
        "branch-and-price": OURS,
        "column-generation": ColumnGeneration(backend="highs"),
        "paper": ColumnGeneration.paper(backend="highs"),
        "lagrangian": LagrangianRelaxation(),
        "compact": CompactModel(backend="scip"),
    }
    problems = [generate.risk_pooling(n, 9, 0.001, 0.1) for n in (100, 500, 2000)]
    rows = (
        (
            name,
            max(
                overrun(solver, p, limit)
                for p in problems[: 2 + (name != "compact")]
                for limit in (0.3, 3, 10)
            ),
        )
        for name, solver in solvers.items()
    )
    table("Seconds past the time limit", ["solver", "worst"], rows)


if __name__ == "__main__":
    ColumnGeneration(backend="highs").solve(generate.risk_pooling(10))
    run_sections(paper, large, scip, facility, sweep, deadline)
