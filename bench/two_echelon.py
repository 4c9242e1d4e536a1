"""Two echelons: the default solver's speed, and the studies of sections 8.3 and 9.1 of Bolkart's thesis."""

import numba
import numpy as np

from bench.harness import measured, peak, run_sections, table, timed
from netdesign import GeneticAlgorithm, Replenishment, Sqrt, generate, suite
from netdesign.operations.two_echelon.feeds import IN_USE, METHODS, Feeds, choose_feeds

GAP = 0.01


def proofs():
    def row(size, rule, gap, seeds):
        found = measured(suite("bolkart", f"{size}-{rule}-[0-{seeds - 1}]"), "centre-search", 1, 300, gap=gap)
        seconds = np.median(found["time"]), max(found["time"])
        return size, rule, f"{gap:g}", seeds, *seconds, f"{max(found['gap']):.3%}", peak(found)

    cases = [("M", "product", GAP, 10), ("M", "customer", GAP, 10), ("M", "product", 1e-4, 5)]
    cases += [("R", "product", GAP, 3), ("R", "customer", GAP, 3), ("R", "product", 1e-4, 1)]
    header = ["Size", "Penalty", "Gap asked", "Seeds", "Median", "Slowest", "Widest gap", "Peak MB"]
    table("The default solver", header, (row(*case) for case in cases))


def equal_time():
    """Each of the genetic algorithm's ten seeds gets as long as the default solver took."""

    def row(name):
        [ours] = measured(problem := suite("bolkart", name), "centre-search", gap=GAP)
        best = min(measured(problem, "genetic", 10, ours.time)["objective"])
        return name, ours.time, f"{best / ours.objective - 1:.2%}"

    names = [*suite("bolkart", "M-*-[0-2]").problems, "R-product-0"]
    table("At equal time", ["Instance", "Seconds", "The best of ten costs more by"], map(row, names))


def genetic():
    """Section 9.1's stability, its choice of replenishment method, and its selection rules."""
    [proven] = measured(problem := suite("bolkart", "M-product-0"), "centre-search")
    sets = {each.open.tobytes() for each in proven.result.alternatives}

    def row(seeds, **settings):
        runs = measured(problem, GeneticAlgorithm(**settings), seeds)
        excess = np.array(runs["objective"]) / proven.bound - 1
        found = np.mean(
            [sum(each.open.tobytes() in sets for each in run.result.alternatives) for run in runs]
        )
        generations = f"{np.mean([run.result.stats['generations'] for run in runs]):,.0f}"
        spread = f"{excess.min():.2%} to {excess.max():.2%}"
        return runs["solver"][0], seeds, generations, max(runs["time"]), spread, found

    def rows():
        yield row(10, patience=25_000)
        yield row(3, selection="minimum")
        yield row(3, replenishment="mixed")
        yield row(3, replenishment="drop")
        yield row(3, assignment_mutation=0.01)
        yield row(3, closest=6)

    header = ["Settings", "Seeds", "Generations", "Slowest", "Above the bound", "Of the ten best sets"]
    table("The genetic algorithm on M", header, rows())


def holding():
    """Section 9.1.2, by the default solver, on five instances."""

    def row(rate):
        problems = [generate.two_echelon("M", seed, holding_rate=rate) for seed in range(5)]
        results = [trial.result for trial in measured(problems, gap=1e-3)]
        share = np.mean([(r.costs["cycle_stock"] + r.costs["safety_stock"]) / r.objective for r in results])
        return (
            f"{rate:g}",
            f"{share:.1%}",
            np.mean([e.open[10:].sum() for r in results for e in r.alternatives]),
        )

    header = ["Rate", "Inventory's share", "Regional centres in the ten best sets"]
    table("Holding cost", header, map(row, (0.1, 0.5, 1, 5)))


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
    run_sections(proofs, equal_time, genetic, holding, replenishment)
