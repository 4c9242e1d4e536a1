"""The figures of both lane papers: `python -m bench.lane_papers [SECTION]...`.

Neither paper publishes its instances. Ours follow what each states, and `journal` says what we chose besides.
"""

import numpy as np

from bench.harness import run_sections, table
from netdesign import (
    LinkAdding,
    LinkBranchAndBound,
    LinkDropping,
    generate,
    resample,
    robustness,
    simulate,
)
from netdesign.models.lanes.series import with_early_peak

TINY, SMALL, MEDIUM, LARGE, LARGEST = (
    (2, 1, 3, 1),
    (3, 2, 15, 5),
    (4, 3, 20, 5),
    (5, 3, 40, 6),
    (8, 4, 75, 10),
)


SPECIALISED = {"products_per_consumer": 1, "products_per_supplier": 2}


def journal(size, seed, **options):
    """A consumer takes two products, and a link in use carries a truck or two a day."""
    ours = {"products_per_consumer": min(2, size[3]), "load": 0.1, "day_method": "rounding"}
    return generate.lanes(*size, seed=seed, **ours | options)


def working(seed, size=(6, 3, 7), stock=True):
    return generate.lanes(*size, 1, seed=seed, paper="working", first_day_stock=stock)


def where(study, key, value, column="cost_ratio"):
    return np.array(study[column])[np.array(study[key]) == value]


def spread(values, digits=2):
    return f"{np.mean(values):.{digits}f} ({np.min(values):.{digits}f}-{np.max(values):.{digits}f})"


def dropped(problem, **settings):
    return LinkDropping(**settings).solve(problem, threads=1)


def figure_2():
    problems = [journal(TINY, seed, whole_trucks=True) for seed in range(100)]
    published = LinkBranchAndBound(bound="rolling", prove="design", moves=0)
    exact = [published.solve(p, threads=1).stats["link_ratio"] for p in problems]
    found = [dropped(p).stats["link_ratio"] for p in problems]
    extra = np.subtract(found, exact) * problems[0].candidates.fewest
    header = ["ε_L by Algorithm 1", "by dropping", "instances with 0, 1, ... extra links"]
    counts = np.bincount(extra.round().astype(int)).tolist()
    table("Figure 2, whole trucks, 100 instances", header, [(spread(exact), spread(found), counts)])


def figure_3():
    def measures(size, seed):
        linear, whole = (dropped(journal(size, seed, whole_trucks=trucks)) for trucks in (False, True))
        links, full = (linear.design.links, whole.design.links), max(whole.frontier)
        return (
            *(result.stats["link_ratio"] for result in (linear, whole)),
            np.logical_and(*links).sum() / min(map(np.sum, links)),
            whole.frontier[full].cost / linear.frontier[full].cost,
        )

    def row(size):
        return size, *map(spread, zip(*(measures(size, seed) for seed in range(10)), strict=True))

    header = [
        "size",
        "ε_L, linear",
        "whole trucks",
        "links of the smaller design in both",
        "full network, whole over linear",
    ]
    table("Figure 3, 10 instances", header, map(row, (SMALL, MEDIUM)))


def figure_4():
    def row(size, name, options):
        found = [dropped(journal(size, seed, **options)) for seed in range(10)]
        unused = [1 - sorted(result.frontier)[-2] / max(result.frontier) for result in found]
        return size, name, spread([result.stats["link_ratio"] for result in found]), spread(unused)

    kinds = {"two a consumer": {}, "one a consumer, two a supplier": SPECIALISED}
    rows = (row(size, *kind) for kind in kinds.items() for size in (SMALL, MEDIUM, LARGE, LARGEST))
    header = ["size", "products", "ε_L", "share of links never used"]
    table("Figures 3 and 4, linear costs, 10 instances", header, rows)


def other_choices():
    """Whether ε_L hangs on what the paper leaves open."""

    def row(each, load):
        def ratio(size, seed):
            return dropped(journal(size, seed, products_per_consumer=each, load=load)).stats["link_ratio"]

        return each, load, *(spread([ratio(size, seed) for seed in range(10)]) for size in (SMALL, MEDIUM))

    header = ["products a consumer", "load", f"ε_L at {SMALL}", f"at {MEDIUM}"]
    table("Figure 3, linear costs, 10 instances", header, (row(*case) for case in ((1, 0.1), (1, 1), (2, 1))))


def figures_5_and_6():
    problems = [generate.lanes(*MEDIUM, seed=seed) for seed in range(20)]

    def row(factor, change):
        studies = (robustness.resampled(p, dropped(p, factor=factor), 10, changes=change) for p in problems)
        return (
            str(factor),
            change,
            f"{np.mean([np.mean(study['cost_ratio']) <= 1.2 for study in studies]):.0%}",
        )

    cases = [*((factor, "variances") for factor in (1.001, 1.01, 1.05, 1.1)), (1.01, "means")]
    table("Figures 5 and 6", ["F", "other", "networks with a mean ε_c ≤ 1.2"], (row(*case) for case in cases))


def product_mix():
    """High and low are the ends of the paper's range of β."""

    def ratio(seed, high):
        values = np.where(np.arange(MEDIUM[3]) < high, 100, 0.001)[:, None]
        return dropped(journal(MEDIUM, seed).changed(backlog_cost=values)).stats["link_ratio"]

    found = {high: np.array([ratio(seed, high) for seed in range(10)]) for high in (1, 2, 3)}
    rows = ((high, spread(ratios), int((ratios > found[1]).sum())) for high, ratios in found.items())
    table(
        "Figure 5's product mix, 10 instances", ["high-value products", "ε_L", "more links than with 1"], rows
    )


def figure_7a():
    problems = (generate.lanes(*SMALL, seed=seed) for seed in range(10))
    studies = [robustness.means_against_series(p, LinkDropping(), 10) for p in problems]
    rows = (
        (name, *np.quantile([where(study, "design", name) for study in studies], [0.5, 0.9]))
        for name in ("means", "series")
    )
    table("Figure 7a", ["designed from", "fresh ε_c, median", "90th percentile"], rows)


def figure_7b():
    problems = (journal(SMALL, seed) for seed in range(31))
    studies = [robustness.with_whole_trucks(p, dropped(p), 31, executor="serial") for p in problems]

    def row(name):
        found = np.array([study[name] for study in studies])
        fresh = np.quantile(found[:, 1:], [0.5, 0.9, 1])
        return (
            name,
            spread(found[:, 0], 3),
            *(f"{v:.3f}" for v in fresh),
            f"{(found[:, 1:] <= 1.2).mean():.1%}",
        )

    header = ["costs", "own ε_c", "fresh, median", "90th percentile", "worst", "at most 1.2"]
    table("Figure 7b, 31 linear designs on 31 fresh series", header, map(row, ("linear", "whole_trucks")))


def _backlog_left(problems, shares):
    for seed, problem in enumerate(problems):
        left = robustness.initial_inventory(problem, shares, LinkDropping(), executor="serial")[
            "full_backlog"
        ]
        yield seed, *(f"{cost / left[0]:.1%}" for cost in left[1:])


def figure_8():
    problems = (generate.lanes(*MEDIUM, seed=seed) for seed in range(2))
    table("Figure 8: backlog cost left", ["seed", "1%", "2.5%"], _backlog_left(problems, (0, 0.01, 0.025)))


def working_2_to_4():
    def row(name, solver):
        designs = [solver.solve(working(seed, stock=False)).design.links for seed in range(10)]
        extra = [100 * (links.sum() - 10) / 71 for links in designs]
        return (
            name,
            spread([d.sum() for d in designs], 0),
            spread(extra, 0),
            spread([d[:6, 9:].sum() for d in designs], 0),
        )

    solvers = {"Heuristic 1": LinkDropping(one_at_a_time=True), "Heuristic 2": LinkAdding()}
    header = ["method", "links", "% of those beyond the fewest", "direct links"]
    table("Working paper, Figures 2 to 4, 10 instances", header, (row(*each) for each in solvers.items()))


def _needed(problem, frontier, factor):
    """The fewest links within the factor, when links go in the order of another series' frontier."""
    limit = factor * simulate(problem).cost
    return next(n for n, point in frontier.items() if simulate(problem, point).cost <= limit)


def working_5():
    problems = [working(seed) for seed in range(10)]
    frontiers = [dropped(p, one_at_a_time=True).frontier for p in problems]

    def row(name, change):
        series = [p if change is None else resample(p, k, **change) for k, p in enumerate(problems)]
        return name, *(
            spread([_needed(*pair, factor) for pair in zip(series, frontiers, strict=True)], 0)
            for factor in (1.01, 1.2)
        )

    changes = {"own series": None} | {
        name: robustness.CHANGES[name] for name in ("none", "normal", "sinusoid", "variances", "means")
    }
    header = ["change", "links needed, F = 1.01", "F = 1.2"]
    table("Working paper, section 4.1, 10 instances", header, (row(*each) for each in changes.items()))


def early_peak():
    found = {}
    for problem in map(working, range(10)):
        means = resample(problem, spread=0)
        peaks = {f"means, first 3 days × {height}": with_early_peak(means, height) for height in (2, 5)}
        sources = {"means": means, **peaks, "series": problem}
        designs = {name: dropped(each, one_at_a_time=True).design.links for name, each in sources.items()}
        study = robustness.compared(problem, designs, 10, change="variances", executor="serial")
        for name, links in designs.items():
            found.setdefault(name, []).append(
                (links.sum(), links[:6, 9:].sum(), where(study, "design", name))
            )

    def row(name):
        links, direct, fresh = zip(*found[name], strict=True)
        return name, spread(links, 0), spread(direct, 0), *np.quantile(fresh, [0.5, 0.9])

    header = ["designed from", "links", "direct", "fresh ε_c, median", "90th percentile"]
    table("Working paper, section 4.2, 10 instances on 10 fresh series", header, map(row, found))


def working_6():
    problems = (working(seed, stock=False) for seed in range(4))
    rows = _backlog_left(problems, (0, 0.01, 0.025, 0.1))
    table("Working paper, Figure 6: backlog cost left", ["seed", "1%", "2.5%", "10%"], rows)


def working_7():
    study = robustness.backlog_cost(working(0, (20, 4, 25), stock=False), (1e-6, 1), LinkDropping())
    names = ["factor", "links", "direct_links"]
    table("Working paper, Figure 7", names, zip(*(study[name] for name in names), strict=True))


if __name__ == "__main__":
    run_sections(
        *(figure_2, figure_3, figure_4, other_choices, figures_5_and_6, product_mix, figure_7a, figure_7b),
        *(figure_8, working_2_to_4, working_5, early_peak, working_6, working_7),
    )
