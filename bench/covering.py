"""A user's own pricer: assignment, bin packing, colouring and routing beside peers, and the kit's cost."""

import csv
import math
import multiprocessing
import sys
import warnings
from collections import Counter, deque
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from bench import covering_graphs as graphs
from bench.covering_graphs import GAP, outcome
from bench.harness import run_sections, table, timed
from bench.instances import DATA, NO_DATA
from examples.colouring import colouring, queens, random_graph
from examples.cutting_stock import PATTERNS, cutting_stock
from examples.generalised_assignment import generalised_assignment, random_instance, read_instance
from netdesign import CoveringSearch

ASSIGNMENT_SECONDS, PACKING_SECONDS = 30, 10

solve = partial(CoveringSearch(backend="highs").solve, gap=GAP)


def published(name):
    """The path and the value of each file of a set that is there."""
    if DATA is None:
        sys.exit(NO_DATA)
    with (DATA / "sets" / "optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["set"] == name]
    values = {DATA / "sets" / name / row["file"]: int(row["value"]) for row in rows}
    return {path: value for path, value in values.items() if path.is_file()}


def by_highs(cost, weight, capacity):
    machines, jobs = cost.shape
    once = LinearConstraint(sparse.hstack([sparse.eye(jobs)] * machines), 1, 1)
    room = LinearConstraint(sparse.block_diag(list(weight[:, None])), ub=capacity)
    options = {"time_limit": ASSIGNMENT_SECONDS, "mip_rel_gap": GAP}
    model = {"integrality": np.ones(cost.size), "bounds": Bounds(0, 1), "constraints": [once, room]}
    found, seconds = timed(milp, cost.ravel(), options=options, **model)
    return seconds, found.fun, found.mip_dual_bound


def by_gcg(cost, weight, capacity):
    with warnings.catch_warnings(action="ignore"):
        from pygcgopt import Model, quicksum

    (machines, jobs), model = cost.shape, Model()
    model.hideOutput()
    x = [[model.addVar(vtype="B", obj=float(c)) for c in row] for row in cost]
    once = [model.addCons(quicksum(row[j] for row in x) == 1) for j in range(jobs)]
    loads = (quicksum(int(w) * v for w, v in zip(weight[i], x[i], strict=True)) for i in range(machines))
    blocks = [[model.addCons(load <= int(most))] for load, most in zip(loads, capacity, strict=True)]
    model.addDecompositionFromConss(once, *blocks)
    model.setParam("limits/time", ASSIGNMENT_SECONDS)
    model.setParam("limits/gap", GAP)
    _, seconds = timed(model.optimize)
    return seconds, model.getPrimalbound() if model.getNSols() else None, model.getDualbound()


def assignment():
    solve(generalised_assignment(*random_instance(2, 4)))
    ours, theirs = [], []

    def rows():
        for path, value in published("gap").items():
            instance = read_instance(path)
            result, peer = (
                solve(generalised_assignment(*instance), time_limit=ASSIGNMENT_SECONDS),
                by_highs(*instance),
            )
            first = next((step.time for step in result.history if step.objective is not None), "none")
            if not path.name.startswith("d"):
                ours.append(result.runtime)
                theirs.append(peer[0])
            own = outcome(result.runtime, result.objective, result.bound)
            yield (
                path.name,
                value,
                f"{result.objective or math.nan:.0f}",
                first,
                result.stats["nodes"],
                own,
                outcome(*peer),
            )
        yield "all but type d", "", "", "", "", sum(ours), sum(theirs)

    header = ["File", "Published", "Found", "First design, s", "Nodes", "Seconds", "HiGHS on the MIP"]
    table("Generalised assignment", header, rows())


def gcg():
    """With a machine as a block. It runs apart, as pygcgopt 0.4 needs PySCIPOpt 5.2, and crashes with 6."""
    if find_spec("pygcgopt") is None:
        print("\nGCG is skipped: pygcgopt is not installed")
        return

    def rows():
        for path, value in published("gap").items():
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as apart:
                try:
                    yield path.name, value, outcome(*apart.submit(by_gcg, *read_instance(path)).result())
                except BrokenProcessPool:
                    yield path.name, value, "crashed"

    table("GCG on generalised assignment", ["File", "Published", "Seconds"], rows())


def packing():
    solve(cutting_stock(3, {2: 1}))
    files, totals = published("bpplib"), {PATTERNS: 0.0, 1: 0.0}

    def cells(paths, most):
        results = [
            solve(cutting_stock(*read_packing(path), most), time_limit=PACKING_SECONDS) for path in paths
        ]
        proven = [
            r.status == "optimal" and r.objective == files[p] for r, p in zip(results, paths, strict=True)
        ]
        seconds = [result.runtime for result in results] or [math.nan]
        totals[most] += np.nansum(seconds)
        return f"{sum(proven)} of {len(results)}", float(np.median(seconds)), max(seconds)

    def rows():
        for kind in ("t60", "t120", "t249", "t501", "u120", "u250", "u500", "u1000"):
            paths = [path for path in files if f"_{kind}_" in path.name]
            yield kind, *cells(paths, PATTERNS), *cells(paths, 1)
        yield "seconds in all", "", totals[PATTERNS], "", "", totals[1], ""

    times = "Median seconds", "Most"
    header = ["Files", f"Proven, {PATTERNS} patterns a call", *times, "Proven, one a call", *times]
    table("Bin packing, at the published optima", header, rows())


def read_packing(path):
    _, roll, *pairs = map(int, path.read_text().split())
    return roll, dict(zip(pairs[::2], pairs[1::2], strict=True))


def replayed(problem):
    """A second run, whose pricing functions take no time: they hand back the answers of the first."""
    answers, root = deque(), CoveringSearch(backend="highs", node_limit=1, integer_master=False)

    def recording(function):
        def price(group, prices):
            answers.append(function(group, prices))
            return answers[-1]

        return price

    def replay(group, prices):
        # Having read it, an empty answer says as much as before.
        _ = prices.group
        return answers.popleft()

    stages = [recording(each) for each in problem.heuristics]
    first = root.solve(problem.changed(price=recording(problem.price), heuristics=stages))
    again = root.solve(problem.changed(price=replay, heuristics=[partial(replay) for _ in stages]))
    assert (again.objective, len(answers)) == (first.objective, 0)
    return again


def overhead():
    """The root and its dives. The kit's own time is all but that in the master's solves."""
    pieces = Counter(np.random.default_rng(0).integers(20, 101, 500).tolist())
    problems = {
        "Colouring, queens 8 × 8": colouring(*queens(8)),
        "Colouring, 90 vertices at 0.5": colouring(*random_graph(90, 0.5)),
        "Assignment, 5 × 100": generalised_assignment(*random_instance(5, 100)),
        "Bin packing, 500 items": cutting_stock(150, pieces),
    }

    def row(name):
        result = replayed(problems[name])
        solves, engine = result.stats["master_solves"], result.stats["master_seconds"]
        own = result.runtime - engine
        return name, solves, 1e3 * own / solves, 1e3 * engine / solves, f"{engine / result.runtime:.0%}"

    header = ["Problem", "LPs solved", "Kit, ms an LP", "Engine, ms an LP", "Engine's share"]
    table("An iteration, with a pricer that takes no time", header, map(row, problems))


if __name__ == "__main__":
    # GCG takes minutes more, so it runs only when it is named.
    sys.argv[1:] = sys.argv[1:] or ["assignment", "packing", "colouring", "routing", "overhead"]
    run_sections(assignment, packing, graphs.colouring, graphs.routing, overhead, gcg)
