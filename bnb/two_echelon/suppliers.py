"""Proving the cost of one set of centres, by branching on who stocks a product and who supplies a demand.

With penalties by product the products are independent, and each gets a tree of its own.
"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from netdesign.bnb.tree import Tree
from netdesign.colgen.two_echelon.ascent import Lagrangian
from netdesign.colgen.two_echelon.relaxation import PrimalSums, Region
from netdesign.heuristics.two_echelon.solver import Shortlist
from netdesign.heuristics.two_echelon.suppliers import improve
from netdesign.models.arrays import Bools, Floats
from netdesign.models.protocols import Evaluation
from netdesign.operations.two_echelon.network import NetworkDesign

PATIENT, HASTY = 0.03, 0.15
AIM = 1.002
"""Steps aim this far above the best plan's cost, or they would shrink to nothing as the bound nears it."""

FRACTIONAL = 0.1


@dataclass
class _Node:
    bound: float
    multipliers: Floats
    modes: Bools
    lanes: tuple[tuple[int, int, bool], ...]
    """A place, a demand, and whether it must supply it or must not."""


class _Subproblem:
    """One product, or all of them, with the centres decided. It is the problem of its own inner run."""

    def __init__(self, lagrangian: Lagrangian, start: NetworkDesign, halt: Bools) -> None:
        self._lagrangian, self._net, self._halt, opened = lagrangian, lagrangian.net, halt, start.opened
        self.plan = improve(self._net, opened, start.where, halt)
        self._usable, self.bound = self._net.usable(opened), 0.0
        modes = np.ones((*start.via.shape, 3), np.bool_)
        self._region = Region(self._net.central(opened), opened, opened, 0, len(opened), modes)
        self._multipliers = lagrangian.start(self.plan) if self.plan.cost < np.inf else np.empty(0)

    @staticmethod
    def adopt(plan: NetworkDesign) -> NetworkDesign:
        return plan

    @staticmethod
    def evaluate(plan: NetworkDesign) -> Evaluation:
        return Evaluation({"all": plan.cost})

    def _round(self, supplied: Floats, allowed: Bools) -> NetworkDesign:
        where = np.where(allowed, supplied, -1).argmax(axis=0)
        return improve(self._net, self.plan.opened, where, self._halt)

    def ascend(self, gap: float) -> None:
        """Bound the subproblem without branching."""
        for _ in range(2):
            if self.bound < (enough := self.plan.cost * (1 - gap)) < np.inf:
                found = self._lagrangian.ascend(
                    self._region, self._multipliers, enough, AIM * self.plan.cost, PATIENT
                )
                self.bound, self._multipliers = max(self.bound, found.bound), found.multipliers
                if (
                    self.bound >= enough
                    or (plan := self._round(found.shares.supplied, self._usable)).cost >= self.plan.cost
                ):
                    break
                self.plan = plan

    def branch(self, shortlist: Shortlist, gap: float, nodes: float) -> None:
        run = shortlist.run.inner(cast(Any, self))
        run.gap, run.stats = gap, Counter()
        run.offer(self.plan)
        run.prove(self.bound)

        def expand(node: _Node) -> list[_Node]:
            allowed = self._allowed(node)
            if allowed.sum() == allowed.shape[1]:
                # Every demand has its supplier, and the best feeds for those are found exactly.
                run.offer(self._round(np.zeros(allowed.shape), allowed))
                node.bound = max(node.bound, run.objective)
                return []
            lagrangian = self._lagrangian.within(allowed) if node.lanes else self._lagrangian
            region = self._region._replace(modes=node.modes)
            goals = run.cutoff, AIM * run.objective, HASTY
            found = shortlist.call(lambda: lagrangian.ascend(region, node.multipliers, *goals), allowed.size)
            node.bound, node.multipliers = max(node.bound, found.bound), found.multipliers
            if node.bound < run.cutoff:
                run.offer(self._round(found.shares.supplied, allowed))
            return [] if node.bound >= run.cutoff else self._split(node, found.shares, allowed)

        try:
            Tree[_Node](run).search(
                _Node(self.bound, self._multipliers, self._region.modes, ()), expand, nodes
            )
        finally:
            self.plan, self.bound = run.design, run.bound
            shortlist.run.stats["supplier_nodes"] += run.stats["nodes"]

    def _allowed(self, node: _Node) -> Bools:
        allowed = self._usable.copy()
        for place, demand, must in node.lanes:
            allowed[:, demand] &= (np.arange(len(allowed)) == place) == must
        return allowed

    def _split(self, node: _Node, shares: PrimalSums, allowed: Bools) -> list[_Node]:
        """On a centre's mode for a product if one is fractional, and otherwise on a lane."""
        fractionality = np.minimum(shares.modes, 1 - shares.modes)
        if fractionality.max() > FRACTIONAL:
            k, j, mode = np.unravel_index(fractionality.argmax(), fractionality.shape)
            sides = [node.modes.copy(), node.modes.copy()]
            for must, side in enumerate(sides):
                side[k, j] &= (np.arange(3) == mode) == must
            return [replace(node, modes=side) for side in sides]
        likely = np.where(allowed, shares.supplied, -1)
        stake = (
            np.abs(1 - likely.max(axis=0)) + np.sort(likely, axis=0)[-2].clip(min=0) + 0.01
        ) * self._lagrangian.sizes
        demand = int(np.where(allowed.sum(axis=0) > 1, stake, -1).argmax())
        place = int(likely[:, demand].argmax())
        return [replace(node, lanes=(*node.lanes, (place, demand, must))) for must in (False, True)]


class SetProof:
    """The best plan and the bound for one set of centres."""

    def __init__(self, shortlist: Shortlist, lagrangians: list[Lagrangian], start: NetworkDesign) -> None:
        """`lagrangians` has one for each product, or one for all."""
        self._list, self._start = shortlist, start
        self._fixed = shortlist.net.fixed[start.opened].sum()
        wheres = np.split(
            start.where, np.cumsum([len(lagrangian.net.mean) for lagrangian in lagrangians])[:-1]
        )
        starts = [
            replace(start, where=w, via=via)
            for w, via in zip(wheres, np.split(start.via, len(lagrangians)), strict=True)
        ]
        self._subproblems = shortlist.map(
            lambda pair: _Subproblem(*pair, shortlist.halt), zip(lagrangians, starts, strict=True)
        )

    @property
    def bound(self) -> float:
        return float(self._fixed + sum(subproblem.bound for subproblem in self._subproblems))

    @property
    def cost(self) -> float:
        return float(self._fixed + sum(subproblem.plan.cost for subproblem in self._subproblems))

    def _offer(self) -> None:
        where, via = (
            np.concatenate([getattr(subproblem.plan, n) for subproblem in self._subproblems])
            for n in ("where", "via")
        )
        self._list.add(NetworkDesign(self.cost, self._start.opened, where, via))

    def ascend(self, gap: float) -> None:
        self._list.map(lambda subproblem: subproblem.ascend(gap), self._subproblems)
        self._offer()

    def branch(self, gap: float, enough: float, work: float) -> None:
        """Search their trees, the widest gap first, until the set's is closed or its bound is `enough`.

        A tree may take `work` over its number of demands in nodes.
        """
        try:
            for subproblem in sorted(
                self._subproblems, key=lambda subproblem: subproblem.bound - subproblem.plan.cost
            ):
                if self.bound >= min(enough, self.cost * (1 - gap)) or self._list.run.stopped:
                    break
                subproblem.branch(self._list, gap, work / max(len(subproblem.plan.where), 1))
        finally:
            self._offer()
