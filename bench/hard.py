"""Where the search is hard, beside HiGHS: `python -m bench.hard [SECTION]...`."""

from functools import partial
from statistics import geometric_mean

import numpy as np

from bench.constraints import outcome
from bench.harness import measured, peak, run_sections, table
from bench.instances import DATA, NO_DATA, published_optima, square
from netdesign import BranchAndPrice, suite

SQUARES = {
    "500 × 9, θ = 1": partial(square, 500, 9),
    "500 × 9, θ = 10": partial(square, 500, 9, theta=10),
    "800 × 5, β = 0.001, θ = 0.1": partial(square, 800, 5, beta=0.001, theta=0.1),
    "200 × 9, θ = 10, with failures": partial(square, 200, 9, theta=10, failures=0.2),
}
SEEDS, SECONDS, PEER_SECONDS = 2, 60, 20


def few_sites():
    def row(name, build):
        found = measured({f"{name}-{s}": partial(build, seed=s) for s in range(SEEDS)}, time_limit=SECONDS)
        return name, geometric_mean(found["time"]), f"{found['status'].count('optimal')} of {SEEDS}"

    table("Few sites", ["Instances", "Seconds", "Proven"], (row(*each) for each in SQUARES.items()))


def second_core():
    """One thread and two take turns, since a machine's speed may drift. The serial share is Amdahl's."""

    def row(name, given):
        problems = [given(seed=seed) for seed in range(SEEDS + 1)]
        solve = BranchAndPrice(backend="highs").solve
        times = [[[solve(each, threads=n).runtime for n in (1, 2)] for _ in range(5)] for each in problems]
        one, two = map(geometric_mean, np.median(times, axis=1).T)
        return name, one, two, one / two, f"{2 * two / one - 1:.0%}"

    header = ["Instances", "One thread", "Two", "Gain", "Serial share"]
    table("The second core", header, (row(*each) for each in list(SQUARES.items())[:3]))


def largest():
    def row(name, build, **limits):
        found = measured({name: build}, **limits)
        return name, found["time"][0], f"{found['gap'][0]:.3%}", found["open"][0], peak(found)

    rows = [("2,000 × 9", partial(square, 2000, 9), {"time_limit": 60})]
    for theta in (1, 10):
        build = partial(square, 200, 9, theta=theta, spread=0.5)
        rows.append((f"200 × 9, θ = {theta}, lanes vary", build, {"time_limit": 30, "gap": 0.005}))
    table(
        "Large, and irregular",
        ["Instance", "Seconds", "Gap", "Open", "Peak MB"],
        (row(n, b, **m) for n, b, m in rows),
    )


def gaps():
    if DATA is None:
        print(NO_DATA)
        return

    files = {name: DATA / name for name in published_optima() if name.startswith("ufllib/")}
    best = published_optima()
    for each in map(suite, ("ufl-hard", "ufl-m", "ufl-koerkel-ghosh")):
        files, best = files | each.problems, best | each.best_known
    theirs = measured(files, "compact", time_limit=PEER_SECONDS, executor=2)

    def row(peer):
        name, optimum = peer.problem, best[peer.problem] * (1 + 1e-8)
        [ours] = measured({name: files[name]}, time_limit=300 if "250b" in name else SECONDS)
        found = (step.time for step in ours.history if step.objective and step.objective <= optimum)
        then = [step.gap for step in ours.history if step.time <= PEER_SECONDS][-1]
        early = f"{then:.2%}" if ours.time > PEER_SECONDS else ""
        above = "" if peer.objective is None else f"{max(peer.objective / optimum - 1, 0):.2%}"
        late = f"{ours.objective / optimum - 1:.3%} above"
        return name, min(found, default=late), outcome([ours]), early, outcome([peer]), above

    header = ["File", "Optimum found", "Proof", f"Gap at {PEER_SECONDS} s", "HiGHS", "Its design above"]
    table("UflLib", header, map(row, theirs))


if __name__ == "__main__":
    run_sections(few_sites, second_core, largest, gaps)
