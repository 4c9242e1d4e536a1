"""Dives reach the patterns that they need, and do not repeat themselves."""

from collections import Counter

import numpy as np

from examples.cutting_stock import cutting_stock
from netdesign import CoveringProblem, CoveringSearch, Pattern
from netdesign.colgen.covering.caller import Caller
from netdesign.colgen.covering.catalogue import Catalogue
from netdesign.colgen.covering.node import CoveringNode
from netdesign.colgen.covering.oracle import Oracle
from netdesign.colgen.covering.patterns import PatternGeneration
from netdesign.engines.run import Run


def test_a_dive_finds_a_pattern_that_no_prices_of_demands_make_the_best():
    problem = cutting_stock(100, {50: 1, 24: 8}, most=1)
    catalogue, levels = Catalogue(problem), np.zeros(1)
    node = CoveringNode.root(problem, catalogue.units)
    node.trims = True
    with Run(problem) as run:
        oracle = Oracle(problem, catalogue, Caller(problem, run), run)
        oracle.typical = 0.3
        found = oracle.complements(node, oracle.price(node, np.array([1.0, 0.25])), levels, 20)
    assert (1, 2) in [(catalogue[k].uses.get(50), catalogue[k].uses.get(24)) for k in found]


def test_no_dive_from_a_node_solves_the_same_remainder_twice(monkeypatch):
    """Ten edges cover the corners of two triangles three times, and the LP needs nine: every dive fails."""
    edges = [
        Pattern(1, {(t, k): 1, (t, (k + 1) % 3): 1, f"edge {t} {k}": 1}) for t in range(2) for k in range(3)
    ]
    demand = {(t, k): 3 for t in range(2) for k in range(3)}
    problem = CoveringProblem(demand, {"edges": 18}, lambda *_: edges, 18, whole_costs=True)
    remainders, solve = [], PatternGeneration.solve

    def recording(generation, node, *rest):
        remainders.append(sorted(Counter(k for k, n in node.taken for _ in range(n)).items()))
        return solve(generation, node, *rest)

    monkeypatch.setattr(PatternGeneration, "solve", recording)
    result = CoveringSearch(backend="highs", node_limit=1, integer_master=False).solve(problem)
    assert (result.objective, result.bound) == (10, 9)
    assert len(remainders) == len(set(map(tuple, remainders))) > 10
