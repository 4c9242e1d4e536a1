"""Proving the cost of one set of centres, by branching on who stocks a product and who supplies a demand.

With penalties by product the products are independent, and each gets a tree of its own. A penalty by
customer ties them into one tree, which has a tighter bound and a further local search.
"""

import math
import operator
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np

from netdesign.bnb.parallel import SHORTEST_ROUND, ParallelSearch
from netdesign.bnb.tree import Tree
from netdesign.colgen.two_echelon.ascent import Ascent, Lagrangian
from netdesign.colgen.two_echelon.decomposition import COLD, WARM, Decomposition
from netdesign.colgen.two_echelon.relaxation import PrimalSums, Region
from netdesign.engines.run import Run
from netdesign.heuristics.two_echelon.customers import improve_customers
from netdesign.heuristics.two_echelon.solver import Shortlist
from netdesign.heuristics.two_echelon.suppliers import improve
from netdesign.models.arrays import Bools, Floats
from netdesign.models.protocols import Evaluation
from netdesign.operations.two_echelon.network import NetworkDesign

PATIENT, HASTY = 0.03, 0.15
"""An ascent ends when a window closes less than this share of its gap: at a tree's root, and below."""

AIM = 1.002
"""Steps aim this far above the best plan's cost, or they would shrink to nothing as the bound nears it."""

FRACTIONAL, LEAST_DOUBT = 0.1, 0.01
"""A mode is branched on if it is further than this from whole. Every demand is in at least this much
doubt."""

ROUNDING = 1e-12
"""The share by which sums of the same costs may differ."""


@dataclass
class _Node:
    bound: float
    multipliers: Floats
    modes: Bools
    lanes: tuple[tuple[int, int, bool], ...]
    """A place, a demand, and whether it must supply it or must not."""


class _Subproblem:
    """One product, with the centres decided. It is the problem of its own inner run."""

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

    def _bound(self, node: _Node, allowed: Bools, cutoff: float, cost: float) -> Ascent:
        lagrangian = self._lagrangian.within(allowed) if node.lanes else self._lagrangian
        region = self._region._replace(modes=node.modes)
        return lagrangian.ascend(region, node.multipliers, cutoff, AIM * cost, HASTY)

    def ascend(self, gap: float, enough: float) -> None:
        """Bound the subproblem without branching, to the gap or to a bound that is `enough`."""
        for _ in range(2):
            if self.bound < (cutoff := min(self.plan.cost * (1 - gap), enough)) and self.plan.cost < np.inf:
                found = self._lagrangian.ascend(
                    self._region, self._multipliers, cutoff, AIM * self.plan.cost, PATIENT
                )
                self.bound, self._multipliers = max(self.bound, found.bound), found.multipliers
                if (
                    self.bound >= cutoff
                    or (plan := self._round(found.shares.supplied, self._usable)).cost >= self.plan.cost
                ):
                    break
                self.plan = plan

    def branch(self, shortlist: Shortlist, gap: float, enough: float, nodes: float) -> None:
        run = shortlist.run.inner(cast(Any, self))
        run.gap, run.stats = gap, Counter()
        run.offer(self.plan)
        run.prove(self.bound)
        try:
            self._search(
                shortlist,
                Tree(run, [_Node(self.bound, self._multipliers, self._region.modes, ())]),
                enough,
                nodes,
            )
        finally:
            self.plan, self.bound = run.design, run.bound
            shortlist.run.stats["supplier_nodes"] += run.stats["nodes"]

    def _search(self, shortlist: Shortlist, tree: Tree[_Node], enough: float, nodes: float) -> None:
        def expand(node: _Node) -> list[_Node]:
            return shortlist.call(partial(self._expand, node, tree.run, enough), self._usable.size)

        tree.resume(expand, lambda: tree.run.stats["nodes"] < nodes)

    def _expand(self, node: _Node, run: Run, enough: float) -> list[_Node]:
        allowed = self._allowed(node)
        if allowed.sum() == allowed.shape[1]:
            # Every demand has its supplier, and the best feeds for those are found exactly.
            run.offer(self._round(np.zeros(allowed.shape), allowed))
            node.bound = max(node.bound, run.objective)
            return []
        found = self._bound(node, allowed, min(run.cutoff, enough), run.objective)
        node.bound, node.multipliers = max(node.bound, found.bound), found.multipliers
        if node.bound < min(run.cutoff, enough):
            run.offer(self._round(found.shares.supplied, allowed))
        return [] if node.bound >= min(run.cutoff, enough) else self._split(node, found.shares, allowed)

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
            np.abs(1 - likely.max(axis=0)) + np.sort(likely, axis=0)[-2].clip(min=0) + LEAST_DOUBT
        ) * self._lagrangian.sizes
        demand = int(np.where(allowed.sum(axis=0) > 1, stake, -1).argmax())
        place = int(likely[:, demand].argmax())
        return [replace(node, lanes=(*node.lanes, (place, demand, must))) for must in (False, True)]


@dataclass
class _Worker:
    """Each node counts as the work of the shortest round."""

    split: Callable[[_Node, Run], list[_Node]]
    work: float = 0.0

    def expand(self, node: _Node, run: Run) -> list[_Node]:
        self.work += SHORTEST_ROUND
        return self.split(node, run)


class _TiedSubproblem(_Subproblem):
    """All products, under a penalty by customer. It turns to the decomposition where it must."""

    _decomposition: Decomposition | None = None

    def _search(self, shortlist: Shortlist, tree: Tree[_Node], enough: float, nodes: float) -> None:
        """Its nodes are long enough for several workers."""
        expand = partial(self._expand, enough=enough)
        search = ParallelSearch(
            tree, lambda _: _Worker(expand), execute=partial(shortlist.map, operator.call)
        )
        search.solve(lambda: tree.run.stats["nodes"] < nodes)

    def _round(self, supplied: Floats, allowed: Bools) -> NetworkDesign:
        where = np.where(allowed, supplied, -1).argmax(axis=0)
        return improve_customers(self._net, self.plan.opened, where, self._halt)

    def _bound(self, node: _Node, allowed: Bools, cutoff: float, cost: float) -> Ascent:
        if self._decomposition is None:
            return super()._bound(node, allowed, cutoff, cost)
        region = self._region._replace(modes=node.modes)
        return self._decomposition.within(allowed).ascend(region, node.multipliers, cutoff, cost, WARM)

    def ascend(self, gap: float, enough: float) -> None:
        super().ascend(gap, enough)
        if self.bound < (cutoff := min(self.plan.cost * (1 - gap), enough)) and self.plan.cost < np.inf:
            self._decomposition = Decomposition(self._lagrangian, self.plan.opened, self._halt)
            start = self._decomposition.start(self._multipliers)
            found = self._decomposition.ascend(self._region, start, cutoff, self.plan.cost, COLD)
            self.bound, self._multipliers = max(self.bound, found.bound), found.multipliers
            self.plan = min(self.plan, self._round(found.shares.supplied, self._usable), key=lambda p: p.cost)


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
        kind = _TiedSubproblem if len(shortlist.net.lateness) else _Subproblem
        self._subproblems = shortlist.map(
            lambda pair: kind(*pair, shortlist.halt), zip(lagrangians, starts, strict=True)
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

    def _share(self, enough: float) -> float:
        """Of a bound that is enough for the set, what its subproblem needs. Several have no fixed shares."""
        return float(enough * (1 + ROUNDING) - self._fixed) if len(self._list.net.lateness) else math.inf

    def ascend(self, gap: float, enough: float = math.inf) -> None:
        """Bound the set without branching, until its gap is closed or its bound is `enough`."""
        self._list.map(lambda subproblem: subproblem.ascend(gap, self._share(enough)), self._subproblems)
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
                nodes = work / max(len(subproblem.plan.where), 1)
                subproblem.branch(self._list, gap, self._share(enough), nodes)
        finally:
            self._offer()
