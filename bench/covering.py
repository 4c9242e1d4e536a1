"""A user's own pricer: generalised assignment beside HiGHS and GCG, and Falkenauer's bin packing."""

import csv
import math
import multiprocessing
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from bench.harness import run_sections, table, timed
from bench.instances import DATA, NO_DATA
from examples.cutting_stock import cutting_stock
from examples.generalised_assignment import generalised_assignment, random_instance, read_instance
from netdesign import CoveringSearch

GAP, ASSIGNMENT_SECONDS, PACKING_SECONDS = 1e-4, 30, 10

solve = partial(CoveringSearch(backend="highs").solve, gap=GAP)


def published(name):
    """The path and the value of each file of a set that is there."""
    if DATA is None:
        sys.exit(NO_DATA)
    with (DATA / "sets" / "optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["set"] == name]
    values = {DATA / "sets" / name / row["file"]: int(row["value"]) for row in rows}
    return {path: value for path, value in values.items() if path.is_file()}


def outcome(seconds, objective, bound):
    """The seconds, and how far it got if that is no proof."""
    if objective is None:
        return f"{seconds:.3g}, no design"
    gap = math.inf if bound is None else 1 - bound / objective
    return f"{seconds:.3g}" if gap <= GAP else f"{seconds:.3g}, {objective:.0f} at {gap:.2%}"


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
    files = published("bpplib")

    def row(kind):
        results, values = [], []
        for path in (path for path in files if f"_{kind}_" in path.name):
            _, roll, *pairs = map(int, path.read_text().split())
            problem = cutting_stock(roll, dict(zip(pairs[::2], pairs[1::2], strict=True)))
            results.append(solve(problem, time_limit=PACKING_SECONDS))
            values.append(files[path])
        proven = sum(r.status == "optimal" and r.objective == v for r, v in zip(results, values, strict=True))
        seconds = [result.runtime for result in results] or [math.nan]
        return kind, f"{proven} of {len(results)}", float(np.median(seconds)), max(seconds)

    kinds = ("t60", "t120", "t249", "t501", "u120", "u250", "u500", "u1000")
    table("Bin packing", ["Files", "Published optimum proven", "Median seconds", "Most"], map(row, kinds))


if __name__ == "__main__":
    # GCG takes minutes more, so it runs only when it is named.
    sys.argv[1:] = sys.argv[1:] or ["assignment", "packing"]
    run_sections(assignment, packing, gcg)
