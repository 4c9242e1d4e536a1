"""Risk pooling against the paper and other solvers: `python -m bench.risk_pooling [SECTION]...`."""

import timeit
from functools import partial
from statistics import median

import numpy as np

from bench.harness import measured, run_sections, table
from bench.instances import DASKIN_OPTIMA, DATA, NO_DATA, daskin, pricing_problem, published_optima, weighted
from netdesign import CompactModel, LineSweep, generate, suite
from netdesign.comparison.suites import PAPER_WEIGHTS

SCIP = {"SCIP": CompactModel(backend="scip")}


def paper():
    found = measured("shu-sun")
    print(f"\n## Shu and Sun's settings\n\n{found.to_markdown(summary=True)}")

    def row(n):
        results = [t.result for t in found.where(solver="column-generation") if t.problem.startswith(f"{n}x")]
        counts = [
            (r.design.open.sum(), r.stats["sites_fixed_closed"], r.stats["columns_generated"])
            for r in results
        ]
        ranges = (f"{min(each)}-{max(each)}" for each in zip(*counts, strict=True))
        builders = suite("shu-sun", f"{n}x*").problems
        proofs = measured(
            {f"{k}-{s}": partial(build, seed=s) for k, build in builders.items() for s in range(5)}
        )
        assert set(proofs["status"]) == {"optimal"}
        nine = [trial.time for trial in proofs if "x9-" in trial.problem]
        ratio = f"{max(r.objective / r.bound for r in results):.4f}"
        return n, *ranges, ratio, median(nine), max(proofs["time"])

    header = ["Customers", "DCs selected", "DCs out", "Columns", "Worst Z_H/Z_LP"]
    table("Its tables", [*header, "Median proof, 9 scenarios", "Slowest proof"], map(row, (40, 80, 100)))


def _ratio(ours, peer):
    if peer.status == "optimal":
        return ours, peer.time, f"{peer.time / ours:,.0f}"
    left = "no bound" if peer.gap is None else f"gap {peer.gap:.2%}"
    return ours, left, f"over {peer.time / ours:,.0f}"


def scip():
    problems = {f"40 × 3, β={b}, θ={t}": generate.risk_pooling(40, 3, b, t) for b, t in PAPER_WEIGHTS}
    problems |= {f"Daskin 88, β={b}, θ={t}": daskin(b, t) for b, t in DASKIN_OPTIMA if DATA}
    ours, peer = (
        measured(problems, seeds=5),
        measured(problems, SCIP, time_limit=60, backend=None, executor=2),
    )
    rows = ((t.problem, *_ratio(median(ours.where(problem=t.problem)["time"]), t)) for t in peer)
    table("Against SCIP", ["Instance", "Ours", "SCIP", "Ratio"], rows)


def facility():
    if DATA is None:
        print(NO_DATA)
        return
    optima = {name: value for name, value in published_optima().items() if name.startswith("orlib/")}
    found = measured(
        {name: DATA / name for name in optima}, [None, "compact"], time_limit=30, best_known=optima
    )
    print(f"\n## OR-Library\n\n{found.to_markdown()}")


def _outages(problem, seed):
    """In each scenario another fifth of the sites ships at twice the cost."""
    dear = np.random.default_rng(seed).random(problem.shape[:2]) < 0.2
    return problem.changed(unit_cost=problem.unit_cost * (1 + dear[..., None]))


def shared():
    def row(weights):
        problems = weighted(100, 9, [weights], range(5), shared_assignment=True)
        ours, first = measured(problems), dict([next(iter(problems.items()))])
        assert set(ours["status"]) == {"optimal"}
        [peer] = measured(first, SCIP, time_limit=30, backend=None)
        costs = []
        for change in (lambda problem, _: problem, _outages):
            tied = [change(build(), seed) for seed, build in enumerate(problems.values())]
            both = measured([*tied, *(each.changed(shared_assignment=False) for each in tied)], gap=1e-6)
            assert set(both["status"]) == {"optimal"}
            together, apart = np.reshape(both["objective"], (2, -1))
            costs.append(f"{np.mean(together / apart - 1):.3%}")
        return *weights, median(ours["time"]), max(ours["time"]), *_ratio(ours["time"][0], peer)[1:], *costs

    header = ["β", "θ", "Median", "Slowest", "SCIP", "Ratio", "Cost of sharing", "With dear sites"]
    table("One assignment for 100 × 9", header, map(row, PAPER_WEIGHTS))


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


if __name__ == "__main__":
    run_sections(paper, scip, facility, shared, sweep)
