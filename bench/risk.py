"""CVaR, and thousands of scenarios: `python -m bench.risk [SECTION]...`."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np

import netdesign
from bench.harness import measured, run_sections, table
from bench.instances import DATA, NO_DATA, square
from netdesign import CVaR, suite
from netdesign.models.cores import cores
from tests.newsvendor import Newsvendor

PEER_SECONDS, TRIALS = 20, 1000


def _outcome(trial):
    if trial.status == "optimal":
        return f"{trial.time:.3g} s"
    return "no proof" if trial.gap is None else f"{trial.gap:.2%} after {trial.time:.0f} s"


def orlib():
    """HiGHS gets the larger instances of one file only, as it proves none of them in time."""

    def rows():
        files = suite("orlib-cvar")
        for trial in measured(files.problems, time_limit=120):
            name, peer = trial.problem, ""
            if "scenarios100-" in name or name.startswith("cap41-scenarios1000-"):
                [theirs] = measured({name: files.problems[name]}, "compact", time_limit=PEER_SECONDS)
                peer = _outcome(theirs)
            over = trial.objective / files.best_known[name] - 1
            yield name, _outcome(trial), f"{over:+.4%}", f"{trial.memory:,.0f}", peer

    if DATA is None:
        print(NO_DATA)
    else:
        table("OR-Library's files under CVaR", ["Instance", "Ours", "Over", "MB", "HiGHS"], rows())


def failures():
    """These have square roots, which HiGHS cannot take."""
    problems = {
        f"seed {seed}": partial(square, 100, 200, seed=seed, failures=0.2, risk=CVaR(0.9, 0.5))
        for seed in range(3)
    }
    rows = (
        (t.problem, t.time, f"{t.gap:.3%}", t.open, f"{t.memory:,.0f}")
        for t in measured(problems, gap=5e-3, time_limit=60)
    )
    table("Square 100 × 200 with failures, to 0.5%", ["Instance", "Seconds", "Gap", "Open", "MB"], rows)


def many_scenarios():
    problems = {f"{count:,}": partial(square, 100, count) for count in (1000, 2000, 5000, 10_000)}
    rows = (
        (t.problem, t.time, f"{t.gap:.3%}", f"{t.memory:,.0f}")
        for t in measured(problems, gap=1e-3, time_limit=60)
    )
    table(
        "The mean of square instances with 100 points, to 0.1%", ["Scenarios", "Seconds", "Gap", "MB"], rows
    )


def _holds(problem, seed):
    """Whether each interval holds the true value, and the objective's relative error and half-width."""
    result = netdesign.solve(problem, "saa", seed=seed, threads=1, executor="serial")
    estimate, true = result.estimate, problem.objective(result.design)
    gain = problem.objective(problem.solve_mean(None)) - true
    return (
        estimate.objective.low <= true <= estimate.objective.high,
        true - problem.optimum() <= estimate.gap.high,
        estimate.stochastic_value.low <= gain <= estimate.stochastic_value.high,
        result.objective / true - 1,
        (estimate.objective.high - estimate.objective.low) / 2 / true,
    )


def coverage():
    def rows():
        with ProcessPoolExecutor(cores()) as pool:
            for spread, (level, weight) in product(
                (0.25, 0.75), ((0.9, 0), (0.5, 1), (0.9, 0.5), (0.9, 1), (0.95, 1))
            ):
                problem = Newsvendor(CVaR(level, weight), spread)
                means = np.mean(list(pool.map(partial(_holds, problem), range(TRIALS), chunksize=50)), axis=0)
                yield spread, level, weight, *(f"{each:.1%}" for each in means)

    header = ["σ of log demand", "Level", "Weight", "Objective", "Gap", "Gain", "Bias", "Half-width"]
    table(f"How often the 95% intervals of SAA hold, in {TRIALS:,} runs", header, rows())


if __name__ == "__main__":
    run_sections(orlib, failures, many_scenarios, coverage)
