"""Branch-and-price for risk pooling."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from netdesign.bnb.tree import Tree
from netdesign.colgen.generation import Generation, MasterSolver
from netdesign.colgen.lagrangian import PATIENT, Relaxation
from netdesign.colgen.master import MasterSolution, fractional
from netdesign.colgen.part import Part
from netdesign.engines.backend import Backend
from netdesign.engines.run import Run
from netdesign.heuristics.network import CLOSED, FREE, OPEN
from netdesign.models.arrays import Floats
from netdesign.models.risk_pooling import RiskPoolingProblem

HASTY = 0.2
"""Below the root an ascent gives up this much sooner than a `PATIENT` one: a split gains more."""

CLEARLY_FRACTIONAL = 0.1
"""How far from 0 and 1 the ascent's estimate of an X must be to branch on it without the master."""


@dataclass(frozen=True, kw_only=True)
class BranchAndPrice(MasterSolver):
    """Column generation in a best-first tree, branching on sites and then on site-customer links.

    It ends with the gap proven unless it is stopped. The settings are those of `MasterSolver`, and:

    Attributes
    ----------
    early_branching
        Where the dual warm start already shows a fractional site, branch on it without solving the master.
    """

    name: ClassVar[str] = "branch-and-price"

    early_branching: bool = True

    def search(self, problem: RiskPoolingProblem, run: Run) -> None:
        backend = Backend(self.backend, run)
        tree: Tree[Part] = Tree(run)
        relaxation = Relaxation(problem, self, run, tree.prove)
        tree.search(relaxation.root, _Expansion(self, relaxation, Generation(relaxation, self, backend)))


@dataclass
class _Expansion:
    """Bounds a node and splits it."""

    settings: BranchAndPrice
    relaxation: Relaxation
    generation: Generation

    def __call__(self, part: Part) -> list[Part]:
        settings, relaxation, run = self.settings, self.relaxation, self.relaxation.run
        at_root = part is relaxation.root
        if settings.dual_warm_start:
            estimate = relaxation.ascend(part, PATIENT if at_root else HASTY)
            if relaxation.settled(part):
                return []
            if settings.early_branching and (children := self._on_site(part, estimate, CLEARLY_FRACTIONAL)):
                return children

        # A fractional solution below the cutoff shows that more columns cannot close the node.
        solution = self.generation.solve(part, lambda lp: not at_root and lp.value < run.cutoff and not lp.integral)
        if solution is not None and at_root and settings.integer_master and not relaxation.settled(part):
            self.generation.solve_integer(part, solution)
        if solution is None or relaxation.settled(part):
            return []
        return self._on_site(part, solution.open, 1e-6) or self._on_link(part, solution) or self._on_any(part)

    def _on_site(self, part: Part, opened: Floats, least: float) -> list[Part]:
        doubt = np.where(part.restrictions.state == FREE, np.minimum(opened, 1 - opened), 0.0)
        if doubt.max() <= least:
            return []
        site = int(doubt.argmax())
        self.relaxation.run.stats["site_branches"] += 1
        return [part.child(part.restrictions.with_sites(site, value)) for value in (CLOSED, OPEN)]

    def _on_link(self, part: Part, solution: MasterSolution) -> list[Part]:
        net, restrictions = self.relaxation.network.arrays, part.restrictions
        rows, sites, weights = solution.links()
        usable = fractional(weights) & (restrictions.state[sites] != CLOSED) & (net.own[sites] != rows % net.mean.shape[1])
        if not usable.any():
            return []
        k = np.where(usable, np.minimum(weights, 1 - weights) * self.relaxation.scale.ravel()[rows], 0.0).argmax()
        p, i = divmod(int(rows[k]), net.mean.shape[1])
        link = (p, int(sites[k]), i)
        self.relaxation.run.stats["link_branches"] += 1
        sides = (restrictions.without_link(link), restrictions.with_link(link, net))
        return [part.child(side) for side in sides if side is not None]

    def _on_any(self, part: Part) -> list[Part]:
        return []
