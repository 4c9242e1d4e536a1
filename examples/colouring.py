"""Graph colouring: part the vertices into the fewest independent sets.

Run it with `python examples/colouring.py`. The model is that of Mehrotra and Trick, "A Column Generation
Approach for Graph Coloring". Sets of vertices are the bits of an integer.
"""

import itertools
import random

import netdesign
from netdesign import CoveringProblem, Pattern

GAIN = 1e-9
"""A smaller gain is rounding."""


def merged(n, edges, prices):
    """The graph of a node: vertices that are `together` become one, and those `apart` get an edge.

    Returns the members, the price and the neighbours of each vertex worth taking, the dearest first.
    """
    blocks = {v: (v,) for v in range(n)}
    for a, b in prices.together:
        blocks.update(dict.fromkeys(joined := tuple({*blocks[a], *blocks[b]}), joined))
    worth = {block: sum(prices[v] for v in block) for block in blocks.values()}
    members = sorted((block for block in worth if worth[block] > GAIN), key=worth.get, reverse=True)
    place, neighbours = {v: k for k, block in enumerate(members) for v in block}, [0] * len(members)
    for a, b in (*edges, *prices.apart):
        if a in place and b in place:
            neighbours[place[a]] |= 1 << place[b]
            neighbours[place[b]] |= 1 << place[a]
    return members, [worth[block] for block in members], neighbours


def lowest(bits):
    return (bits & -bits).bit_length() - 1


def heaviest_sets(weight, neighbours, least):
    """Ever heavier independent sets, from `least` on. The last is the heaviest."""
    found = []

    def extend(chosen, total, free):
        nonlocal least
        if not free and total > least:
            found.append(chosen)
            least = total
        # Part the free vertices into cliques. A set has one of each at most, and the first is the heaviest.
        order, rest, most = [], free, total
        while rest:
            clique, most = rest, most + weight[lowest(rest)]
            while clique:
                order.append((v := lowest(clique), most))
                rest, clique = rest ^ 1 << v, clique & neighbours[v]
        for v, most in reversed(order):
            if most <= least:
                return
            free ^= 1 << v
            extend([*chosen, v], total + weight[v], free & ~neighbours[v])

    extend([], 0.0, (1 << len(weight)) - 1)
    return found


def colouring(n, edges) -> CoveringProblem:
    """Of the vertices 0 to n − 1. Solve it with ``branching="ryan-foster"``."""

    def pattern(members, chosen):
        return Pattern(1, {v: 1 for k in chosen for v in members[k]})

    def greedy(group, prices):
        # From each vertex, add the dearest that fits until none does.
        (members, weight, neighbours), sets = merged(n, edges, prices), {}
        for v in range(len(members)):
            chosen, free = [], (1 << len(members)) - 1
            while free:
                chosen.append(v)
                v = lowest(free := free & ~neighbours[v] & ~(1 << v))
            sets[frozenset(chosen)] = sum(weight[k] for k in chosen)
        gaining = [chosen for chosen in sets if 1 - sets[chosen] < prices.group - GAIN]
        return [pattern(members, chosen) for chosen in sorted(gaining, key=sets.get)[-10:]]

    def price(group, prices):
        members, weight, neighbours = merged(n, edges, prices)
        return [pattern(members, each) for each in heaviest_sets(weight, neighbours, 1 - prices.group + GAIN)]

    return CoveringProblem(
        demand=dict.fromkeys(range(n), 1),
        limits={"colours": n},
        price=price,
        ceiling=n,
        whole_costs=True,
        senses="=",
        heuristics=[greedy],
        tolerance=n * GAIN,
    )


def mycielski(k):
    """The graph mycielk: it has no triangle, and needs k + 1 colours."""
    n, edges = 2, [(0, 1)]
    for _ in range(k - 1):
        twins = [edge for a, b in edges for edge in ((a, n + b), (b, n + a))]
        n, edges = 2 * n + 1, edges + twins + [(n + v, 2 * n) for v in range(n)]
    return n, edges


def queens(side):
    """The squares of a board, joined where a queen moves from one to the other."""
    pairs = itertools.combinations(range(side * side), 2)
    steps = {(a, b): (abs(a // side - b // side), abs(a % side - b % side)) for a, b in pairs}
    return side * side, [pair for pair, (x, y) in steps.items() if x == y or x * y == 0]


def random_graph(n, density, seed=0):
    draw = random.Random(seed).random
    return n, [pair for pair in itertools.combinations(range(n), 2) if draw() < density]


if __name__ == "__main__":
    result = netdesign.solve(colouring(*queens(6)), branching="ryan-foster")
    print(result.summary())
    for colour, pick in enumerate(result.design.picks):
        print(f"colour {colour}:", *sorted(pick.pattern.uses))
