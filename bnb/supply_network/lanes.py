"""Splitting a node on whether a customer takes its goods from one site. That needs single sourcing."""

import numpy as np

from netdesign.bnb.supply_network import tuning
from netdesign.colgen.supply_network.decisions import Decisions
from netdesign.colgen.supply_network.relaxation import NetworkRelaxation, Node
from netdesign.colgen.supply_network.tuning import FADING
from netdesign.models.arrays import Floats, Ints


def _recent_flows(relaxation: NetworkRelaxation, node: Node) -> tuple[Ints, Ints, Floats]:
    """The scenario, arc and mean weight of each recent delivery whose row has another arc left."""
    graph = relaxation.network.graph
    sub = relaxation.subproblems
    (p, arc) = relaxation.used_arcs(int(1 / FADING))
    usable = relaxation.network.usable(node.decisions.state, node.decisions.banned)
    rows = len(graph.rows.site)
    left = np.array([np.bincount(graph.arcs.head[each], None, rows) for each in usable])
    row = graph.arcs.head[arc]
    kept = (row < graph.demand_rows) & usable[p, arc] & (left[p, row] > 1)
    p, arc, row = p[kept], arc[kept], row[kept]
    share = sub.plans.usage[p, arc] * (1 - FADING * (sub.progress.trial - sub.plans.last_used[p, arc]))
    return p, arc, share * graph.rows.amount[p, row] * graph.weight[graph.arcs.product[arc]]


def split_on_lane(relaxation: NetworkRelaxation, node: Node, only_in_doubt: bool) -> list[Node]:
    """After an ascent: one child bans a lane, and the other its rivals. None if no lane will do.

    It takes the lane that shares most with its rivals or, if none does, the one that carries most.
    """
    network, (p, arc, flow) = relaxation.network, _recent_flows(relaxation, node)
    rows, head, lane = network.graph.demand_rows, network.graph.arcs.head, network.graph.arcs.source
    item = network.layout.customer if network.problem.single_sourcing is True else np.arange(rows)
    _, items = np.unique(p * (item.max(initial=0) + 1) + item[head[arc]], return_inverse=True)
    _, lanes = np.unique(items * len(network.arrays.lanes.site) + lane[arc], return_inverse=True)
    own, total = np.bincount(lanes, flow)[lanes], np.bincount(items, flow)[items]
    doubt = np.minimum(own, total - own)
    doubt[doubt <= tuning.SLIGHT_DOUBT * total] = 0
    if not len(arc) or (only_in_doubt and not doubt.any()):
        return []
    best = (doubt if doubt.any() else own).argmax()
    arcs = np.flatnonzero(np.isin(head, np.flatnonzero(item == item[head[arc[best]]])))
    same, places = lane[arcs] == lane[arc[best]], p[best] * len(head) + arcs
    relaxation.run.stats["lane_branches"] += 1
    state, banned = node.decisions.state, node.decisions.banned
    return [node.child(Decisions(state, np.append(banned, places[side]))) for side in (same, ~same)]
