"""A step rule: the volume algorithm steps from the best multipliers along an average of subgradients."""

import math
from typing import NamedTuple, Self

import numpy as np

from netdesign.engines.compiling.jit import kernel
from netdesign.engines.compiling.records import Record
from netdesign.models.arrays import Floats

FIRST_STEP, LONGEST_STEP = 0.1, 2.0
"""A step's length, as a share of the one that would reach the target if the bound were linear."""

SHORTEST_STEP = 1e-3
"""Below this, a stalled ascent has truly ended. Above, the target may merely be far too high."""

WINDOW = 20

SLOW = 0.02
"""Progress is slow if a window closes less than this share of the way to the target."""


class State(Record):
    weight: float
    """The most that one subgradient now counts."""
    bound: float = -math.inf
    bound_before: float = -math.inf
    """The best so far, and when the window began."""
    length: float = FIRST_STEP
    longest: float = LONGEST_STEP
    misses: int = 0
    trials: int = 0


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


class Memory(NamedTuple):
    """Multipliers from `first_bounded` on stay between 0 and `upper`."""

    tuning: Tuning
    centre: Floats
    trial: Floats
    direction: Floats
    scale: Floats
    """How far each multiplier moves relative to the others."""
    first_bounded: int
    upper: float
    state: State
    gains: Floats
    """Those of the latest windows."""

    @classmethod
    def at(
        cls, trial: Floats, scale: Floats, tuning: Tuning, first_bounded: int = 0, upper: float = math.inf
    ) -> Self:
        """Before `trial`, a vector that it keeps and overwrites, has been priced."""
        state, gains = State(weight=tuning.first_weight), np.append(np.zeros(tuning.windows - 1), math.inf)
        return cls(
            tuning, trial.copy(), trial, np.zeros(len(trial)), scale, first_bounded, upper, state, gains
        )


@kernel
def update(memory: Memory, value: float, subgradient: Floats, target: float) -> float:
    """Take in the pricing of the trial. Returns the weight of its subgradient in the new direction."""
    tuning, direction, scale, state = memory.tuning, memory.direction, memory.scale, memory.state
    old, cross, new, most = 0.0, 0.0, 0.0, state.weight
    for r in range(len(scale)):
        old += scale[r] * direction[r] * direction[r]
        cross += scale[r] * direction[r] * subgradient[r]
        new += scale[r] * subgradient[r] * subgradient[r]
    # The weight that makes the direction shortest.
    spread = old - 2 * cross + new
    weight = min(max((old - cross) / spread, most / tuning.weight_range), most) if spread > 0 else most
    weight = weight if state.bound > -math.inf else 1.0
    for r in range(len(scale)):
        direction[r] += weight * (subgradient[r] - direction[r])
    if value > state.bound:
        for r in range(len(scale)):
            memory.centre[r] = memory.trial[r]
        state.bound, state.misses = value, 0
        if cross >= tuning.least_agreement:
            state.length = min(state.length * tuning.longer, state.longest)
    else:
        state.misses += 1
        if state.misses == tuning.misses:
            state.length, state.misses = state.length * tuning.shorter, 0
    state.trials += 1
    if state.trials % tuning.window == 0:
        for k in range(len(memory.gains) - 1):
            memory.gains[k] = memory.gains[k + 1]
        memory.gains[-1], state.bound_before = state.bound - state.bound_before, state.bound
        if memory.gains[-1] < SLOW * (target - state.bound):
            state.weight = max(most / 2, tuning.least_weight)
    return float(weight)


@kernel
def propose(memory: Memory, shortfall: float) -> bool:
    """Make the next trial, for a bound that lacks `shortfall`. Returns whether there is a way to go."""
    centre, direction, scale, norm = memory.centre, memory.direction, memory.scale, 0.0
    for r in range(len(scale)):
        if r < memory.first_bounded or (centre[r] > 0 if direction[r] < 0 else centre[r] < memory.upper):
            norm += scale[r] * direction[r] * direction[r]
    length = memory.state.length * shortfall / max(norm, memory.tuning.least_norm)
    for r in range(len(scale)):
        memory.trial[r] = centre[r] + length * scale[r] * direction[r]
    for r in range(memory.first_bounded, len(scale)):
        memory.trial[r] = min(max(memory.trial[r], 0.0), memory.upper)
    return bool(0 < length < math.inf)


@kernel
def stalled(memory: Memory, target: float, share: float) -> bool:
    """Whether the latest windows closed less than `share` of what remains to `target`."""
    gained = 0.0
    for gain in memory.gains:
        gained += gain
    return bool(gained <= share * (target - memory.state.bound))


class Volume:
    """An ascent that is driven from Python, over duals of at least zero.

    It starts from the pricing at `duals`: the bound `value`, the subgradient `slack`, and the primal solution
    `opened`. The running average of those solutions approaches the LP's.
    """

    def __init__(self, duals: Floats, scale: Floats, value: float, slack: Floats, opened: Floats) -> None:
        self._trial, self.opened, self.trials = np.array(duals, order="C"), opened.copy(), 0
        self._memory = Memory.at(self._trial.ravel(), scale.ravel(), Tuning())
        self._state, self._memory.direction[:] = self._memory.state, slack.ravel()
        self._state.bound = self._state.bound_before = value

    def propose(self, target: float) -> Floats:
        """The next duals to price, given an upper bound."""
        propose(self._memory, target - self._state.bound)
        return self._trial

    def update(self, value: float, slack: Floats, opened: Floats, target: float) -> None:
        self.opened += update(self._memory, value, slack.ravel(), target) * (opened - self.opened)
        self.trials += 1

    def stalled(self, target: float, share: float) -> bool:
        return stalled(self._memory, target, share)

    def shorten(self) -> bool:
        """Go on from a stall with shorter steps. Returns whether they are still long enough to matter."""
        self._state.length = self._state.longest = self._state.length / 2
        self._memory.gains[:] = *self._memory.gains[1:], math.inf
        return bool(self._state.length > SHORTEST_STEP)
