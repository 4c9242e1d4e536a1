"""Cuts against a whole-demand design that misses a constraint by less than an engine can tell.

Their coefficients are 1, so no tolerance lets the same design through again.
"""

from typing import NamedTuple

import numpy as np

from netdesign.engines.program import Sense
from netdesign.models.arrays import Bools
from netdesign.models.risk_pooling import RiskPoolingDesign, RiskPoolingProblem
from netdesign.models.risk_pooling.design import UNSERVED
from netdesign.models.risk_pooling.evaluation import covered_share, loads


class Cut(NamedTuple):
    """A limit on the sum of Y over the lanes that both masks mark."""

    demands: Bools
    """(P, I)."""
    lanes: Bools
    """(J, I)."""
    sense: Sense
    limit: int


def cuts_against(problem: RiskPoolingProblem, design: RiskPoolingDesign) -> list[Cut]:
    (P, J, n), cuts = problem.shape, []
    design = RiskPoolingDesign(design.open, np.broadcast_to(design.assignment, (P, n)))
    served = design.assignment
    for p, j in np.argwhere(loads(problem, design) > problem.capacity * (1 + problem.tolerance)):
        # An extended cover: as many customers, of these or of larger ones, do not fit either.
        cover = (served[p] == j) & (problem.mean[p] > 0)
        demands = np.outer(np.arange(P) == p, cover | (problem.mean[p] >= problem.mean[p, cover].max()))
        cuts.append(Cut(demands, np.broadcast_to(np.arange(J)[:, None] == j, (J, n)), "<", cover.sum() - 1))
    share = covered_share(problem, design)
    if problem.covers is not None and share is not None and share < problem.coverage - problem.tolerance:
        # Likewise, as many demands, of the uncovered or of larger ones, cannot all stay uncovered.
        weights = problem.probability[:, None] * problem.mean
        missed = ((served == UNSERVED) | ~problem.covers[served, np.arange(n)]) & (weights > 0)
        demands = missed | (weights >= weights[missed].max())
        cuts.append(Cut(demands, problem.covers, ">", demands.sum() - missed.sum() + 1))
    return cuts
