"""Dual ascent by the volume algorithm: steps from the best duals along a running average of subgradients."""

import math
from typing import NamedTuple, Self

import numpy as np

from netdesign.engines.compiling.jit import kernel
from netdesign.models.arrays import Floats

FIRST_STEP, LONGEST_STEP = 0.1, 2.0
"""A step's length, as a share of the one that would reach the target if the bound were linear."""

SHORTEST_STEP = 1e-3
"""Below this, a stalled ascent has truly ended. Above, the target may merely be far too high."""

WINDOW = 20

VALUE, LENGTH, LONGEST, WEIGHT, MISSES, TRIALS, MARK, GAINS = range(8)
"""Of `Ascent.state`. `MARK` is the value when the window began, and the latest windows' gains come last."""


class Tuning(NamedTuple):
    """The defaults are those that suit risk pooling."""

    longer: float = 1.1
    least_agreement: float = 0.0
    """The step grows by `longer` after a gain whose subgradient has this product with the direction."""
    shorter: float = 0.67
    misses: int = 10
    """It shrinks by `shorter` after this many trials without gain."""
    first_weight: float = 0.3
    least_weight: float = 0.003
    """The most that one subgradient counts in the average. It halves whenever progress is slow."""
    weight_range: float = 5.0
    """That most, over the least."""
    least_norm: float = 1e-3
    """A vanishing direction says that the centre is all but optimal, not that a huge step is due."""
    window: int = WINDOW
    windows: int = 3
    """Progress is judged over this many windows of so many trials."""


class Ascent(NamedTuple):
    """The algorithm's memory. Duals from `first_bounded` on stay between 0 and `upper`."""

    tuning: Tuning
    centre: Floats
    trial: Floats
    direction: Floats
    scale: Floats
    """How far each dual moves relative to the others."""
    first_bounded: int
    upper: float
    state: Floats

    @classmethod
    def at(
        cls, trial: Floats, scale: Floats, tuning: Tuning, first_bounded: int = 0, upper: float = math.inf
    ) -> Self:
        """Before `trial`, a vector that it keeps and overwrites, has been priced."""
        gains = [0.0] * (tuning.windows - 1) + [math.inf]
        state = np.array([-math.inf, FIRST_STEP, LONGEST_STEP, tuning.first_weight, 0, 0, -math.inf, *gains])
        return cls(tuning, trial.copy(), trial, np.zeros(len(trial)), scale, first_bounded, upper, state)


@kernel
def update(ascent: Ascent, value: float, subgradient: Floats, target: float) -> float:
    """Take in the pricing of the trial. Returns the weight of its subgradient in the new direction."""
    tuning, direction, scale, state = ascent.tuning, ascent.direction, ascent.scale, ascent.state
    old, cross, new, most = 0.0, 0.0, 0.0, state[WEIGHT]
    for r in range(len(scale)):
        old += scale[r] * direction[r] * direction[r]
        cross += scale[r] * direction[r] * subgradient[r]
        new += scale[r] * subgradient[r] * subgradient[r]
    # The weight that makes the direction shortest.
    spread = old - 2 * cross + new
    weight = min(max((old - cross) / spread, most / tuning.weight_range), most) if spread > 0 else most
    weight = weight if state[VALUE] > -math.inf else 1.0
    for r in range(len(scale)):
        direction[r] += weight * (subgradient[r] - direction[r])
    if value > state[VALUE]:
        for r in range(len(scale)):
            ascent.centre[r] = ascent.trial[r]
        state[VALUE], state[MISSES] = value, 0
        if cross >= tuning.least_agreement:
            state[LENGTH] = min(state[LENGTH] * tuning.longer, state[LONGEST])
    else:
        state[MISSES] += 1
        if state[MISSES] == tuning.misses:
            state[LENGTH], state[MISSES] = state[LENGTH] * tuning.shorter, 0
    state[TRIALS] += 1
    if state[TRIALS] % tuning.window == 0:
        for k in range(GAINS, len(state) - 1):
            state[k] = state[k + 1]
        state[-1], state[MARK] = state[VALUE] - state[MARK], state[VALUE]
        if state[-1] < 0.02 * (target - state[VALUE]):
            state[WEIGHT] = max(most / 2, tuning.least_weight)
    return float(weight)


@kernel
def propose(ascent: Ascent, shortfall: float) -> bool:
    """Make the next trial, for a bound that lacks `shortfall`. Returns whether there is a way to go."""
    centre, direction, scale, norm = ascent.centre, ascent.direction, ascent.scale, 0.0
    for r in range(len(scale)):
        if r < ascent.first_bounded or (centre[r] > 0 if direction[r] < 0 else centre[r] < ascent.upper):
            norm += scale[r] * direction[r] * direction[r]
    length = ascent.state[LENGTH] * shortfall / max(norm, ascent.tuning.least_norm)
    for r in range(len(scale)):
        ascent.trial[r] = centre[r] + length * scale[r] * direction[r]
    for r in range(ascent.first_bounded, len(scale)):
        ascent.trial[r] = min(max(ascent.trial[r], 0.0), ascent.upper)
    return bool(0 < length < math.inf)


@kernel
def stalled(state: Floats, target: float, share: float) -> bool:
    """Whether the latest windows closed less than `share` of what remains to `target`."""
    gained = 0.0
    for k in range(GAINS, len(state)):
        gained += state[k]
    return bool(gained <= share * (target - state[VALUE]))


class Volume:
    """An ascent that is driven from Python, over duals of at least zero.

    It starts from the pricing at `duals`: the bound `value`, the subgradient `slack`, and the primal solution
    `opened`. The running average of those solutions approaches the LP's.
    """

    def __init__(self, duals: Floats, scale: Floats, value: float, slack: Floats, opened: Floats) -> None:
        self._trial, self.opened, self.trials = np.array(duals, order="C"), opened.copy(), 0
        self._ascent = Ascent.at(self._trial.ravel(), scale.ravel(), Tuning())
        self._state, self._ascent.direction[:] = self._ascent.state, slack.ravel()
        self._state[[VALUE, MARK]] = value

    def propose(self, target: float) -> Floats:
        """The next duals to price, given an upper bound."""
        propose(self._ascent, target - self._state[VALUE])
        return self._trial

    def update(self, value: float, slack: Floats, opened: Floats, target: float) -> None:
        self.opened += update(self._ascent, value, slack.ravel(), target) * (opened - self.opened)
        self.trials += 1

    def stalled(self, target: float, share: float) -> bool:
        return stalled(self._state, target, share)

    def shorten(self) -> bool:
        """Go on from a stall with shorter steps. Returns whether they are still long enough to matter."""
        self._state[[LENGTH, LONGEST]] = self._state[LENGTH] / 2
        self._state[GAINS:] = *self._state[GAINS + 1 :], math.inf
        return bool(self._state[LENGTH] > SHORTEST_STEP)
