"""Dual ascent by the volume algorithm, scaled for each row."""

import math
from collections import deque

import numpy as np

from netdesign.engines.jit import kernel
from netdesign.models.arrays import Floats

FIRST_STEP, LONGEST_STEP = 0.1, 2.0
"""A step's length, as a share of the one that would reach the target if the bound were linear."""

LONGER, SHORTER, MISSES = 1.1, 0.67, 10
"""The step grows after a gain that could go further, and shrinks after this many trials without gain."""

FIRST_WEIGHT, LEAST_WEIGHT = 0.3, 0.003
"""The most that one subgradient counts in the average. It halves whenever progress is slow."""

SHORTEST_STEP = 1e-3
"""Below this, a stalled ascent has truly ended. Above, the target may merely be far too high."""

WINDOW = 20
"""Progress is judged over this many trials."""


@kernel
def _blend(direction: Floats, slack: Floats, scale: Floats, most: float) -> tuple[float, float]:
    """Mix `slack` into `direction` by the weight that makes it shortest. Returns it, and their product."""
    old, cross, new = 0.0, 0.0, 0.0
    for r in range(len(scale)):
        old += scale[r] * direction[r] * direction[r]
        cross += scale[r] * direction[r] * slack[r]
        new += scale[r] * slack[r] * slack[r]
    spread = old - 2 * cross + new
    weight = min(max((old - cross) / spread, most / 5), most) if spread > 0 else most
    for r in range(len(scale)):
        direction[r] += weight * (slack[r] - direction[r])
    return weight, cross


@kernel
def _step(centre: Floats, direction: Floats, scale: Floats, rise: float, out: Floats) -> None:
    """Go from `centre` as far as would gain `rise` if the bound were linear. Duals stay at zero or more."""
    norm = 0.0
    for r in range(len(scale)):
        if centre[r] > 0 or direction[r] > 0:
            norm += scale[r] * direction[r] * direction[r]
    # A vanishing direction says that the centre is all but optimal, not that a huge step is due.
    length = rise / max(norm, 1e-3)
    for r in range(len(scale)):
        out[r] = max(centre[r] + length * scale[r] * direction[r], 0.0)


class Volume:
    """Proposes duals to price. It steps from the best so far along a running average of subgradients.

    The same average of the sites that each pricing opened, `opened`, approaches the LP's X.

    Parameters
    ----------
    scale
        How far each row's dual moves relative to the others, with a mean of about 1.
    value, slack, opened
        The pricing at `duals`.
    """

    def __init__(self, duals: Floats, scale: Floats, value: float, slack: Floats, opened: Floats) -> None:
        self._centre, self._scale, self._direction = duals.flatten(), scale.ravel(), slack.flatten()
        self._trial = np.empty(duals.shape)
        self._value = value
        self.opened = opened.copy()
        self._length, self._weight, self._misses = FIRST_STEP, FIRST_WEIGHT, 0
        self._gains = deque([math.inf], maxlen=3)
        self._mark, self._longest = value, LONGEST_STEP
        self.trials = 0

    def propose(self, target: float) -> Floats:
        """The next duals to price, given an upper bound."""
        rise = self._length * (target - self._value)
        _step(self._centre, self._direction, self._scale, rise, self._trial.ravel())
        return self._trial

    def update(self, value: float, slack: Floats, opened: Floats, target: float) -> None:
        """Take in the pricing of the proposed duals."""
        weight, cross = _blend(self._direction, slack.ravel(), self._scale, self._weight)
        self.opened += weight * (opened - self.opened)
        if value > self._value:
            self._centre[:], self._value, self._misses = self._trial.ravel(), value, 0
            if cross >= 0:
                self._length = min(self._length * LONGER, self._longest)
        else:
            self._misses += 1
            if self._misses == MISSES:
                self._length, self._misses = self._length * SHORTER, 0
        self.trials += 1
        if self.trials % WINDOW == 0:
            self._gains.append(self._value - self._mark)
            self._mark = self._value
            if self._gains[-1] < 0.02 * (target - self._value):
                self._weight = max(self._weight / 2, LEAST_WEIGHT)

    def stalled(self, target: float, share: float) -> bool:
        """Whether the last few windows closed less than `share` of what remains to `target`."""
        return sum(self._gains) <= share * (target - self._value)

    def shorten(self) -> bool:
        """Go on from a stall with shorter steps. Returns whether they are still long enough to matter."""
        self._longest = self._length = self._length / 2
        self._gains.append(math.inf)
        return self._length > SHORTEST_STEP
