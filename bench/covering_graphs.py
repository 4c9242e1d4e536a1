"""The sections of `bench.covering` on graphs: colouring beside HiGHS, and routing beside vrpy.

vrpy is no dependency. Set VRPY_PYTHON to the Python of an environment that has it.
"""

import json
import math
import os
import subprocess
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from bench.harness import table, timed
from examples import colouring as graphs
from examples.vehicle_routing import solomon, vehicle_routing
from netdesign import CoveringSearch

GAP, SECONDS, MIP_SECONDS, VRPY_SECONDS = 1e-4, 30, 5, 8


def outcome(seconds, objective, bound):
    """The seconds, and how far it got if that is no proof."""
    if objective is None:
        return f"{seconds:.3g}, no design"
    gap = math.inf if bound is None else 1 - bound / objective
    return f"{seconds:.3g}" if gap <= GAP else f"{seconds:.3g}, {objective:.0f} at {gap:.2%}"


def assignment_mip(n, edges):
    """x[v, c] ≤ y[c] along each edge, with the colours of a greedy colouring, and a greedy clique's fixed."""
    adjacent = [{a + b - v for a, b in edges if v in (a, b)} for v in range(n)]
    colour, clique = {}, []
    for v in sorted(range(n), key=lambda v: -len(adjacent[v])):
        colour[v] = min(set(range(n)) - {colour.get(u) for u in adjacent[v]})
        clique += [v] * adjacent[v].issuperset(clique)
    k, m = max(colour.values()) + 1, len(edges)
    ends = sparse.csr_array((np.ones(2 * m), (np.arange(m).repeat(2), np.ravel(edges))), (m, n))
    apart = sparse.kron(sparse.hstack([ends, -np.ones((m, 1))]), sparse.eye(k))
    once = sparse.kron(sparse.eye(n, n + 1), np.ones((1, k)))
    lower = np.zeros((n + 1, k))
    lower[clique, range(len(clique))] = 1
    found, seconds = timed(
        milp,
        np.append(np.zeros(n * k), np.ones(k)),
        integrality=np.ones(lower.size),
        bounds=Bounds(lower.ravel(), 1),
        constraints=[LinearConstraint(apart, ub=0), LinearConstraint(once, 1, 1)],
        options={"time_limit": MIP_SECONDS},
    )
    return seconds, found.fun, found.mip_dual_bound


def colouring():
    named = {"myciel4": graphs.mycielski(4)} | {f"queens {k} × {k}": graphs.queens(k) for k in range(5, 9)}
    named |= {f"50 at 0.5, seed {seed}": graphs.random_graph(50, 0.5, seed) for seed in range(5)}
    solver = CoveringSearch(backend="highs", branching="ryan-foster")

    def row(name):
        result = solver.solve(graphs.colouring(*named[name]), time_limit=SECONDS)
        own = outcome(result.runtime, result.objective, result.bound)
        return name, result.objective, result.stats["nodes"], own, outcome(*assignment_mip(*named[name]))

    table("Colouring", ["Graph", "Colours", "Nodes", "Seconds", "HiGHS on the MIP"], map(row, named))


def by_vrpy(instance):
    """Its seconds and its routes' length. It takes no pricer, and solves a MIP over the root's columns."""
    if not (python := os.environ.get("VRPY_PYTHON")):
        return "VRPY_PYTHON is not set", ""
    command = [python, Path(__file__).with_name("covering_vrpy.py"), str(VRPY_SECONDS)]
    given = {"input": json.dumps(instance._asdict()), "timeout": 3 * VRPY_SECONDS}
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=True, **given)
    except subprocess.TimeoutExpired:
        return f"over {3 * VRPY_SECONDS}", "no design"
    except subprocess.CalledProcessError as error:
        return "failed", error.stderr.strip().rpartition("\n")[2]
    seconds, length = json.loads(done.stdout.splitlines()[-1])
    return seconds, f"{length:.2f}"


def routing():
    def row(customers, clustered, seed):
        instance = solomon(customers, clustered, seed)
        result = CoveringSearch(backend="highs").solve(vehicle_routing(instance), time_limit=SECONDS)
        name = f"{customers}, {'clustered' if clustered else 'random'}, seed {seed}"
        own = outcome(result.runtime, result.objective, result.bound)
        return name, f"{result.objective or math.nan:.2f}", result.stats["nodes"], own, *by_vrpy(instance)

    cases = [
        (n, kind, seed) for n, seeds in ((25, 3), (50, 1)) for kind in (True, False) for seed in range(seeds)
    ]
    header = ["Customers", "Length", "Nodes", "Seconds", "vrpy, seconds", "vrpy, length"]
    table("Routing with time windows", header, (row(*case) for case in cases))
