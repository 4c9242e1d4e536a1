"""What the threads of an ascent share, beside its `Motion` and `Prices`."""

from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.task_queue import new_tickets
from netdesign.models.arrays import Bools, Floats, Ints

STAGE, STEPS_LEFT, LIMIT, ROUGH, EVERY, ENOUGH, BOUND, CHOSEN, WEIGHT, MASS = range(10)
"""Of `Trace.control`: the trial's stage; the trials to make; the bound at which to stop; whether this trial
is rough; one in how many is not; the number of sites like the last chosen that would serve everyone once;
this trial's bound, number of chosen sites and weight in `usage`; and the weight of all trials there.

A rough trial gives a direction but no bound. It passes over sites that are far from being chosen, and takes
good sets for the best.
"""

IDLE, PRICING, TALLYING = range(3)
"""The stages. Threads share out the sites in the second, and the assignments in the third."""

WANTED, SERVED, UNCOVERED = range(3)
"""Of `Trace.totals`."""


class Trace(NamedTuple):
    state: Ints
    """(J,) FREE, CLOSED or OPEN, with what fixing has decided."""
    waiting: Ints
    """The sites to price, and later those that were chosen."""
    tickets: Ints
    capped: Bools
    """Under coverage, the rows that went unserved in the last trial. Their duals follow its price."""
    used: Bools
    """The blocks that were chosen since the lanes were listed. The others' `usage` means nothing."""
    totals: Floats
    """(P, 3) the undecided rows, how often the last trial served them, and the share left uncovered."""
    slack: Floats
    """The latest subgradient."""
    reduced: Floats
    """(J + 1,) r_j at the best duals, and then the rest of the bound there."""
    opened: Floats
    """(J,) the running average of X."""
    usage: Floats
    """By lane, that of Y, times MASS."""
    control: Floats

    @classmethod
    def empty(cls, assignments: int, sites: int, duals: int) -> "Trace":
        state, waiting = np.zeros((2, sites), np.int64)
        capped, used = (np.zeros(size, np.bool_) for size in (duals, assignments * sites))
        floats = (np.zeros(size) for size in (duals, sites + 1, sites, 0, MASS + 1))
        return cls(state, waiting, new_tickets(), capped, used, np.zeros((assignments, 3)), *floats)
