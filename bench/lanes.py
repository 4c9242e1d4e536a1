"""The lane tables of docs/benchmarks.md: `python -m bench.lanes [SECTION]...`."""

import statistics
import warnings

import numpy as np

from bench.harness import measured, run_sections, table, timed
from bench.lane_papers import LARGEST, MEDIUM, SMALL, where
from bench.release import RELEASE, solved
from netdesign import (
    LinkAdding,
    LinkBranchAndBound,
    LinkDropping,
    LinkSearch,
    UnsolvedDayWarning,
    generate,
    robustness,
    simulate,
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


def release():
    """The same objective means the same design, and so as many links."""
    problems = [f"generate.lanes(*{LARGEST}, seed={seed})" for seed in range(2)]
    then, now = (solved(problems, 600, released) for released in (True, False))
    rows = (
        (seed, old[0], new[0], old[0] / new[0], abs(new[1] / old[1] - 1))
        for seed, (old, new) in enumerate(zip(then, now, strict=True))
    )
    table("LinkSearch, 8 × 4 × 75 × 10", ["seed", RELEASE, "now", "ratio", "difference in cost"], rows)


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


def trucks():
    """The MIPs take about half an hour."""

    def row(size, days, load, seed):
        problem = generate.lanes(*size, days, seed, load=load, whole_trucks=True)
        (mip, slow), (ours, fast) = (
            timed(simulate, problem.changed(day_method=m)) for m in ("mip", "rounding")
        )
        return size, days, load, seed, slow, np.median(mip.gaps), fast, f"{ours.cost / mip.cost - 1:.2%}"

    cases = [*(((2, 1, 4, 3), 15, 0.1, seed) for seed in range(3)), (SMALL, 100, 1, 0), (SMALL, 20, 0.1, 0)]
    header = [
        "size",
        "days",
        "load",
        "seed",
        "MIP seconds",
        "its median gap",
        "rounding seconds",
        "cost over MIP",
    ]
    table("Rounding against the MIP, full network", header, (row(*case) for case in cases))


if __name__ == "__main__":
    warnings.simplefilter("ignore", UnsolvedDayWarning)
    for method in ("mip", "rounding"):
        simulate(generate.lanes(2, 1, 3, 1, 2, whole_trucks=True, day_method=method))
    simulate(generate.lanes(2, 1, 3, 1, 5), method="piqp")
    simulate(generate.lanes(2, 1, 3, 1, 5))
    run_sections(simulation, largest, release, savings, proofs, reach, rounding, trucks)
