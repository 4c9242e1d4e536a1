"""Duals for the root, found without a master."""

import math
from collections.abc import Callable

import numpy as np

from netdesign.colgen.covering.catalogue import Catalogue
from netdesign.colgen.covering.node import CoveringNode
from netdesign.colgen.covering.oracle import Oracle, Pass
from netdesign.models.arrays import Floats

HALVINGS = 100
"""Enough for a ceiling that is 1e30 times too high."""

FIRST_STEP, LAST_STEP = 0.2, 0.002
"""As shares of a dual."""

MOMENTUM = 0.6

STEPS_PER_ROW, MOST_STEPS = 2, 200


def uniform_price(root: CoveringNode, oracle: Oracle, catalogue: Catalogue, ceiling: float) -> float:
    """One price for all demands: the ceiling shared out, and halved while that raises the bound."""
    rows = root.arrays(catalogue)
    wanted, most = rows.demands & (rows.signs > 0), abs(ceiling)
    price, best = most / (float(rows.least[wanted].sum()) or 1.0) or 1.0, -math.inf
    for _ in range(HALVINGS * bool(rows.least[wanted].any())):
        if (value := oracle.price(root, np.where(wanted, price, 0.0)).value) <= best:
            break
        best, price = value, price / 2
    return 2 * price if best > 0 else float(abs(catalogue.costs).max(initial=0)) or min(most, 1.0) or 1.0


def ascend(
    root: CoveringNode, catalogue: Catalogue, typical: float, price: Callable[[Floats], Pass | None]
) -> None:
    """Subgradient steps with momentum, of falling length. `price` keeps the best, and ends them with None.

    The patterns of the last steps are nearly those that the LP needs.
    """
    rows = root.arrays(catalogue)
    duals, direction, unit = root.duals, np.zeros(len(root.rows)), np.where(rows.least, abs(rows.least), 1.0)
    for length in np.geomspace(FIRST_STEP, LAST_STEP, min(STEPS_PER_ROW * len(duals), MOST_STEPS)):
        if (answers := price(duals)) is None:
            return
        missing = (rows.least - rows.sides(catalogue.totals(answers.taken))) / unit
        direction = MOMENTUM * direction + (1 - MOMENTUM) * missing.clip(-2, 2)
        duals = np.maximum(duals + length * (abs(duals) + typical) / 2 * direction, rows.least_duals)
