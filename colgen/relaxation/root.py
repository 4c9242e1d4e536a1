"""Raising the bound of the whole problem, and diving from there for designs."""

from collections.abc import Callable

import numpy as np

from netdesign.colgen.relaxation import tuning
from netdesign.colgen.relaxation.bounding import Relaxation
from netdesign.colgen.relaxation.multipliers import Multipliers
from netdesign.colgen.relaxation.node import Decisions, Node
from netdesign.models.arrays import Floats
from netdesign.models.protocols import CLOSED, OPEN


def ascend_root(
    relaxation: Relaxation[Decisions, Multipliers],
    root: Node[Decisions, Multipliers],
    effort: tuning.Effort,
    find_design: Callable[[], None],
    patience: float = tuning.PATIENCE,
) -> None:
    """Make ever longer and finer ascents, and look for a design after each, until they gain little."""
    run = relaxation.run

    def watch() -> None:
        run.prove(min(root.bound, run.objective))
        run.report("ascent", f"trial {run.stats['pricing_passes']}")

    while not relaxation.settled(root):
        before = root.value
        relaxation.ascend(root, effort, watch)
        if not relaxation.settled(root):
            find_design()
        watch()
        gap = relaxation.limit - root.value if run.design is not None else tuning.WIDE_GAP * root.value
        if root.value - before <= patience * effort.trials * min(gap, tuning.WIDE_GAP * max(gap, root.value)):
            break
        effort = tuning.Effort(int(tuning.LONGER * effort.trials), effort.step / tuning.FINER, effort.fall)


def dive(
    relaxation: Relaxation[Decisions, Multipliers],
    node: Node[Decisions, Multipliers],
    opened: Floats,
    rng: np.random.Generator,
) -> Node[Decisions, Multipliers] | None:
    """Open sites by their X, with some noise, and raise the bound again after each few.

    Returns the node at which X is whole, unless the bound prunes the dive first.
    """
    while True:
        sites, parent = node.fractional_sites(opened), node
        order = sites[np.argsort(-opened[sites] - tuning.DIVE_NOISE * rng.random(len(sites)))]
        several = order[: 1 + int(opened[sites].sum() / tuning.DIVE_STEPS)]
        for decided, side in ((several, OPEN), (order[:1], CLOSED)):
            node = parent.child(parent.decisions.with_sites(decided, side))
            relaxation.ascend(node, tuning.DIVE)
            if not relaxation.settled(node):
                break
        else:
            return None
        if not len(node.fractional_sites(opened := relaxation.opened)):
            return node
