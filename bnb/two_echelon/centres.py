"""Branch-and-bound over the open centres of a two-echelon network."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from netdesign.bnb.tree import Tree
from netdesign.bnb.two_echelon.suppliers import AIM, ROUNDING, SetProof
from netdesign.colgen.two_echelon.ascent import Ascent, Lagrangian
from netdesign.colgen.two_echelon.relaxation import Region
from netdesign.engines.run import Run
from netdesign.heuristics.two_echelon.centres import CentreMoves
from netdesign.heuristics.two_echelon.solver import EchelonSolver, Shortlist
from netdesign.models.arrays import Bools, Floats, check_positive
from netdesign.models.protocols import CLOSED, OPEN

PATIENCE, LEAST_AIM = 0.15, 1.02
"""An ascent ends when a window closes less of its gap. It aims at least this far above its node's bound."""

LIKELY_STAKE, LEAST_STAKE, LEAST_FIXED = 0.1, 0.01, 1e-3
"""Closing a likely centre, or opening a costly one, is what raises the bound. So a centre's doubt is raised
by this share of its X and by this much, and its fixed cost by this share of the best cost."""

WORK, MORE_WORK = 300_000, 4
"""Nodes times demands, for one tree over suppliers; and how many times more it gets on each return."""

MARGIN = 0.9
"""A set is proven to this share of the gap, which leaves room for rounding."""

POLISH_GAP, POLISH_WORK, POLISHED = 1e-7, 5_000, 2
"""Whatever gap was asked for, this many of the best sets get a short search at this one."""


@dataclass(frozen=True, kw_only=True)
class CentreSearch(EchelonSolver):
    """Branch on centres, with a Lagrangian bound at each node and local search for designs.

    It proves its gap for the best design and for the list of alternatives: no set of centres that is left out
    beats the last one listed by more than the gap. The settings are `alternatives`, and:

    Attributes
    ----------
    effort
        Scales the nodes that the suppliers of one set of centres may take. Without a time limit the search
        gives up there, with status "feasible" and a true bound. With one, it goes on until the deadline.
    """

    name: ClassVar[str] = "centre-search"

    effort: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive("effort", self.effort)

    def improve(self, shortlist: Shortlist, run: Run) -> None:
        tree = _CentreTree(shortlist, WORK * self.effort)
        run.unfinished = True
        try:
            tree.solve()
            run.amend_record()
        finally:
            run.unfinished = False
            if not tree.complete and run.proven:
                run.note("the best design is proven, but the list of alternatives is not")


@dataclass
class _Node:
    bound: float
    must_open: Bools
    may_open: Bools
    multipliers: Floats
    shares: Floats | None = None
    """How far each centre is open in the relaxation."""
    proof: SetProof | None = None
    work: float = 0.0


class _CentreTree(Tree[_Node]):
    def __init__(self, shortlist: Shortlist, work: float) -> None:
        super().__init__(shortlist.run)
        self._list, self._work, net = shortlist, work, shortlist.net
        self._moves, self._lagrangian = CentreMoves(shortlist), Lagrangian(net, shortlist.halt)
        parts = (
            [net._replace(fixed=0 * net.fixed)] if len(net.lateness) else map(net.only, range(len(net.terms)))
        )
        self._lagrangians = [Lagrangian(part, shortlist.halt) for part in parts]
        self._modes = np.ones((*net.terms.shape[:2], 3), np.bool_)
        self._gap, self.complete = MARGIN * self._run.gap, False

    @property
    def _enough(self) -> float:
        return self._list.last_cost * (1 - self._gap)

    def prunable(self, node: _Node) -> bool:
        return node.bound >= self._enough

    def settle(self, node: _Node, children: Sequence[_Node]) -> None:
        """Children are bounded as they are made, so their ascents come before their parent in the trace."""
        run, number = self._run, self._run.stats["nodes"]
        super().settle(node, children)
        bound = min((child.bound for child in children), default=node.bound)
        run.record(number, bound=bound, phase="node")

    def solve(self) -> None:
        shortlist, run = self._list, self._run
        self._moves.descend(shortlist.plans[0])
        root = _Node(0.0, shortlist.must_open, shortlist.may_open, self._lagrangian.start(shortlist.plans[0]))
        self.search(root, lambda node: self._by_central(node) if node is root else self._expand(node))
        self.complete = not run.stopped and self._gap <= run.gap
        if MARGIN * run.gap > POLISH_GAP:
            self._moves.descend(shortlist.plans[0])
            for plan in list(shortlist.plans[:POLISHED]):
                (proof := SetProof(shortlist, self._lagrangians, plan)).ascend(POLISH_GAP)
                proof.branch(POLISH_GAP, run.objective, POLISH_WORK)

    def _by_central(self, root: _Node) -> list[_Node]:
        """One child for each central centre, and one for none."""
        first, places = self._list.net.first_regional, np.arange(len(root.must_open))
        children = []
        for central in np.flatnonzero(root.may_open[:first]).tolist():
            kept = (places == 0) | (places == central)
            if (root.must_open[:first] <= kept[:first]).all():
                children.append(
                    replace(
                        root,
                        must_open=root.must_open | kept,
                        may_open=root.may_open & (kept | (places >= first)),
                    )
                )
        return self._bounded(children)

    def _expand(self, node: _Node) -> list[_Node]:
        if self.prunable(node):
            return []
        free = node.may_open & ~node.must_open
        if node.shares is None or not free.any():
            return self._settle(node)
        likely = node.must_open | (free & (node.shares > 0.5))
        best = self._list.plans[0]
        self._moves.try_sets([likely], best)
        if self._list.plans[0] is not best:
            self._moves.descend(self._list.plans[0])
        doubt = np.minimum(node.shares, 1 - node.shares) + LIKELY_STAKE * node.shares + LEAST_STAKE
        stake = doubt * (self._list.net.fixed + LEAST_FIXED * best.cost)
        chosen = np.arange(len(free)) == np.where(free, stake, -1).argmax()
        return self._bounded(
            [
                replace(node, may_open=node.may_open & ~chosen),
                replace(node, must_open=node.must_open | chosen),
            ]
        )

    def _bounded(self, nodes: list[_Node]) -> list[_Node]:
        """Bound siblings side by side, and fix their regional centres."""
        possible, regional = (
            [node for node in nodes if self._tighten(node)],
            slice(self._list.net.first_regional, None),
        )
        for node, found in zip(possible, self._list.map(self._ascend, possible), strict=True):
            self._run.stats["ascent_steps"] += found.steps
            node.bound, node.multipliers, node.shares = (
                max(node.bound, found.bound),
                found.multipliers,
                found.shares.opened,
            )
            self._run.record(bound=node.bound, phase="ascent", trials=found.steps)
            if found.excluded < math.inf:
                self.exclude(found.excluded)
                node.must_open, node.may_open = node.must_open.copy(), node.may_open.copy()
                node.must_open[regional], node.may_open[regional] = (
                    found.state[regional] == OPEN,
                    found.state[regional] != CLOSED,
                )
                self._tighten(node)
        return nodes

    def _tighten(self, node: _Node) -> bool:
        """Decide the centres that the counts leave no choice about. Returns whether the node has a design."""
        shortlist, net, first = self._list, self._list.net, self._list.net.first_regional
        must, may = node.must_open[first:].sum(), node.may_open[first:].sum()
        node.may_open = node.must_open if must == shortlist.most else node.may_open
        node.must_open = node.may_open if may == shortlist.fewest else node.must_open
        if must > shortlist.most or may < shortlist.fewest or not net.usable(node.may_open).any(axis=0).all():
            node.bound = math.inf
        return node.bound < math.inf

    def _ascend(self, node: _Node) -> Ascent:
        shortlist, limits = self._list, (self._list.fewest, self._list.most, self._modes)
        region = Region(shortlist.net.central(node.must_open), node.must_open, node.may_open, *limits)
        target = AIM * max(shortlist.plans[-1].cost, LEAST_AIM * node.bound)
        return self._lagrangian.ascend(region, node.multipliers, self._enough, target, PATIENCE)

    def _settle(self, node: _Node) -> list[_Node]:
        """Take one set of centres a step on: bounds first, then trees. If not done, it waits again."""
        shortlist, run = self._list, self._run
        if node.proof is None:
            start = shortlist.find(node.must_open) or replace(shortlist.plans[0], opened=node.must_open)
            node.proof = SetProof(shortlist, self._lagrangians, start)
            node.proof.ascend(self._gap, self._enough)
            run.stats["sets_bounded"] += 1
        else:
            node.work = MORE_WORK * node.work or self._work
            node.proof.branch(self._gap, self._enough, node.work)
        node.bound = max(node.bound, node.proof.bound)
        if node.bound >= min(self._enough, node.proof.cost * (1 - self._gap) * (1 - ROUNDING)):
            return []
        if node.work and run.time_limit == math.inf:
            # No set that waits has a lower bound, so proving those more closely would gain nothing.
            self._gap = max(self._gap, 1 - node.bound / node.proof.cost)
            return []
        return [node]
