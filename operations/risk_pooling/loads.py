"""The loads that whole customers can add up to. A site of 125 holds only 120 of demands that are all 10."""

import numpy as np

from netdesign.models.arrays import Floats

DECIMALS, ROUNDING = 7, 1e-12
"""Demands may be multiples of one unit if, with up to so many decimals, they are whole within this share."""

MOST_BITS = 2e8
"""The most customers times units of capacity for which every sum is worked out."""


def _in_units(demand: Floats) -> tuple[list[int], float] | None:
    """Positive demands as multiples of their largest common unit, and that unit, if they have one."""
    for factor in 10.0 ** np.arange(DECIMALS + 1):
        whole = (demand * factor).round()
        if whole.max() < 1 / ROUNDING and (np.abs(demand * factor - whole) <= ROUNDING * whole).all():
            common = np.gcd.reduce(whole.astype(np.int64))
            return (whole // common).astype(np.int64).tolist(), float(common / factor)
    return None


def fullest_loads(capacity: Floats, demand: Floats) -> Floats:
    """For each finite capacity, a limit no higher on what any set of these demands loads it with."""
    if not demand.any() or (found := _in_units(demand[demand > 0])) is None:
        return capacity
    amounts, unit = found
    units = np.floor(capacity / unit * (1 + 2 * ROUNDING))
    if len(amounts) * units.max() <= MOST_BITS:
        # Bit k says whether some set adds up to k units.
        sums, mask = 1, (2 << int(units.max())) - 1
        for amount in (each for each in amounts if each <= units.max()):
            sums |= (sums << amount) & mask
        distinct, place = np.unique(units, return_inverse=True)
        units = np.array([(sums & ((2 << int(most)) - 1)).bit_length() - 1.0 for most in distinct])[place]
    return np.minimum(capacity, units * unit * (1 + 2 * ROUNDING))
