"""What each closed site would be worth to a design, at the prices of its open ones."""

import math

from netdesign.colgen.relaxation.subproblems import HEURISTIC
from netdesign.colgen.supply_network.kernels.arrays import Scratch, Subproblems
from netdesign.colgen.supply_network.kernels.rows import project
from netdesign.colgen.supply_network.kernels.sites import price_site
from netdesign.engines.compiling.jit import inlined_kernel, kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import CLOSED
from netdesign.operations.supply_network.graph import NONE


@inlined_kernel
def _offer_onward(sub: Subproblems, j: int) -> None:
    """An open site would supply a closed one at its bar. The subgradient holds the least such price."""
    graph, asked = sub.graph, sub.subgradient.row
    for p in range(len(asked)):
        for k in range(len(graph.weight) - 1):
            outflow, bar = graph.outflows[j, k], sub.shortlists[p, j, k].bar
            # Transfers come after deliveries.
            for a in range(outflow.end - 1, outflow.first - 1, -1):
                row = graph.arcs.head[a]
                if row < graph.demand_rows:
                    break
                asked[p, row] = min(asked[p, row], bar + graph.probability[p] * graph.arcs.cost[a])


@kernel
def price_all(sub: Subproblems, scratch: Scratch, by_level: Ints, reduced: Floats) -> None:
    """r_j with the other sites as they are. The multipliers of the closed sites' balances are overwritten."""
    graph, asked = sub.graph, sub.subgradient.row
    project(sub)
    for p in range(len(asked)):
        for row in range(asked.shape[1]):
            asked[p, row] = math.inf
    for j in by_level:
        for k in range(len(graph.weight) - 1 if sub.state[j] == CLOSED else 0):
            row = graph.outflows[j, k].row
            for p in range(0 if row == NONE else len(asked)):
                if asked[p, row] < math.inf:
                    sub.at.row[p, row] = asked[p, row]
        reduced[j] = price_site(sub, scratch, j, HEURISTIC)
        if sub.state[j] != CLOSED:
            _offer_onward(sub, j)
