"""Bounding and splitting nodes. Several workers can do so at once, as they share nothing that changes."""

import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from netdesign.bnb.risk_pooling.core.branching import Branching
from netdesign.bnb.risk_pooling.core.scenarios import Apart
from netdesign.bnb.risk_pooling.core.subtree import LAST_STEP, search_subtree, suits
from netdesign.bnb.tree import Tree
from netdesign.colgen.master import MasterSolution
from netdesign.colgen.risk_pooling.core.generation import Generation
from netdesign.colgen.risk_pooling.core.node import Node, Usage
from netdesign.colgen.risk_pooling.core.relaxation import Effort, Relaxation
from netdesign.colgen.risk_pooling.core.rounding import Rounding
from netdesign.colgen.risk_pooling.core.settings import MasterSettings
from netdesign.engines.program import Program
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats
from netdesign.models.protocols import OPEN
from netdesign.operations.risk_pooling.core import UNDECIDED
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork

UNDER_CAPACITIES, UNDER_COVERAGE, THEIR_STRONG = (
    Effort(120, 0.4, fineness=5.0),
    Effort(60, 0.15),
    Effort(30, 0.1),
)
"""Room or coverage gets dearer for many customers at once, which takes long steps. The last is to probe."""

TRIALS, STEP_BY_GAP, STEPS = 40, 0.3, (0.012, 0.15)
"""Any other node's first step is this many times its gap over the cost in question, within these limits.
Longer steps would lose what the parent's duals know."""

ROUNDING_SHARE = 0.2
"""Of a worker's work, where rounding takes a search."""

MOST_ASCENTS = 4
"""A node gets another, finer ascent while the last one closed more of its gap than it left."""

NODE_WORK, SCENARIO_WORK = 3e5, 5e6
"""What a node costs in Python, and the stretch that a scenario's tree gets at a time."""

FIRST_NODES = 10
"""A worker's first nodes get strong branching. After those, plain problems go on in one kernel."""

FIRST_SWEEPS = 200
"""Of annealing, for a scenario's first design."""


class Settings(MasterSettings, Protocol):
    """See `BranchAndPrice`."""

    @property
    def early_branching(self) -> bool: ...


class Worker:
    def __init__(
        self,
        network: ConstrainedNetwork,
        settings: Settings,
        run: Run,
        program: Callable[[], Program],
        number: int,
    ) -> None:
        self.network, self.settings, self._program, self._number = network, settings, program, number
        self.rng = np.random.default_rng([run.seed, number])
        self.relaxation = Relaxation(network, settings, run)
        self.rounding = Rounding(self.relaxation, settings, self.rng, program)
        self.generation = Generation(self.relaxation, self.rounding, settings, program)
        self.branching = Branching(self.relaxation)
        self._by_scenario: dict[int, Worker] = {}
        self._proving, self._expanded, self._step = True, 0, LAST_STEP
        self._by_ascent = settings.dual_warm_start and settings.early_branching
        self._fixing = settings.fix_closed and settings.fix_open

    @property
    def run(self) -> Run:
        return self.relaxation.run

    @property
    def work(self) -> float:
        return (
            self.relaxation.work + self.rounding.work + sum(each.work for each in self._by_scenario.values())
        )

    def serve(self, run: Run) -> None:
        """Work for this run from now on."""
        self.relaxation.run = run

    def explore(self, tree: Tree[Any], work: float, proving: bool = True) -> None:
        """Expand a tree's nodes for about this much work. Unless `proving`, it seeks only designs."""
        self.serve(tree.run)
        self._proving, end = proving, self.work + work
        tree.resume(self._expand, lambda: self.work < end)

    def _expand(self, node: Node | Apart) -> list[Node] | list[Apart]:
        relaxation = self.relaxation
        relaxation.spend(NODE_WORK)
        if isinstance(node, Apart):
            return self._advance(node)
        self._expanded += 1
        if self._expanded > FIRST_NODES and self._by_ascent and self._fixing and suits(self.network, node):
            left, self._step = search_subtree(node, relaxation, self.rounding.assigner, self._step)
            return left
        effort = self._efforts(node)[0]
        for _ in range(MOST_ASCENTS if self.settings.dual_warm_start and not relaxation.settled(node) else 0):
            before = max(node.value, node.floor)
            relaxation.ascend(node, effort)
            if relaxation.settled(node) or node.value - before < relaxation.limit - node.value:
                break
            effort = effort._replace(step=effort.step / 3)
        self.branching.learn(node)
        return self.divide(node)

    def _efforts(self, node: Node) -> tuple[Effort, Effort | None]:
        """The ascent that suits the node, and a shorter one for strong branching if its gap is wide."""
        network = self.network
        if network.capacitated or network.covering:
            return UNDER_CAPACITIES if network.capacitated else UNDER_COVERAGE, THEIR_STRONG
        avoidable = (node.duals[: network.rows] - network.cheapest).clip(min=0)
        in_question = float(avoidable[node.decisions.served == UNDECIDED].sum())
        gap = (self.relaxation.limit - node.floor) / in_question if in_question else math.inf
        step = min(max(STEP_BY_GAP * gap, STEPS[0]), STEPS[1])
        return Effort(TRIALS, step), Effort(TRIALS // 2, step) if step > STEPS[0] else None

    def divide(self, node: Node) -> list[Node] | list[Apart]:
        """After any ascent: look for a design, fix what can be, and split."""
        relaxation, network, settings = self.relaxation, self.network, self.settings
        if relaxation.settled(node):
            return []
        opened, usage = (
            (relaxation.opened, relaxation.trials.usage()) if self._by_ascent else self._solve_master(node)
        )
        if relaxation.settled(node):
            return []
        self._round(node, opened, usage)
        relaxation.conclude(node)
        if relaxation.settled(node):
            return []
        if len(sites := node.free_sites(opened)):
            strong = self._efforts(node)[1] if self._proving and settings.dual_warm_start else None
            return self.branching.on_site(node, opened, sites, strong)
        if not (network.exactly_assigned or network.separable) and (node.decisions.served == UNDECIDED).any():
            return self.branching.on_link(node, usage)
        if len(sites := node.free_sites(opened, -1.0)):
            return self.branching.on_site(node, opened, sites, strong=None)
        return self._leaf(node, usage)

    def _solve_master(self, node: Node) -> tuple[Floats, Usage]:
        """The LP's X and Y. A fractional solution below the cutoff shows that no column can prune."""
        generation = self.generation

        def enough(solution: MasterSolution) -> bool:
            return generation.value(solution) < self.run.cutoff and not generation.whole(solution)

        solution = generation.solve(node, enough, lambda _: None)
        self.branching.learn(node)
        if solution is None:
            return np.where(node.decisions.state == OPEN, 1.0, 0.0), Usage()
        return solution.open[:-1], generation.source.links(solution)

    def _round(self, node: Node, opened: Floats, usage: Usage) -> None:
        """Annealing gets a share of the work, and also every set of sites on which the relaxation settles."""
        rounding, exact, settles = (
            self.rounding,
            self.network.exactly_assigned,
            not len(node.free_sites(opened)),
        )
        unlinked = not len(node.decisions.banned) and (node.decisions.served == UNDECIDED).all()
        if exact or (settles and unlinked) or rounding.work <= ROUNDING_SHARE * self.work:
            rounding.round(node, opened, usage)
        if settles and not exact and usage.shares.min(where=usage.shares > 0.2, initial=1) > 0.6:
            rounding.adopt(node, opened > 0.5, usage)

    def _leaf(self, node: Node, usage: Usage) -> list[Apart]:
        """Settle a node that has no free site, and no link to branch on."""
        opened, assigner, cost = node.decisions.state == OPEN, self.rounding.assigner, 0.0
        if not self.network.counts.allow(opened):
            # Sites that were fixed at the same time can break a count together.
            cost = math.inf
        elif self.network.exactly_assigned:
            cost = assigner.exactly(self.run, opened)
        elif (node.decisions.served != UNDECIDED).all():
            cost = assigner.take(self.run, opened, node.decisions.served)
        elif self._proving:
            return self._advance(self._apart(node))
        else:
            self.rounding.assign(node, opened, usage)
        node.floor = max(node.floor, cost)
        return []

    def _scenario(self, p: int) -> "Worker":
        if p not in self._by_scenario:
            self._by_scenario[p] = Worker(
                self.network.scenario(p), self.settings, self.run, self._program, self._number
            )
        return self._by_scenario[p]

    def _apart(self, node: Node) -> Apart:
        apart, best = Apart(node, self.network, self.run), self.run.design
        for p, tree in enumerate(apart.trees if self.settings.local_search else ()):
            pinned = tree.waiting[0].decisions.served
            start = pinned if best is None else np.where(pinned == UNDECIDED, best.assignment[p], pinned)
            self._scenario(p).rounding.assigner.anneal(
                tree.run, apart.opened, start, pinned, 0.0, FIRST_SWEEPS
            )
        return apart

    def _advance(self, apart: Apart) -> list[Apart]:
        if (p := apart.most_doubtful()) is not None and not self.relaxation.settled(apart.node):
            apart.trees[p].run.stats = self.run.stats
            self._scenario(p).explore(apart.trees[p], SCENARIO_WORK)
        if (found := apart.update()) is not None:
            self.rounding.assigner.offer(self.run, apart.opened, *found)
        return [] if apart.most_doubtful() is None else [apart]
