"""Raising the bound of the whole problem, and finding sets of sites from there."""

import math
from collections.abc import Callable

import numpy as np

from netdesign.colgen.relaxation import tuning
from netdesign.colgen.relaxation.bounding import Relaxation
from netdesign.colgen.relaxation.multipliers import Multipliers
from netdesign.colgen.relaxation.node import Decisions, Node
from netdesign.colgen.relaxation.site_choice import Choice, choose_sites
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import CLOSED, OPEN

JUST_BELOW = 1 - 1e-9


def ascend_root(
    relaxation: Relaxation[Decisions, Multipliers],
    root: Node[Decisions, Multipliers],
    effort: tuning.Effort,
    find_design: Callable[[], None],
    patience: float = tuning.PATIENCE,
    most_work: float = math.inf,
) -> None:
    """Make ever longer and finer ascents, and look for a design after each, until they gain little.

    None is begun after `most_work`.
    """
    run = relaxation.run

    def watch() -> None:
        run.prove(min(root.bound, run.objective))
        run.amend_record()
        run.report("ascent", f"trial {run.stats['pricing_passes']}")

    relaxation.record_root(root)
    while not relaxation.settled(root) and relaxation.work <= most_work:
        before = root.value
        relaxation.ascend(root, effort, watch)
        if not relaxation.settled(root):
            find_design()
        watch()
        gap = relaxation.limit - root.value if run.design is not None else tuning.WIDE_GAP * abs(root.value)
        if root.value - before <= patience * effort.trials * min(gap, tuning.WIDE_GAP * max(gap, root.value)):
            break
        effort = tuning.Effort(int(tuning.LONGER * effort.trials), effort.step / tuning.FINER, effort.fall)


def nearest_sites(
    relaxation: Relaxation[Decisions, Multipliers], choice: Choice, state: Ints, opened: Floats, spare: float
) -> Bools | None:
    """The set of sites nearest to these X, within the counts and with a share of capacity to spare."""
    limits, distance = relaxation.structure.limits, np.zeros(len(opened))
    for own in map(slice, limits.starts, limits.starts[1:]):
        # Neighbours often share one site's worth of X, so that none of them passes a half.
        x, size = opened[own], limits.size[own]
        count = min(max(round(x.sum()), 1), len(x))
        level = min(np.partition(x, -count)[-count] * JUST_BELOW, 0.5) if x.any() else 0.5
        distance[own] = (level - x) * (1 + size / (size.mean() or 1))
    for need in (limits.need * (1 + spare), 0 * limits.need):
        if choose_sites(choice, limits._replace(need=need), state, distance, relaxation.knapsack) == math.inf:
            return None
        if ((limits.least <= choice.totals) & (choice.totals <= limits.most)).all():
            break
    return choice.chosen.copy()


def dive(
    relaxation: Relaxation[Decisions, Multipliers],
    node: Node[Decisions, Multipliers],
    opened: Floats,
    rng: np.random.Generator,
    effort: tuning.Effort = tuning.DIVE,
    noise: float = tuning.DIVE_NOISE,
) -> Node[Decisions, Multipliers] | None:
    """Open sites by their X, with some noise, and raise the bound again after each few.

    Returns the node at which X is whole, unless the bound prunes the dive first.
    """
    while True:
        sites, parent = node.fractional_sites(opened), node
        order = sites[np.argsort(-opened[sites] - noise * rng.random(len(sites)))]
        several = order[: 1 + int(opened[sites].sum() / tuning.DIVE_STEPS)]
        for decided, side in ((several, OPEN), (order[:1], CLOSED)):
            node = parent.child(parent.decisions.with_sites(decided, side))
            relaxation.ascend(node, effort)
            if not relaxation.settled(node):
                break
        else:
            return None
        if not len(node.fractional_sites(opened := relaxation.opened)):
            return node
