"""What the passes of pricing prove about one node, and where they leave its stabilisation centre."""

import math
from collections.abc import Callable

from netdesign.colgen.covering.caller import NOISE
from netdesign.colgen.covering.incumbent import Incumbent
from netdesign.colgen.covering.node import CoveringNode
from netdesign.colgen.covering.oracle import Pass
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats


class NodeBounds:
    """Kept for one solve of a `node`. `prove` is told of its bound, which need not rise above `enough`."""

    def __init__(
        self,
        node: CoveringNode,
        incumbent: Incumbent,
        run: Run,
        prove: Callable[[float], None],
        enough: float = math.inf,
    ) -> None:
        self.node, self._incumbent, self._run, self._prove, self._enough = node, incumbent, run, prove, enough
        self.proved = -math.inf
        """The best bound of this solve."""
        self._best, self._stage = -math.inf, 0
        """The estimate at the node's duals, and the stage of pricing that gave it."""

    def settled(self) -> bool:
        return self.node.bound > self._enough or self.node.bound >= self._run.cutoff or self._run.stopped

    def rounded(self, value: float) -> float:
        """The least that a design can cost, given a bound. Noise never takes a whole unit off it."""
        if self._run.problem.whole_costs and math.isfinite(value):
            return math.ceil(value - min(NOISE * max(abs(value), 1.0), 0.5))
        # A relative gap could never close on a cost of zero.
        return 0.0 if value < 0 and self._incumbent.is_noise(value) else value

    def record(self, answers: Pass, duals: Floats) -> bool:
        """Keep a pass's bound, and say whether its duals are the new centre.

        An earlier stage's estimate may be far too high, so it gives way to a later stage's.
        """
        ceiling = self._incumbent.ceiling
        if answers.bound > self.proved:
            self.proved = answers.bound
            self.raise_to(math.inf if answers.bound > ceiling else answers.bound)
        better = answers.estimate > self._best or answers.stage > self._stage
        if improved := better and -math.inf < answers.estimate <= ceiling:
            self._best, self._stage = answers.estimate, answers.stage
            self.node.duals = answers.multiple * duals
        return improved

    def raise_to(self, bound: float) -> None:
        node = self.node
        if bound < math.inf:
            node.value = max(node.value, bound)
        node.bound = max(node.bound, self.rounded(bound))
        self._prove(node.bound)
