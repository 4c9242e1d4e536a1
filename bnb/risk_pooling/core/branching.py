"""Where to split a node: on a site, by pseudocosts and strong branching, or on a link."""

import math

import numpy as np

from netdesign.colgen.risk_pooling.core.node import Node, Origin, Usage
from netdesign.colgen.risk_pooling.core.relaxation import Effort, Relaxation
from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import CLOSED, OPEN
from netdesign.models.risk_pooling.design import UNSERVED
from netdesign.operations.risk_pooling.core import UNDECIDED

CANDIDATES, RELIABLE = 4, 1
"""Of so many best candidates, both sides get a short ascent, until they have been seen this often."""

LEAST_GAIN = 1e-3
"""In a score, a side counts as closing at least this share of the gap."""


class Branching:
    """Its pseudocosts tell by how much closing and opening each site has raised a bound, per unit of X."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation
        self.shared, self.own = np.zeros((2, 2, 2, relaxation.network.shape[1]))
        """The sum of the gains and their number, by side and site: from all workers, and its own since."""

    def learn(self, node: Node) -> None:
        """From a child whose bound has been raised."""
        if node.origin is not None and node.value > -math.inf:
            site, side, moved, before = node.origin
            gain = max(min(node.value, self._relaxation.limit) - before, 0.0)
            self.own[:, side, site] += gain / max(moved, 0.05), 1
            node.origin = None

    def _children(self, node: Node, site: int, opened: float, sides: Floats) -> list[Node]:
        """The likelier comes last, so that the tree takes it first."""
        rounded_up, children = self._relaxation.network.rounded_up, []
        for side in (CLOSED, OPEN) if opened > 0.5 else (OPEN, CLOSED):
            origin = Origin(site, side, abs(side - opened), node.value)
            children.append(
                node.child(node.decisions.with_sites(site, side), rounded_up(sides[side, site]), origin)
            )
        return children

    def on_site(self, node: Node, opened: Floats, sites: Ints, strong: Effort | None) -> list[Node]:
        """Split on one of these sites, after `Relaxation.conclude`. `strong` is the ascent that tries one."""
        relaxation, (sums, counts) = self._relaxation, self.shared + self.own
        relaxation.run.stats["site_branches"] += 1
        sides, gap = relaxation.sides.copy(), relaxation.limit - node.value
        # A site that has not been seen is taken to be like the others.
        mean = sums.sum(axis=1, keepdims=True) / counts.sum(axis=1, keepdims=True).clip(min=1)
        rates = (sums + 0.1 * np.where(mean > 0, mean, gap / 2)) / (counts + 0.1)
        gains = np.maximum(rates * [opened, 1 - opened], sides - node.value)[:, sites] / gap
        scores, tried = gains.clip(LEAST_GAIN, 1).prod(axis=0), {}
        for k in np.argsort(-scores, kind="stable")[:CANDIDATES].tolist():
            if strong is not None and counts[:, sites[k]].min() < RELIABLE:
                children = tried[k] = self._children(node, sites[k], opened[sites[k]], sides)
                for child in children:
                    relaxation.ascend(child, strong)
                    self.learn(child)
                relaxation.run.stats["strong_branches"] += 1
                if any(map(relaxation.settled, children)):
                    return children
                scores[k] = math.prod(max((child.value - node.value) / gap, LEAST_GAIN) for child in children)
        k = int(scores.argmax())
        return tried.get(k) or self._children(node, sites[k], opened[sites[k]], sides)

    def on_link(self, node: Node, usage: Usage) -> list[Node]:
        """Split on the link with most at stake. What is left of a row's shares goes unserved."""
        relaxation, decisions = self._relaxation, node.decisions
        undecided = decisions.served == UNDECIDED
        rows, sites, shares = (
            each[undecided[usage.rows] & (decisions.state[usage.sites] != CLOSED)] for each in usage
        )
        optional = np.flatnonzero(np.isfinite(relaxation.trials.core.unserved))
        shares = np.append(shares, 1 - np.bincount(rows, shares, len(undecided))[optional])
        rows, sites = np.append(rows, optional), np.append(sites, np.full(len(optional), UNSERVED))
        if not len(rows):
            sites = self._allowed(node, row := int(undecided.argmax()))
            rows, shares = np.full(len(sites), row), np.zeros(len(sites))
        if not len(rows):
            node.floor = math.inf
            return []
        stakes = (np.minimum(shares, 1 - shares).clip(min=0) + LEAST_GAIN) * relaxation.trials.scale[rows]
        possible = relaxation.network.arrays.weight.sum(axis=1) > 0
        # A scenario that cannot happen needs only to be feasible, and comes last.
        k = np.lexsort((stakes, possible[rows // relaxation.network.shape[2]]))[-1]
        relaxation.run.stats["link_branches"] += 1
        link = int(rows[k]), int(sites[k])
        return [node.child(decisions.without_link(*link)), node.child(decisions.with_link(*link))]

    def _allowed(self, node: Node, row: int) -> Ints:
        """The sites that the node's decisions leave to a row."""
        network, (p, i) = self._relaxation.network, divmod(row, self._relaxation.network.shape[2])
        sites = np.flatnonzero(np.isfinite(network.lanes[p, :, i]) & (node.decisions.state != CLOSED))
        return sites[~np.isin((sites + 1) * network.rows + row, node.decisions.banned)]


def pool_pseudocosts(branchings: list[Branching]) -> None:
    """Let each know what the others have learnt."""
    shared = branchings[0].shared + sum(each.own for each in branchings)
    for each in branchings:
        each.shared, each.own[:] = shared, 0.0
