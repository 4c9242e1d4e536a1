"""Moving single points between depots, with every move priced by routing the days that it touches."""

import numpy as np

from netdesign.engines.run import Run
from netdesign.heuristics.transport.solver import offer
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.transport.sample import Sample

FIRST_DAYS, GROWTH, STANDARD_ERRORS = 32, 3, 3.0
"""A move is tried on this many of its point's days, then on this many times more, and so on, until it has
lost by this many standard errors."""

TARGETS = 3
"""The depots to which a point's move is tried."""

CLOSE = 0.15
"""A point is not looked at again if its best move loses this share of what its remainders cost alone."""

SMALLEST_GAIN = 1e-11
"""As a share of the turnover. Less is rounding, on which two moves could undo each other for ever."""


class _Moves:
    def __init__(self, sample: Sample, assignment: Ints) -> None:
        self._sample, self.assignment = sample, assignment.copy()
        opened = np.unique(assignment).tolist()
        self._saving = np.zeros((sample.problem.shape[0], sample.days))
        self._saving[opened] = sample.route_all(assignment, opened)[0]

    def _plain_gains(self, point: int) -> Floats:
        """(L,) from moving a point, apart from the trucks that it shares."""
        fixed, here = self._sample.problem.fixed_cost, self.assignment[point]
        served, loss = np.bincount(self.assignment, minlength=len(fixed)), self._sample.lone_loss[:, point]
        gains: Floats = loss[here] - loss + fixed[here] * (served[here] == 1) - fixed * (served == 0)
        gains[here] = -np.inf
        return gains

    def _change(self, point: int, depot: int, days: Ints) -> Floats:
        """In a depot's saving on each of `days`, if it gains the point or loses it."""
        serves = self.assignment == depot
        serves[point] = not serves[point]
        change: Floats = self._sample.route(depot, serves, days)[0] - self._saving[depot, days]
        return change

    def best(self, point: int) -> tuple[float, int]:
        """The gain from the point's best move, estimated if that is a loss, and its new depot."""
        sample, plain = self._sample, self._plain_gains(point)
        days = sample.days_of[point]
        # A point that joins routes hardly ever saves more than it would have cost alone.
        promising = plain + sample.lone_charges[1, :, point] > 0
        ranked = np.argsort(-plain, kind="stable")
        changes = {depot: np.empty(0) for depot in ranked[promising[ranked]][:TARGETS].tolist()}
        gains, seen, scale = {depot: plain[depot] for depot in changes}, 0, sample.weight * len(days)
        while changes and seen < len(days):
            more = days[seen : max(FIRST_DAYS, GROWTH * seen)]
            leaving, seen = self._change(point, self.assignment[point], more), seen + len(more)
            for depot in list(changes):
                found = changes[depot] = np.append(changes[depot], leaving + self._change(point, depot, more))
                gains[depot] = plain[depot] + scale * found.mean()
                if gains[depot] + scale * STANDARD_ERRORS * found.std() / np.sqrt(seen) <= 0:
                    del changes[depot]
        return max(((gain, depot) for depot, gain in gains.items()), default=(-np.inf, -1))

    def make(self, point: int, depot: int, least: float) -> bool:
        """Move a point if that still gains more than `least`."""
        days, ends = self._sample.days_of[point], [int(self.assignment[point]), depot]
        changes = np.array(self._sample.map(lambda end: self._change(point, end, days), ends))
        if self._plain_gains(point)[depot] + self._sample.weight * changes.sum() <= least:
            return False
        self._saving[np.array(ends)[:, None], days] += changes
        self.assignment[point] = depot
        return True


def reassign(sample: Sample, assignment: Ints, run: Run) -> None:
    """Make moves until none gains, and offer the design to the run, even if it stops first.

    All points are judged side by side against one design, and their moves are then checked in turn.
    """
    moves, least = _Moves(sample, assignment), SMALLEST_GAIN * run.turnover
    points = list(range(len(assignment)))
    margin = CLOSE * sample.lone_charges[1, assignment, points]
    try:
        while points:
            found = dict(zip(points, sample.map(moves.best, points), strict=True))
            ranked = sorted((-gain, point, depot) for point, (gain, depot) in found.items() if gain > least)
            made = sum(moves.make(point, depot, least) for _, point, depot in ranked)
            points = [point for point, (gain, _) in found.items() if made and gain >= -margin[point]]
            run.stats["points_moved"] += made
            run.report("reassign", f"{made} points moved")
    finally:
        offer(run, moves.assignment)
