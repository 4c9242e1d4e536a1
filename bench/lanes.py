"""The lane tables of docs/benchmarks.md: `python -m bench.lanes [SECTION]...`."""

import statistics
import warnings
from functools import partial

import numpy as np

from bench.harness import measured, run_sections, table, timed
from bench.lane_papers import LARGEST, MEDIUM, SMALL, where
from netdesign import (
    LinkAdding,
    LinkBranchAndBound,
    LinkDropping,
    LinkSearch,
    UnsolvedDayWarning,
    generate,
    robustness,
    simulate,
    solve,
    suite,
)


def simulation():
    def row(paper, seed):
        problem = generate.lanes(*LARGEST, seed=seed, paper=paper)
        peer, theirs = timed(simulate, problem, method="piqp")
        both, one = (
            statistics.median(timed(simulate, problem, threads=n)[1] for _ in range(3)) for n in (None, 1)
        )
        return paper, seed, both, one, theirs, theirs / both, abs(simulate(problem).cost / peer.cost - 1)

    header = ["costs", "seed", "seconds", "on one thread", "PIQP loop", "ratio", "difference in cost"]
    table(
        "simulate, 8 × 4 × 75 × 10",
        header,
        (row(p, seed) for p in ("journal", "working") for seed in range(3)),
    )


def largest():
    problems = suite("hendriks", "8x4x75x10-*")
    found = measured(problems, ["link-search", "link-dropping"])

    def row(name):
        ours, theirs = found.where(problem=name)
        study = robustness.compared(
            problems.problems[name](), {"ours": ours.result, "theirs": theirs.result}, 10
        )
        fresh = [f"{np.median(where(study, 'design', side)):.3f}" for side in ("ours", "theirs")]
        return name, ours.time, round(ours.memory), ours.open, fresh[0], theirs.time, theirs.open, fresh[1]

    header = [
        "instance",
        "LinkSearch seconds",
        "peak MB",
        "links",
        "fresh ε_c",
        "LinkDropping seconds",
        "links",
        "fresh ε_c",
    ]
    table("The frontier, 8 × 4 × 75 × 10", header, map(row, problems.problems))


def savings():
    solvers = {
        "LinkDropping": LinkDropping(),
        "LinkAdding": LinkAdding(),
        "LinkSearch": LinkSearch(),
        "LinkDropping, 5 series": LinkDropping(series=5),
        "LinkSearch, 5 series": LinkSearch(series=5),
    }
    links, fresh = {name: [] for name in solvers}, {name: [] for name in solvers}
    for seed in range(8):
        problem = generate.lanes(*MEDIUM, seed=seed)
        study = robustness.compared(problem, {t.solver: t.result for t in measured(problem, solvers)})
        for name in solvers:
            links[name].append(where(study, "design", name, "links")[0])
            fresh[name].extend(where(study, "design", name))
    rows = (
        (name, np.mean(links[name]), *(f"{v:.3f}" for v in np.quantile(fresh[name], [0.5, 0.9])))
        for name in solvers
    )
    table(
        "In and out of sample, 4 × 3 × 20 × 5",
        ["solver", "mean links", "fresh ε_c, median", "90th percentile"],
        rows,
    )


def speed():
    def row(seed):
        problem = generate.lanes(*LARGEST, seed=seed)
        return seed, statistics.median(solve(problem, backend="highs").runtime for _ in range(3))

    table("LinkSearch, 8 × 4 × 75 × 10", ["seed", "median seconds"], map(row, range(2)))


def _proof(size, seed):
    result = LinkBranchAndBound(prove="design").solve(problem := generate.lanes(*size, seed=seed), 60)
    found = result.design.links.sum(), result.stats["fewest_links"], result.stats["simulations"]
    return size, len(problem.candidates), seed, result.status, result.runtime, *found


PROOF = ["size", "links", "seed", "status", "seconds", "design", "at least", "topologies run"]


def proofs():
    table(
        "prove='design'",
        PROOF,
        (_proof((3, 1, 5, K), seed) for K, seeds in ((1, 4), (3, 4), (5, 2)) for seed in range(seeds)),
    )


def reach():
    sizes = (3, 1, 7, 1), (3, 2, 5, 1), (3, 1, 10, 1)
    table(
        "prove='design', larger networks", PROOF, (_proof(size, seed) for size in sizes for seed in range(2))
    )


def rounding():
    def row(load, seed):
        problem = generate.lanes(*SMALL, seed=seed, load=load, whole_trucks=True, day_method="rounding")
        run, seconds = timed(simulate, problem)
        over = run.cost / simulate(problem.changed(whole_trucks=False)).cost - 1
        return load, seed, run.trucks[run.trucks > 0].mean(), seconds, f"{over:.2%}"

    header = ["load", "seed", "trucks on a link in use", "seconds", "cost over linear"]
    table("Rounding, 3 × 2 × 15 × 5, 100 days", header, (row(load, s) for load in (1, 0.1) for s in range(3)))


def single_days():
    """With one day both methods answer the same question, and no difference can build up."""

    def row(size):
        problems = [generate.lanes(*size, 1, seed, load=0.1, whole_trucks=True) for seed in range(12)]
        over = [simulate(p.changed(day_method="rounding")).cost / simulate(p).cost - 1 for p in problems]
        return size, *(f"{of(over):+.2%}" for of in (np.min, np.mean, np.max))

    table(
        "Rounding over the MIP, 12 one-day problems",
        ["size", "least", "mean", "most"],
        map(row, ((2, 1, 4, 3), SMALL)),
    )


RUNS = [
    *(((2, 1, 3, 1), 60, seed, None, None) for seed in (0, 1, 4)),
    ((2, 1, 4, 2), 30, 7, None, None),
    *(((2, 1, 4, 3), 20, seed, None, None) for seed in (0, 1)),
    (SMALL, 100, 0, None, None),
    (SMALL, 20, 3, None, "link-search"),
    ((2, 1, 4, 3), 20, 3, 2, None),
    (SMALL, 20, 0, 2, None),
    *((SMALL, 20, seed, 2, "link-search") for seed in (0, 1)),
    ((2, 1, 5, 2), 30, 6, 1, None),
    ((2, 1, 4, 3), 30, 2, 1, None),
    (SMALL, 20, 2, 1, "link-search"),
    (SMALL, 20, 5, 1, "link-dropping"),
]
"""Size, days, seed, products a consumer, and the solver that gives the links, if not all are run."""


def trucks():
    """The MIPs take about an hour."""

    def row(size, days, seed, each, solver):
        draw = partial(generate.lanes, *size, seed=seed, load=0.1, products_per_consumer=each)
        problem, links = draw(days=days, whole_trucks=True), solver and solve(draw(), solver).design.links
        mip, seconds = timed(simulate, problem, links)
        over = simulate(problem.changed(day_method="rounding"), links).cost / mip.cost - 1
        found = len(mip.pairs), round(seconds), f"{np.median(mip.gaps):.1%}", f"{over:+.2%}"
        return size, days, seed, each or "all", *found

    header = [
        "size",
        "days",
        "seed",
        "products a consumer",
        "links",
        "MIP seconds",
        "its median gap",
        "cost over MIP",
    ]
    table("Rounding against the MIP", header, (row(*case) for case in RUNS))


if __name__ == "__main__":
    warnings.simplefilter("ignore", UnsolvedDayWarning)
    for method in ("mip", "rounding"):
        simulate(generate.lanes(2, 1, 3, 1, 2, whole_trucks=True, day_method=method))
    simulate(generate.lanes(2, 1, 3, 1, 5), method="piqp")
    simulate(generate.lanes(2, 1, 3, 1, 5))
    run_sections(simulation, largest, speed, savings, proofs, reach, rounding, single_days, trucks)
