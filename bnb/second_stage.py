"""After a search under a risk: serving at least cost the scenarios that the objective does not see."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from netdesign.engines.parallel.threads import OutOfTimeError
from netdesign.engines.run import SMALLEST_GAP, Run

RESERVED = 0.1
"""The share of a time limit that is kept for it."""

MEAN_SHARES = 1e-4, 1e-6
"""Ties are broken by mixing such a share of the mean into the objective. The second is for when the first
buys a lower mean with a higher objective."""

TIE_NODES = 1000
"""An engine gets so many for that. It only looks for a design, and the proof does not rest on it."""

UNFINISHED = "the run ended before each scenario was shown to be served at least cost from these sites"


def in_two_stages(run: Run, search: Callable[[], None], serve: Callable[[], bool]) -> None:
    """`search`, and then under a risk `serve` the scenarios anew. That returns whether it was done."""
    problem, whole = run.problem, run.time_limit
    if problem.risk is None or len(problem.chances) == 1 or (problem.ties_scenarios and not problem.averse):
        search()
        return
    run.time_limit *= 1 - RESERVED
    try:
        with suppress(OutOfTimeError):
            search()
        run.cut_short |= run.stopped
    finally:
        run.time_limit, run.reserved = whole, 0.0
    done = run.design is None
    with suppress(OutOfTimeError), run.timing("second_stage"):
        done = done or (not run.stopped and serve())
    if not done:
        run.unfinished = run.cut_short = True
        run.note(UNFINISHED)


def apart(run: Run, problem: Any) -> Run:
    """A run on a part of the second stage. Its notes are of no concern to the user."""
    part = run.aside(problem)
    part.notes = []
    return part


def keep_unless_worse(run: Run, design: Any) -> bool:
    """Make it the run's design even in a tie, as its mean is lower."""
    found = run.problem.evaluate(design := run.problem.adopt(design))
    slack = SMALLEST_GAP * run.turnover * (run.start is None or run.design is not run.start)
    if run.offer(design) or found.objective > run.objective + slack:
        return run.design is design
    proven = run.proven
    run.hold(design, found)
    if proven and not run.proven:
        # Only rounding tells the two apart.
        run.prove(run.cutoff)
    return True


def break_ties(run: Run, solve: Callable[[Run], None]) -> bool:
    """Where the scenarios are tied together. `solve` improves a run's design, and keeps its sites."""
    for share in MEAN_SHARES:
        risk = replace(run.problem.risk, weight=run.problem.risk.weight * (1 - share))
        part = apart(run, run.problem.altered(risk=risk))
        part.gap = max(share * run.gap, SMALLEST_GAP)
        part.offer(run.design)
        solve(part)
        if keep_unless_worse(run, part.design) or run.stopped:
            break
    return not run.stopped
