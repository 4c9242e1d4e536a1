"""The whole network's first multipliers, and its bound."""

import math
from typing import NamedTuple

from netdesign.colgen.relaxation.root import ascend_root
from netdesign.colgen.supply_network import tuning
from netdesign.colgen.supply_network.decisions import Decisions
from netdesign.colgen.supply_network.relaxation import NetworkRelaxation, Node
from netdesign.colgen.supply_network.rounding import Rounding
from netdesign.models.arrays import Floats


class Root(NamedTuple):
    node: Node
    opened: Floats
    reduced: Floats
    """Its estimate of X, and its r_j."""


def first_node(relaxation: NetworkRelaxation) -> Node:
    """With the best multipliers on a ray, along which goods bear ever more of the sites' fixed costs."""
    relaxed, at = relaxation.relaxed, relaxation.named(relaxation.relaxed.zeros.flat.copy())
    node = Node(Decisions(relaxed.network.first_state), relaxed.zeros, -math.inf)
    share, last = tuning.FIRST_SHARE, -math.inf
    while share <= tuning.LAST_SHARE and not relaxation.settled(node):
        at.row[:] = relaxed.cheapest + share * (relaxed.spread - relaxed.cheapest)
        if (
            not relaxation.load(node, at, 0.0)
            or (value := relaxation.price(node, at, everywhere=False)) < last
        ):
            break
        share, last = 2 * share, value
    return node


def solve_root(relaxation: NetworkRelaxation, rounding: Rounding) -> Root:
    run, node, sites = relaxation.run, first_node(relaxation), relaxation.ascent.sites
    root = Root(node, sites.opened.copy(), sites.best_reduced.copy())

    def find_design() -> None:
        root.opened[:], root.reduced[:] = relaxation.opened, sites.best_reduced
        rounding.round(node, root.opened)
        # Rounding has ascended elsewhere, and the next ascent goes by the root's sites.
        sites.opened[:] = root.opened

    for _ in range(0 if relaxation.settled(node) else tuning.COARSE_ASCENTS):
        before = node.value
        relaxation.ascend(node, tuning.COARSE)
        run.prove(min(node.bound, run.objective))
        run.report("ascent")
        if relaxation.settled(node) or node.value - before < tuning.COARSE_GAIN * relaxation.stake:
            break
    if not relaxation.settled(node):
        find_design()
    ascend_root(relaxation, node, tuning.FIRST, find_design)
    return root
