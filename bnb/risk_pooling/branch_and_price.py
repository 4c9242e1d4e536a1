"""Branch-and-price for risk pooling."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from netdesign.bnb.risk_pooling.core.search import Search
from netdesign.bnb.risk_pooling.scenarios import solve_apart
from netdesign.bnb.tree import Tree
from netdesign.colgen.master import WHOLE, MasterSolution, fractional
from netdesign.colgen.risk_pooling.generation import Generation, MasterSolver
from netdesign.colgen.risk_pooling.lagrangian import PATIENT, Relaxation
from netdesign.colgen.risk_pooling.node import Node
from netdesign.engines.backend import Backend
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.models.risk_pooling import RiskPoolingProblem
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork

HASTY = 0.2
"""Below the root an ascent gives up this much sooner than a `PATIENT` one: a split gains more."""

HARD = 50
"""After this many nodes, each also takes a step of iterated local search."""


@dataclass(frozen=True, kw_only=True)
class BranchAndPrice(MasterSolver):
    """Lagrangian bounds or column generation in a best-first tree, branching on sites and then on links.

    It ends with the gap proven unless it is stopped. The settings are those of `MasterSolver`, and:

    Attributes
    ----------
    early_branching
        Branch on what the dual warm start shows to be fractional, without solving the master.
    """

    name: ClassVar[str] = "branch-and-price"

    early_branching: bool = True

    def search(self, problem: RiskPoolingProblem, run: Run) -> None:
        if problem.constrained or (self.dual_warm_start and self.early_branching):
            Search(self, ConstrainedNetwork(problem), run, Backend(self.backend, run).program).solve()
        else:
            _Search(self, Backend(self.backend, run), problem, run).solve()
        if run.proven and run.design is not None and not run.stats["engine_solves"]:
            run.notes.append("Lagrangian bounds proved the gap, so no LP was solved")


class _Search:
    """One tree that solves the master at its nodes, for a problem without constraints."""

    def __init__(
        self, settings: BranchAndPrice, backend: Backend, problem: RiskPoolingProblem, run: Run
    ) -> None:
        self._settings, self._backend, self._run = settings, backend, run
        self._tree: Tree[Node] = Tree(run)
        self._relaxation = Relaxation(problem, settings, run, self._tree.prove)
        self._generation = Generation(self._relaxation, settings, backend)
        self._net = self._relaxation.network.arrays

    def solve(self) -> None:
        self._tree.search(self._relaxation.root, self._expand)

    def _expand(self, node: Node) -> list[Node]:
        settings, relaxation, run = self._settings, self._relaxation, self._run
        at_root = node is relaxation.root
        if run.stats["nodes"] > HARD:
            relaxation.search.perturb()
        if settings.dual_warm_start:
            relaxation.ascend(node, PATIENT if at_root else HASTY)
            if relaxation.settled(node):
                return []

        # A fractional solution below the cutoff shows that more columns cannot close the node.
        solution = self._generation.solve(node, lambda lp: lp.value < run.cutoff and not lp.integral)
        if solution is not None and at_root and settings.integer_master and not relaxation.settled(node):
            self._generation.solve_integer(node, solution)
        if solution is None or relaxation.settled(node):
            return []
        return self._on_site(node, solution.open, WHOLE) or self._on_assignment(node, solution)

    def _on_site(self, node: Node, opened: Floats, least: float) -> list[Node]:
        """Split on the free site whose X is nearest to a half, if it is further than `least` from whole."""
        fractionality = np.where(node.restrictions.state == FREE, np.minimum(opened, 1 - opened), -np.inf)
        if fractionality.max() <= least:
            return []
        self._run.stats["site_branches"] += 1
        return [
            node.child(node.restrictions.with_sites(int(fractionality.argmax()), value))
            for value in (CLOSED, OPEN)
        ]

    def _on_assignment(self, node: Node, solution: MasterSolution) -> list[Node]:
        """Split a node whose X is whole."""
        rows, sites, weights = solution.links()
        scenarios, customers = np.divmod(rows, self._net.weight.shape[1])
        split = fractional(weights) & (self._net.own[sites] != customers)
        if len(set(scenarios[split].tolist())) > 1:
            # Links in several scenarios would multiply each other's nodes. Decide the sites instead.
            return self._on_site(node, solution.open, -1.0) or self._apart(node)
        if not split.any():
            return []
        stake = np.minimum(weights, 1 - weights) * self._relaxation.scale.ravel()[rows]
        k = np.where(split, stake, 0.0).argmax()
        link = (int(scenarios[k]), int(sites[k]), int(customers[k]))
        self._run.stats["link_branches"] += 1
        sides = (node.restrictions.without_link(link), node.restrictions.with_link(link, self._net))
        return [node.child(side) for side in sides if side is not None]

    def _apart(self, node: Node) -> list[Node]:
        def search(scenario: RiskPoolingProblem, inner: Run) -> None:
            _Search(self._settings, self._backend, scenario, inner).solve()

        solve_apart(node, self._relaxation, search, self._tree.prove)
        return []
