"""Sharing the sites and the subgradient of each trial among threads. Their number changes no result."""

from collections.abc import Callable
from typing import Any

from netdesign.colgen.relaxation.subproblems import add_subgradient
from netdesign.colgen.relaxation.trial import Ascent, price_listed
from netdesign.engines.compiling.jit import inner_kernel
from netdesign.engines.compiling.task_queue import TaskQueue, abandoned, finished, idle, mark_done, post, take
from netdesign.engines.run import Run

PRICING, SUBGRADIENT = range(2)


@inner_kernel
def _take_tasks(subproblems: Any, scratch: Any, ascent: Ascent) -> bool:
    """Returns whether there were any."""
    trial, (first, count) = ascent.trial, take(ascent.queue)
    for task in range(first, first + count):
        if trial.stage == PRICING:
            price_listed(subproblems, scratch, ascent, task)
        else:
            add_subgradient(subproblems, task, ascent.sites.listed[: trial.listed], trial.weight)
    if count:
        mark_done(ascent.queue, count)
    return count > 0


@inner_kernel
def share(stage: int, subproblems: Any, scratch: Any, ascent: Ascent) -> bool:
    """Do a stage for the listed sites, with whoever assists. Returns whether that was not cut short."""
    ascent.trial.stage, spins = stage, 0
    post(ascent.queue, ascent.trial.listed if stage == PRICING else ascent.trial.parts)
    while not finished(ascent.queue):
        if abandoned(ascent.queue):
            return False
        spins = 0 if _take_tasks(subproblems, scratch, ascent) else idle(spins)
    return True


@inner_kernel
def assist(subproblems: Any, scratch: Any, ascent: Ascent) -> None:
    spins = 0
    while not abandoned(ascent.queue):
        spins = 0 if _take_tasks(subproblems, scratch, ascent) else idle(spins)


def lead(enter: Callable[[Any, bool], bool], scratches: list[Any], queue: TaskQueue, run: Run) -> bool:
    """Call `enter(scratch, leads)` until it is done or the run stops. Returns whether it is done.

    This thread leads with the first scratch space, and a helper joins for each other.
    """

    def help_with(scratch: Any) -> None:
        try:
            enter(scratch, False)
        finally:
            # If a helper fails, the leader must not wait for its share.
            queue.closed[0] = True

    queue.closed[0] = False
    # A helper that finds no thread idle waits in the pool's queue, and is cancelled there.
    helpers = [run.workers.submit(help_with, scratch) for scratch in scratches[1:]]
    try:
        while not (done := enter(scratches[0], True)) and not (
            run.stopped or queue.closed[0] or queue.halt[0]
        ):
            pass
    finally:
        queue.closed[0] = True
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    return done
