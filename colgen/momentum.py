"""Dual ascent by subgradient steps with momentum, whose length falls on a fixed schedule.

Unlike the volume algorithm it never goes back to its best duals, and needs no target. Where a problem has
many loosely tied regions, no trial improves them all at once, and this gets far closer to the LP's bound.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel
from netdesign.models.arrays import Floats

VALUE, TRIAL, TRIALS, FIRST, LAST = range(5)
"""Of `Motion.state`: the best bound, the trials made and planned, and the first and last step's length."""

FIRST_WEIGHT, LAST_WEIGHT, LOOK_AHEAD = 0.3, 0.03, 0.1
"""What a subgradient counts in the direction, at the start and at the end, and once more in its own step."""

STEEPEST = 2.0
"""A row that is covered many times over moves no faster than this."""

SMOOTHING = 15.0
"""The last trial is the mean of about this part of them, in which their zigzags cancel."""


class Motion(NamedTuple):
    """The algorithm's memory, over duals of at least zero."""

    trial: Floats
    best: Floats
    mean: Floats
    direction: Floats
    scale: Floats
    """How far a step of length 1 moves each dual."""
    state: Floats

    @classmethod
    def at(cls, duals: Floats, scale: Floats, trials: int, first: float, last: float) -> Self:
        """Before `duals` have been priced."""
        state = np.array([-math.inf, 0, trials, first, last])
        return cls(duals.copy(), duals.copy(), duals.copy(), np.zeros(len(duals)), scale, state)


@inner_kernel
def step(motion: Motion, value: float, subgradient: Floats) -> None:
    """Take in the pricing of the trial, and make the next."""
    trial, best, mean, direction, scale, state = motion
    if value > state[VALUE]:
        state[VALUE] = value
        for r in range(len(trial)):
            best[r] = trial[r]
    progress, state[TRIAL] = state[TRIAL] / state[TRIALS], state[TRIAL] + 1
    length = state[FIRST] * math.pow(state[LAST] / state[FIRST], progress)
    weight, ends = (
        FIRST_WEIGHT * math.pow(LAST_WEIGHT / FIRST_WEIGHT, progress),
        state[TRIAL] == state[TRIALS] - 1,
    )
    smoothing = min(SMOOTHING / state[TRIALS], 0.2)
    for r in range(len(trial)):
        mean[r] += smoothing * (trial[r] - mean[r])
        direction[r] += weight * (subgradient[r] - direction[r])
        ahead = max(direction[r] + LOOK_AHEAD * (subgradient[r] - direction[r]), -STEEPEST)
        trial[r] = mean[r] if ends else max(trial[r] + length * scale[r] * min(ahead, STEEPEST), 0.0)
