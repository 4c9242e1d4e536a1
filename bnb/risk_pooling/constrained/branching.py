"""Where to split a node: on a site, by pseudocosts and strong branching, or on a link."""

import math

import numpy as np

from netdesign.colgen.risk_pooling.constrained.relaxation import Effort, Node, Relaxation
from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import CLOSED, OPEN
from netdesign.models.risk_pooling.design import UNSERVED
from netdesign.operations.risk_pooling.core import UNDECIDED

T = dict(reliable=1, strong=4, trials=30, step=0.1, rule=0)


class Pseudocosts:
    """(2, J) by how much closing and opening each site has raised a bound, for each unit that its X moved.

    Each worker records in a copy of its own, and they are added up between rounds.
    """

    def __init__(self, sites: int) -> None:
        self.known, self.new = np.zeros((2, 2, 2, sites))

    def record(self, site: int, side: int, moved: float, gain: float) -> None:
        self.new[:, side, site] += max(gain, 0.0) / max(moved, 0.05), 1

    def counts(self) -> Floats:
        counts: Floats = (self.known[1] + self.new[1]).min(axis=0)
        return counts

    def estimates(self, opened: Floats) -> Floats:
        gains, counts = self.known + self.new
        mean = gains.sum(axis=1, keepdims=True) / counts.sum(axis=1, keepdims=True).clip(min=1)
        rates: Floats = (gains + 0.1 * np.where(mean > 0, mean, 1.0)) / (counts + 0.1)
        return rates * [opened, 1 - opened]


class Branching:
    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation
        self.pseudocosts = Pseudocosts(relaxation.network.shape[1])

    def learn(self, node: Node) -> None:
        """From a child whose bound has been raised."""
        if node.origin is not None and node.value > -math.inf:
            site, side, moved, before = node.origin
            self.pseudocosts.record(site, side, moved, min(node.value, self._relaxation.limit) - before)
            node.origin = None

    def _children(self, node: Node, site: int, opened: float, sides: Floats) -> list[Node]:
        network, children = self._relaxation.network, []
        for side in (CLOSED, OPEN):
            child = node.child(node.decisions.with_sites(site, side), network.rounded_up(sides[side, site]))
            child.origin = site, side, abs(side - opened), node.value
            children.append(child)
        return children if opened > 0.5 else children[::-1]

    def on_site(self, node: Node, opened: Floats, sites: Ints, strong: bool) -> list[Node]:
        """Split on one of these sites. If `strong`, the likeliest are tried out, unless they have been."""
        relaxation = self._relaxation
        relaxation.run.stats["site_branches"] += 1
        sides, gap = relaxation.sides.copy(), relaxation.limit - node.value
        gains = (
            self.pseudocosts.estimates(opened) if T["rule"] == 0 else np.array([opened, 1 - opened]) * gap / 2
        )
        gains = np.maximum(gains, sides - node.value)[:, sites].clip(1e-3 * gap, gap)
        scores = gains.prod(axis=0)
        order = np.argsort(-scores, kind="stable")
        doubtful = order[: T["strong"] * strong]
        tried: dict[int, list[Node]] = {}
        for k in doubtful[self.pseudocosts.counts()[sites[doubtful]] < T["reliable"]].tolist():
            children = tried[k] = self._children(node, sites[k], opened[sites[k]], sides)
            for child in children:
                relaxation.ascend(child, Effort(T["trials"], T["step"]))
                self.learn(child)
            relaxation.run.stats["strong_branches"] += 1
            if any(map(relaxation.settled, children)):
                return children
            scores[k] = math.prod(max(child.value - node.value, 1e-3 * gap) for child in children)
        k = int(scores.argmax())
        return tried.get(k) or self._children(node, sites[k], opened[sites[k]], sides)

    def on_link(self, node: Node, rows: Ints, sites: Ints, shares: Floats) -> list[Node]:
        """Split on the link with most at stake. What is left of a row's shares goes unserved."""
        relaxation, decisions = self._relaxation, node.decisions
        network, undecided = relaxation.network, decisions.served == UNDECIDED
        keep = undecided[rows] & (decisions.state[sites] != CLOSED)
        rows, sites, shares = rows[keep], sites[keep], shares[keep]
        optional = np.flatnonzero(undecided & np.isfinite(relaxation.core.unserved))
        rest = 1 - np.bincount(rows, shares, network.rows)[optional]
        rows, sites, shares = (
            np.append(rows, optional),
            np.append(sites, 0 * optional + UNSERVED),
            np.append(shares, rest),
        )
        if len(rows):
            k = ((np.minimum(shares, 1 - shares).clip(min=0) + 1e-3) * relaxation.scale[rows]).argmax()
            row, site = int(rows[k]), int(sites[k])
        else:
            row = int(undecided.argmax())
            allowed = np.isfinite(network.lanes[row // network.shape[2], :, row % network.shape[2]])
            keys = (np.arange(len(allowed)) + 1) * network.rows + row
            allowed &= (decisions.state != CLOSED) & ~np.isin(keys, decisions.banned)
            if not allowed.any():
                node.floor = math.inf
                return []
            site = int(allowed.argmax())
        relaxation.run.stats["link_branches"] += 1
        return [node.child(decisions.without_link(row, site)), node.child(decisions.with_links(row, site))]


def pool_pseudocosts(branchings: list[Branching]) -> None:
    """Let each know what the others have learnt."""
    known = branchings[0].pseudocosts.known + sum(each.pseudocosts.new for each in branchings)
    for each in branchings:
        each.pseudocosts.known, each.pseudocosts.new[:] = known, 0.0
