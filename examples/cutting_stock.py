"""Cutting stock: cut ordered pieces from the fewest rolls. Run it with `python examples/cutting_stock.py`."""

from collections import Counter

import netdesign
from netdesign import CoveringProblem, Pattern


def cutting_stock(roll: int, orders: dict[int, int]) -> CoveringProblem:
    """`orders` maps a whole width to the number of pieces wanted."""

    def price(group, prices):
        # A longest path over the roll. Its steps, (where a piece starts, its width), are the choices.
        best = {0: (0.0, ())}
        for start in range(roll):
            for width in orders if start in best else ():
                worth = best[start][0] + prices[width] + prices[start, width]
                if start + width <= roll and (start + width not in best or worth > best[start + width][0]):
                    best[start + width] = worth, (*best[start][1], (start, width))
        _, cuts = max(best.values())
        return Pattern(cost=1, uses=Counter(width for _, width in cuts) + Counter(cuts))

    pieces = sum(orders.values())
    return CoveringProblem(orders, limits={"rolls": pieces}, price=price, ceiling=pieces, whole_costs=True)


if __name__ == "__main__":
    orders = {45: 97, 36: 610, 31: 395, 14: 211}
    result = netdesign.solve(cutting_stock(100, orders))
    print(f"{result.objective:g} rolls, {result.status}")
    for _, pattern, times in result.design.picks:
        print(
            f"{times:4} rolls into", {width: int(n) for width, n in pattern.uses.items() if width in orders}
        )
