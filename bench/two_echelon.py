"""Two echelons: the default solver's speed, and the studies of chapters 8 and 9 of Bolkart's thesis."""

from functools import cache
from itertools import product, takewhile

import numba
import numpy as np

from bench.harness import measured, peak, run_sections, table, timed
from netdesign import GeneticAlgorithm, Replenishment, Sqrt, generate, solve, suite
from netdesign.operations.two_echelon.feeds import IN_USE, METHODS, Feeds, choose_feeds

GAP = 0.01
RUNS, RATES, MARKS = 10, (0.1, 0.5, 1, 5), (100, 500, 1000, 5000, 10_000, 25_000)


def _proofs(title, cases, time_limit):
    def row(size, rule, gap, seeds):
        problems = suite("bolkart", f"{size}-{rule}-[0-{seeds - 1}]")
        found = measured(problems, "centre-search", 1, time_limit, gap=gap)
        seconds = np.median(found["time"]), max(found["time"])
        proven = sum(trial.status == "optimal" and not trial.result.notes for trial in found)
        return (
            size,
            rule,
            f"{gap:g}",
            f"{proven} of {seeds}",
            *seconds,
            f"{max(found['gap']):.3%}",
            peak(found),
        )

    header = ["Size", "Penalty", "Gap asked", "Proven", "Median", "Slowest", "Widest gap", "Peak MB"]
    table(title, header, (row(*case) for case in cases))


def proofs():
    cases = [("M", GAP, 10), ("M", 1e-4, 5), ("R", GAP, 3), ("R", 1e-4, 1)]
    _proofs("The default solver", [(size, "product", gap, seeds) for size, gap, seeds in cases], 300)


def by_customer():
    _proofs("With a penalty by customer", [("M", "customer", 1e-3, 10), ("R", "customer", 5e-3, 3)], 120)


def equal_time():
    """Each of the genetic algorithm's ten seeds gets as long as the default solver took."""

    def row(name):
        [ours] = measured(problem := suite("bolkart", name), "centre-search", gap=GAP)
        best = min(measured(problem, "genetic", 10, ours.time)["objective"])
        return name, ours.time, f"{best / ours.objective - 1:.2%}"

    names = [*suite("bolkart", "M-*-[0-2]").problems, "R-product-0"]
    table("At equal time", ["Instance", "Seconds", "The best of ten costs more by"], map(row, names))


class Published(GeneticAlgorithm):
    """It keeps each generation's least cost."""

    def improve(self, shortlist, run):
        run.stats["least"] = list(self.evolve(shortlist, run))


def _instance(seed, rate, form):
    """The form "Slow lanes" is the calibrated one with the plain one's times."""
    plain, calibrated = (
        generate.two_echelon("M", seed, holding_rate=rate, calibrated=c) for c in (False, True)
    )
    slow = calibrated.changed(delivery_time=plain.delivery_time, transfer_time=plain.transfer_time)
    return {"Calibrated": calibrated, "Slow lanes": slow, "Plain": plain}[form]


@cache
def _proven(seed, rate, form):
    return solve(_instance(seed, rate, form), gap=1e-3)


@cache
def _evolved(seed, rate, form="Calibrated", **settings):
    """A run with the thesis's settings, as far as it states them, and no constructed individual."""
    published = {"replenishment": "mixed", "constructed_individual": False}
    return Published(**published | settings).solve(_instance(0, rate, form), seed=seed)


def _sets(result):
    return [each.open.tobytes() for each in result.alternatives]


def _span(shares):
    return f"{min(shares):.2%} to {max(shares):.2%}"


def genetic():
    """Sections 9.1.1 and 9.1.3: stability, the method of replenishment, and the rule of selection."""
    variants = {"As published": {}, "DROP": {"replenishment": "drop"}, "Minimum": {"selection": "minimum"}}
    variants["Plain M"] = {"form": "Plain"}
    runs = {name: [_evolved(seed, 0.5, **own) for seed in range(RUNS)] for name, own in variants.items()}

    def row(name):
        proven = _proven(0, 0.5, variants[name].get("form", "Calibrated"))
        excess = np.array([run.objective for run in runs[name]]) / proven.bound - 1
        generations = np.array([run.stats["generations"] for run in runs[name]])
        found = np.mean([len({*_sets(run)} & {*_sets(proven)}) for run in runs[name]])
        alike = takewhile(lambda place: len(set(place)) == 1, zip(*map(_sets, runs[name]), strict=True))
        return (
            name,
            f"{generations.mean():,.0f}",
            (generations < Published().generations).sum(),
            _span(excess),
            f"{excess.mean():.2%}",
            found,
            len(list(alike)),
        )

    proven = _proven(0, 0.5, "Calibrated")
    header = [
        "Settings",
        "Generations",
        "Ended early",
        "Above the bound",
        "Mean",
        "Of the ten best sets",
        "First sets alike",
    ]
    table(
        f"The genetic algorithm on calibrated M, whose optimum is {proven.objective:,.0f}",
        header,
        map(row, runs),
    )

    def progress(name, of):
        """Over the last fifth of the generations up to each mark: the runs' mean, and its standard error."""
        costs = [of(run.stats["least"]) for run in runs[name]]
        ends = (
            np.array([[each[:mark][-mark // 5 :].mean() for mark in MARKS] for each in costs]) / proven.bound
            - 1
        )
        return [f"{each.mean():.2%} ± {each.std(ddof=1) / RUNS**0.5:.2%}" for each in ends.T]

    curves = {"The generation's best": np.array, "The best so far": np.minimum.accumulate}
    rows = (
        (curve, name, *progress(name, of))
        for curve, of in curves.items()
        for name in ("As published", "Minimum")
    )
    table(
        "Figures 9.2, 9.4 and 9.5: above the bound, by generation", ["", "Settings", *map(str, MARKS)], rows
    )


def holding():
    """Section 9.1.2 and Figure 9.3: five instances by the default solver, and the first as published."""

    def columns(results):
        share = np.mean([(r.costs["cycle_stock"] + r.costs["safety_stock"]) / r.objective for r in results])
        listed = np.mean([each.open[10:].sum() for r in results for each in r.alternatives])
        best = (
            np.mean([r.design.open[kind].sum() for r in results]) for kind in (slice(5, 10), slice(10, 20))
        )
        return f"{share:.1%}", listed, *best

    def rows():
        for form, rate in product(("Calibrated", "Slow lanes", "Plain"), RATES):
            yield f"{rate:g}", form, *columns([_proven(seed, rate, form) for seed in range(5)])
        for rate in RATES:
            runs = [_evolved(seed, rate) for seed in range(RUNS)]
            excess = _span([run.objective / _proven(0, rate, "Calibrated").bound - 1 for run in runs])
            yield f"{rate:g}", f"Calibrated, genetic, {excess} above the bound", *columns(runs)

    header = ["Rate", "M", "Inventory's share", "Regional, ten best", "Central, best", "Regional, best"]
    table("Holding cost", header, rows())


@numba.njit
def _solve_all(extra, variance, feeds, method):
    values, n = np.empty(len(extra)), extra.shape[1]
    for k in range(len(extra)):
        feeds.extra[:], feeds.variance[:] = extra[k], variance[k]
        values[k] = choose_feeds(feeds, n, 0.0, 0.0, IN_USE, method)
    return values


def replenishment():
    """Section 8.3. It gives no data: ours are q uniform on [−10, 0], σ² on [0, 2], and I = 8 σ."""

    def rows():
        for n in (2, 3, 4, 6, 8, 12, 16, 32):
            rng, feeds = np.random.default_rng(n), Feeds.empty(n)
            extra, variance = rng.uniform(-10, 0, (10_000, n)), rng.uniform(0, 2, (10_000, n))
            feeds.safety[1], feeds.cycle[:], values, times = 8, 0, {}, {"enumeration": "-"}
            for method in ("sort", "drop", "enumeration")[: 2 + (n <= 16)]:
                count = 300 if method == "enumeration" and n > 8 else len(extra)
                _solve_all(extra[:1], variance[:1], feeds, METHODS.index(method))
                given = extra[:count], variance[:count], feeds, METHODS.index(method)
                values[method], seconds = timed(_solve_all, *given)
                times[method] = f"{1e6 * seconds / count:,.2f}"
            pairs = zip(extra[:200], variance, strict=False)
            pieces, seconds = timed(
                list, (Replenishment(q, v, Sqrt(8)).solve("piecewise").value for q, v in pairs)
            )
            slow = f"{1e6 * seconds / len(pieces):,.0f}"
            losses = (
                f"{1 - np.sum(found) / values['sort'][: len(found)].sum():.2%}"
                for found in (values["drop"], pieces)
            )
            yield n, times["sort"], times["enumeration"], times["drop"], slow, *losses

    table(
        "Microseconds, and savings lost",
        ["Centres", "Sort", "Enumeration", "DROP", "Piecewise", "DROP loses", "Piecewise loses"],
        rows(),
    )


if __name__ == "__main__":
    run_sections(proofs, by_customer, equal_time, genetic, holding, replenishment)
