"""Supply networks, beside HiGHS on the strong MIP: `python -m bench.supply_network [SECTION]...`.

HiGHS uses one core, so two of its runs go at a time.
"""

from functools import partial

from bench.harness import measured, run_sections, table
from bench.instances import DATA, NO_DATA
from bench.networks import KINDS, regional
from netdesign import suite

SECONDS, MIX_SECONDS = 60, 10
REGIONAL, POOLED = (10, 60, 1000, 10), (5, 40, 300, 5)

PEER_FILES = {"two_stage": "PSC1-C?-50", "two_stage_products": "PSC1-C?-50-5"}
"""HiGHS gets the smallest file of each class."""


def _percent(share):
    return "none" if share is None else f"{share:.3%}"


def _both(problems, peers, seconds):
    """Each problem's name with our run, and HiGHS's or None."""
    ours = measured(problems, "decomposition", time_limit=seconds)
    theirs = measured(
        {name: problems[name] for name in peers}, "compact", time_limit=seconds, threads=1, executor=2
    )
    by_name = {trial.problem: trial for trial in theirs}
    return [(trial.problem, trial, by_name.get(trial.problem)) for trial in ours]


def _row(name, ours, theirs, best):
    def over(trial):
        return _percent(None if trial.objective is None else trial.objective / best - 1)

    peer = ("",) * 3 if theirs is None else (theirs.time, over(theirs), _percent(theirs.gap))
    return name, ours.time, over(ours), _percent(ours.gap), f"{ours.memory:,.0f}", *peer


def _table(title, runs, best_known=None):
    """Costs are shares over the best known, or else over ours."""
    header = ["Instance", "Seconds", "Over", "Gap", "MB", "HiGHS: seconds", "over", "gap"]
    table(title, header, (_row(*run, best_known[run[0]] if best_known else run[1].objective) for run in runs))


def _public(name):
    if DATA is None:
        print(NO_DATA)
        return
    files = suite(name)
    _table(name, _both(files.problems, suite(name, PEER_FILES[name]).problems, SECONDS), files.best_known)


def two_stage():
    _public("two_stage")


def products():
    _public("two_stage_products")


def regions():
    problems = {
        "10 × 60 × 1,000 × 10": partial(regional, REGIONAL),
        "5 × 40 × 300 × 5, pooling": partial(regional, POOLED, "pooling"),
        "10 × 60 × 10,000 × 10": partial(regional, (10, 60, 10_000, 10)),
    }
    _table("Regional", _both(problems, list(problems)[:2], SECONDS))


def mixes():
    problems = {kind: partial(regional, POOLED, kind) for kind in KINDS}
    hard = "three periods", "a budget", "unserved demand"
    problems |= {f"pooling and {kind}": partial(regional, POOLED, "pooling", kind) for kind in hard}
    _table("Regional, 5 × 40 × 300 × 5, with more", _both(problems, problems, MIX_SECONDS))


if __name__ == "__main__":
    run_sections(two_stage, products, regions, mixes)
