"""The lane tables of docs/benchmarks.md: `python -m bench.lanes [SECTION]...`."""

import statistics
import warnings

import numpy as np

from bench.harness import measured, run_sections, table, timed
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

LARGEST, MEDIUM, SMALL = (8, 4, 75, 10), (4, 3, 20, 5), (3, 2, 15, 5)


def where(study, key, value, column="cost_ratio"):
    return np.array(study[column])[np.array(study[key]) == value]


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


def trucks():
    def row(day_gap, days):
        problem = generate.lanes(*SMALL, days, whole_trucks=True).changed(day_gap=day_gap)
        run, seconds = timed(simulate, problem)
        over = run.cost / simulate(problem.changed(whole_trucks=False)).cost - 1
        return (
            day_gap,
            days,
            seconds,
            len(run.unsolved_days),
            np.median(run.gaps),
            run.gaps.max(),
            f"{over:.2%}",
        )

    header = ["day_gap", "days", "seconds", "unsolved days", "median gap", "worst gap", "cost over linear"]
    table("Whole trucks, 3 × 2 × 15 × 5, full network", header, (row(gap, 100) for gap in (1e-4, 1e-2)))


def _link_ratio(solver, size):
    found = measured(suite("hendriks", f"{'x'.join(map(str, size))}-*"), solver)
    return f"{np.mean([trial.result.stats['link_ratio'] for trial in found]):.2f}"


def _figures():
    tiny = (2, 1, 3, 1)
    yield 2, "ε_L, branch-and-bound", 1.5, _link_ratio(LinkBranchAndBound(), tiny)
    for figure, size, published in (
        (2, tiny, 1.63),
        ("3a", SMALL, 1.65),
        ("3b", MEDIUM, 1.57),
        ("4a", (5, 3, 40, 6), 2.35),
        ("4b", LARGEST, 1.97),
    ):
        yield figure, f"ε_L at {size}, dropping", published, _link_ratio(LinkDropping(), size)

    problems = [generate.lanes(*MEDIUM, seed=seed) for seed in range(20)]
    for factor, published in ((1.001, "robust"), (1.01, "over 95%"), (1.05, "under 95%"), (1.1, "under 95%")):
        designs = [trial.result for trial in measured(problems, LinkDropping(factor=factor))]
        for figure, change in [(5, "variances")] + [(6, "means")] * (factor == 1.01):
            studies = (
                robustness.resampled(p, d, 10, changes=change) for p, d in zip(problems, designs, strict=True)
            )
            robust = np.mean([np.mean(study["cost_ratio"]) <= 1.2 for study in studies])
            claim = published if figure == 5 else "far fewer"
            yield (
                figure,
                f"F = {factor}, other {change}: networks with a mean ε_c ≤ 1.2",
                claim,
                f"{robust:.0%}",
            )

    studies = [
        robustness.means_against_series(generate.lanes(*SMALL, seed=s), LinkDropping(), 10) for s in range(10)
    ]
    for name, published in (
        ("means", "far larger"),
        ("means with peak", "enough, says the working paper"),
        ("series", "small"),
    ):
        found = np.quantile([where(study, "design", name) for study in studies], [0.5, 0.9])
        yield (
            "7a",
            f"ε_c of a design from {name}: median, 90th percentile",
            published,
            f"{found[0]:.2f}, {found[1]:.2f}",
        )

    short = [generate.lanes(*SMALL, 20, seed).changed(day_gap=0.03) for seed in range(4)]
    found = np.array(
        [robustness.with_whole_trucks(p, LinkDropping().solve(p), 1)["whole_trucks"] for p in short]
    )
    yield (
        "7b",
        "ε_c with whole trucks: own series, worst; fresh, worst",
        "mostly under 1.2",
        str(found.max(axis=0).round(2)),
    )

    for seed in range(2):
        study = robustness.initial_inventory(problems[seed], solver=LinkDropping())
        shares = np.array(study["full_backlog"]) / study["full_backlog"][0]
        yield (
            8,
            f"backlog cost left at 1% and 2.5% initial inventory, seed {seed}",
            "toward none",
            str(shares[1:].round(4)),
        )
    study = robustness.backlog_cost(generate.lanes(20, 4, 25, 1, paper="working"), (1e-6, 1), LinkDropping())
    yield (
        "working 7",
        "links, low and high backlog cost; direct ones",
        "52, 78; none, many",
        f"{study['links']}; {study['direct_links']}",
    )


def figures():
    table("Hendriks et al.'s figures", ["figure", "finding", "paper", "ours"], _figures())


if __name__ == "__main__":
    warnings.simplefilter("ignore", UnsolvedDayWarning)
    simulate(generate.lanes(2, 1, 3, 1, 5, whole_trucks=True), method="piqp")
    simulate(generate.lanes(2, 1, 3, 1, 5))
    run_sections(simulation, largest, savings, figures, trucks)
