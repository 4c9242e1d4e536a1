"""When to call on the engine, for a linear problem whose tree is slow to close the gap.

Under capacities, coverage or a risk it gets the MIP. Otherwise it gets only the LP: there the tree is far
ahead of its MIP, even on what little is left of a p-median problem.
"""

import math
from dataclasses import replace

from netdesign.bnb.risk_pooling import tuning
from netdesign.bnb.risk_pooling.rival import Rival
from netdesign.bnb.risk_pooling.worker import Worker
from netdesign.colgen.risk_pooling.box_program import solve_in_box
from netdesign.colgen.risk_pooling.reduction import lanes_left, reduced
from netdesign.colgen.risk_pooling.relaxation import Node, Usage
from netdesign.colgen.risk_pooling.sifting import lanes_in_play, too_large
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats


def nearly_proven(run: Run) -> bool:
    """Whether most of the gap is allowed, so that a slightly better design would do."""
    return run.cutoff - run.bound < tuning.NEARLY * (run.objective - run.bound)


class EndGame:
    """Each step waits until the search has done about as much work as it will take. `worker` does them."""

    def __init__(self, worker: Worker) -> None:
        self._worker, self._network = worker, worker.network
        network = worker.network
        self._tied = network.capacitated or network.covering or network.risk is not None
        self._wants_lp = not (self._tied or network.problem.self_service)
        self._due = (tuning.MIP if self._tied else tuning.LP).work
        """The work at which to look again."""
        self.rival: Rival | None = None
        self.root_work = tuning.MIP.for_lanes(math.prod(network.shape)) if self._tied else math.inf
        """The root gets no more. Where no design exists, its bound may go on rising for long."""

    def raised(self, root: Node, spent: float) -> tuple[Node, Floats] | None:
        """Solve the root's LP, if that is due. If it is well above the tree's bound: a new root, and X."""
        if not self._wants_lp or spent < self._due:
            return None
        patience = tuning.NEARLY_PATIENCE if nearly_proven(self._worker.run) else 1
        if spent < (due := patience * tuning.LP.for_lanes(lanes_in_play(self._network, root))):
            self._due = due
            return None
        self._wants_lp, worker, root = False, self._worker, replace(root)
        run, before = worker.run, worker.run.bound
        for _ in range(tuning.MOST_BOXES):
            last = root.value
            if (found := solve_in_box(worker.relaxation, root)) is None:
                return None
            opened, boxed = found
            run.prove(min(root.bound, run.objective))
            worker.rounding.round(root, opened, Usage(), thorough=True)
            gained = root.value - last > tuning.WORTH_ANOTHER * (run.objective - last)
            if worker.relaxation.settled(root) or not (boxed and gained):
                break
        worthwhile = root.bound - before > tuning.WORTH_ANOTHER * (run.objective - before)
        return (root, opened) if worthwhile or run.proven else None

    def start_rival(self, root: Node, spent: float) -> None:
        """Hand what is left to the engine's MIP, if that is little enough for the work so far."""
        relaxation, run = self._worker.relaxation, self._worker.run
        if not self._tied or spent < self._due:
            return
        self._due, root = tuning.LOOK_AGAIN * spent, replace(root)
        if too_large(self._network, root):
            return
        if (left := lanes_left(relaxation, root, tuning.MIP.lanes_for(spent))) is not None:
            self.rival = Rival(reduced(relaxation, root, *left), run, root.excluded, len(left[0]))
            self._due = math.inf
        run.prove(min(root.bound, run.objective))
