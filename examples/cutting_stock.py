"""Cutting stock: cut ordered pieces from the fewest rolls. Run it with `python examples/cutting_stock.py`."""

from collections import Counter

import numba
import numpy as np

import netdesign
from netdesign import CoveringProblem, Pattern

PATTERNS = 20
"""The most that one call of the pricing function returns."""


@numba.njit
def longest_paths(worth, widths):
    """From each place on the roll: the most that the rest can be worth, and the piece to cut there, or -1."""
    roll = len(worth) - 1
    best, piece = np.zeros(roll + 1), np.full(roll + 1, -1)
    for start in range(roll - 1, -1, -1):
        for k, width in enumerate(widths):
            if start + width <= roll and worth[start, k] + best[start + width] > best[start]:
                best[start], piece[start] = worth[start, k] + best[start + width], k
    return best, piece


def cutting_stock(roll: int, orders: dict[int, int], most: int = PATTERNS) -> CoveringProblem:
    """`orders` maps a whole width to the number of pieces wanted. A call of `price` finds `most` patterns."""
    widths, index = np.array(list(orders)), {width: k for k, width in enumerate(orders)}
    fitting = np.flatnonzero(widths <= roll)

    def price(group, prices):
        # A pattern is a path over the roll. Its steps, (where a piece starts, its width), are the choices.
        worth = np.tile(prices.array, (roll + 1, 1))
        for (start, width), value in prices.choices.items():
            worth[start, index[width]] += value
        best, piece = longest_paths(worth, widths)
        # The best pattern that starts with each width: many columns for one search.
        patterns = {}
        for k in fitting[np.argsort(-worth[0, fitting] - best[widths[fitting]], kind="stable")][:most]:
            start, cuts = 0, {}
            while k >= 0:
                cuts[start] = int(widths[k])
                start += cuts[start]
                k = piece[start]
            patterns.setdefault(tuple(sorted(cuts.values())), cuts)
        found = [Pattern(1, Counter([*cuts.values(), *cuts.items()])) for cuts in patterns.values()]
        return [*found, Pattern(1, {})]

    pieces = sum(orders.values())
    return CoveringProblem(
        orders,
        limits={"rolls": pieces},
        price=price,
        ceiling=pieces,
        whole_costs=True,
        first_prices={width: width / roll for width in orders},
    )


if __name__ == "__main__":
    orders = {45: 97, 36: 610, 31: 395, 14: 211}
    result = netdesign.solve(cutting_stock(100, orders))
    print(f"{result.objective:g} rolls, {result.status}")
    for _, pattern, times in result.design.picks:
        print(
            f"{times:4} rolls into", {width: int(n) for width, n in pattern.uses.items() if width in orders}
        )
