"""A step rule: subgradient steps with momentum, whose length falls on a fixed schedule.

Unlike the volume algorithm it never goes back to its best multipliers, and needs no target. Where a problem
has many loosely tied regions, no trial improves them all at once, and this gets far closer to the LP's bound.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel
from netdesign.engines.compiling.records import Record
from netdesign.models.arrays import Floats

FIRST_WEIGHT, LAST_WEIGHT, LOOK_AHEAD = 0.3, 0.03, 0.1
"""What a subgradient counts in the direction, at the start and at the end, and once more in its own step."""

STEEPEST = 2.0
"""A row that is covered many times over moves no faster than this."""

SMOOTHING, MOST_SMOOTHING = 15.0, 0.2
"""The last trial is the mean of about this part of them, in which their zigzags cancel. No one trial counts
more than the second in that mean."""


class Schedule(Record):
    trials: int
    first_step: float
    last_step: float
    made: int
    """The trials so far."""
    bound: float
    """The best so far."""
    lowest: float = 0.0
    """No step takes a multiplier below this."""


class Momentum(NamedTuple):
    """The rule's memory."""

    trial: Floats
    """The multipliers to price next."""
    best: Floats
    mean: Floats
    direction: Floats
    scale: Floats
    """How far a step of length 1 moves each multiplier."""
    schedule: Schedule

    @classmethod
    def empty(cls, scale: Floats) -> Self:
        trial, best, mean, direction = np.zeros((4, len(scale)))
        return cls(
            trial,
            best,
            mean,
            direction,
            scale,
            Schedule(trials=0, first_step=1, last_step=1, made=0, bound=0),
        )

    def restart(
        self, start: Floats, trials: int = 1, first_step: float = 1.0, last_step: float = 1.0
    ) -> None:
        self.trial[:], self.best[:], self.mean[:], self.direction[:] = start, start, start, 0.0
        schedule = self.schedule
        schedule.trials, schedule.first_step, schedule.last_step = trials, first_step, last_step
        schedule.made, schedule.bound = 0, -math.inf


@inner_kernel
def step(momentum: Momentum, bound: float, subgradient: Floats) -> None:
    """Take in the pricing of the trial, and make the next. A trial that gave no `bound` passes −inf."""
    trial, best, mean, direction, scale, schedule = momentum
    if bound > schedule.bound:
        schedule.bound = bound
        for r in range(len(trial)):
            best[r] = trial[r]
    progress, schedule.made = schedule.made / schedule.trials, schedule.made + 1
    length = schedule.first_step * math.pow(schedule.last_step / schedule.first_step, progress)
    weight = FIRST_WEIGHT * math.pow(LAST_WEIGHT / FIRST_WEIGHT, progress)
    smoothing, ends = min(SMOOTHING / schedule.trials, MOST_SMOOTHING), schedule.made == schedule.trials - 1
    lowest = schedule.lowest
    for r in range(len(trial)):
        mean[r] += smoothing * (trial[r] - mean[r])
        direction[r] += weight * (subgradient[r] - direction[r])
        ahead = max(direction[r] + LOOK_AHEAD * (subgradient[r] - direction[r]), -STEEPEST)
        trial[r] = mean[r] if ends else max(trial[r] + length * scale[r] * min(ahead, STEEPEST), lowest)
