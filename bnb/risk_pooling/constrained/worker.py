"""Bounding and splitting nodes. Several workers can do so at once, as they share nothing that changes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netdesign.bnb.risk_pooling.constrained.branching import Branching
from netdesign.bnb.tree import Tree
from netdesign.colgen.risk_pooling.constrained.generation import Generation
from netdesign.colgen.risk_pooling.constrained.relaxation import Effort, Node, Relaxation, Usage
from netdesign.colgen.risk_pooling.constrained.rounding import Rounding
from netdesign.engines.program import Program
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats
from netdesign.models.protocols import FREE, OPEN
from netdesign.operations.risk_pooling.core import UNDECIDED, Decisions
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork

T = dict(trials=50, step=0.1, again=1.0, frac=0.05, share=0.2)


@dataclass(eq=False)
class Parts:
    """A node whose sites are all decided, with a tree for each scenario.

    One tree over all of them would hold the product of their nodes, where these hold the sum.
    """

    node: Node
    trees: list[Tree[Any]] = field(default_factory=list)

    @property
    def bound(self) -> float:
        return self.node.bound


class Worker:
    def __init__(
        self,
        network: ConstrainedNetwork,
        settings: Any,
        run: Run,
        program: Callable[[], Program],
        number: int,
    ) -> None:
        self.network, self._settings, self._program, self._number = network, settings, program, number
        self.rng = np.random.default_rng([run.seed, number])
        self.relaxation = Relaxation(network, settings, run)
        self.rounding = Rounding(self.relaxation, settings, self.rng, program)
        self.generation = Generation(self.relaxation, self.rounding, settings, program)
        self.branching = Branching(self.relaxation)
        self._by_scenario: dict[int, Worker] = {}
        self._nodes = 0

    @property
    def run(self) -> Run:
        return self.relaxation.run

    @property
    def work(self) -> float:
        return (
            self.relaxation.work
            + self.rounding.work
            + 3e5 * self._nodes
            + sum(each.work for each in self._by_scenario.values())
        )

    def explore(self, tree: Tree[Any], work: float, proving: bool = True) -> None:
        """Expand a tree's nodes for about this much work. Unless `proving`, scenarios get no trees of their own."""
        self.relaxation.run, self.relaxation.threads, self._proving, end = (
            tree.run,
            1,
            proving,
            self.work + work,
        )
        tree.resume(self.expand, lambda: self.work < end)

    _proving = True

    def expand(self, node: Node | Parts) -> list[Node] | list[Parts]:
        if isinstance(node, Parts):
            return self._advance(node)
        relaxation, self._nodes = self.relaxation, self._nodes + 1
        if self._settings.dual_warm_start and not relaxation.settled(node):
            effort = Effort(T["trials"], T["step"])
            for _ in range(4):
                before = max(node.value, node.floor)
                relaxation.ascend(node, effort)
                if relaxation.settled(node) or node.value - before < T["again"] * (relaxation.limit - node.value):
                    break
                effort = Effort(effort.trials, effort.step / 3)
            self.branching.learn(node)
        return self.divide(node)

    def divide(self, node: Node) -> list[Node] | list[Parts]:
        """After an ascent: look for a design, fix, and split."""
        relaxation, network = self.relaxation, self.network
        if relaxation.settled(node):
            return []
        if self._settings.dual_warm_start and self._settings.early_branching:
            opened, usage = relaxation.opened, relaxation.usage()
        else:
            opened, usage = self._solve_master(node)
            if relaxation.settled(node):
                return []
        whole = not ((node.decisions.state == FREE) & (np.minimum(opened, 1 - opened) > T["frac"])).any()
        if (
            network.exactly_assigned
            or self.rounding.work <= T["share"] * self.work
            or (whole and not len(node.decisions.banned) and (node.decisions.served == UNDECIDED).all())
        ):
            self.rounding.round(node, opened, usage)
        if whole and not network.exactly_assigned and usage[2].min(where=usage[2] > 0.2, initial=1) > 0.6:
            if (chosen := self.rounding.sites(node, opened)) is not None:
                self.rounding.adopt(node, chosen, usage)
        relaxation.conclude(node)
        if relaxation.settled(node):
            return []
        strong = self._proving and self._settings.dual_warm_start
        if children := self.branching.on_site(node, opened, T["frac"], strong):
            return children
        undecided = (node.decisions.served == UNDECIDED).any()
        if network.exactly_assigned or network.separable or not undecided:
            return self.branching.on_site(node, opened, -1.0, False) or self._leaf(node)
        return self.branching.on_link(node, *usage)

    def _solve_master(self, node: Node) -> tuple[Floats, Usage]:
        """The LP's X and Y. A fractional solution below the cutoff shows that no column can close the node."""
        generation = self.generation
        solution = generation.solve(
            node, lambda lp: generation.value(lp) < self.run.cutoff and not lp.integral, lambda _: None
        )
        self.branching.learn(node)
        if solution is None:
            return (node.decisions.state == OPEN) * 1.0, (*np.empty((2, 0), np.int64), np.empty(0))
        return solution.open[:-1], generation.source.links(solution)

    def _leaf(self, node: Node) -> list[Parts]:
        """Settle a node that has no free site, and nothing else to branch on."""
        opened, assigner, cost = node.decisions.state == OPEN, self.rounding.assigner, None
        if self.network.exactly_assigned:
            cost = assigner.exactly(self.run, opened)
        elif (node.decisions.served != UNDECIDED).all():
            cost = assigner.take(self.run, opened, node.decisions.served)
        elif self._proving:
            return self._advance(self._parts(node))
        else:
            self.rounding.assign(node, opened)
        node.floor = max(node.floor, cost or 0.0)
        return []

    def _scenario(self, p: int) -> "Worker":
        if p not in self._by_scenario:
            self._by_scenario[p] = Worker(
                self.network.scenario(p), self._settings, self.run, self._program, self._number
            )
        return self._by_scenario[p]

    def _parts(self, node: Node) -> Parts:
        parts, n, chances = Parts(node), self.network.shape[2], self.network.problem.probability
        for p, chance in enumerate(chances):
            network = self.network.scenario(p)
            decisions = Decisions(
                node.decisions.state, node.decisions.served[p * n :][:n], node.decisions.banned
            )
            root = Node(decisions, np.append(node.duals[p * n :][:n] / (chance or 1), 0.0), 0.0)
            parts.trees.append(Tree(run := self.run.aside(network.problem), [root]))
            opened, best = decisions.state == OPEN, self.run.design
            start = best.assignment[p] if best is not None else decisions.served
            self._scenario(p).rounding.assigner.anneal(run, opened, start, decisions.served, 200)
            parts.trees[-1].prove(math.inf)
        return parts

    def _advance(self, parts: Parts) -> list[Parts]:
        """Work on the scenario that leaves most in doubt."""
        node, runs, chances = parts.node, [tree.run for tree in parts.trees], self.network.problem.probability
        opened = node.decisions.state == OPEN
        fixed = self.network.arrays.fixed[opened].sum()

        def doubts() -> Floats:
            return np.array(
                [
                    -1.0
                    if not tree.waiting_count or run.proven
                    else math.inf
                    if run.design is None
                    else chance * (run.objective - run.bound) or -1.0
                    for tree, run, chance in zip(parts.trees, runs, chances, strict=True)
                ]
            )

        if not self.relaxation.settled(node) and doubts().max() > 0:
            p = int(doubts().argmax())
            runs[p].stats = self.run.stats
            self._scenario(p).explore(parts.trees[p], 5e6)
        if any(run.bound == math.inf for run in runs):
            node.floor = math.inf
            return []
        if all(run.design is not None for run in runs):
            cost = fixed + sum(chance * run.objective for run, chance in zip(runs, chances, strict=True))
            self.rounding.assigner.offer(
                self.run, opened, np.concatenate([run.design.assignment[0] for run in runs]), cost
            )
        node.floor = max(
            node.floor, fixed + sum(chance * run.bound for run, chance in zip(runs, chances, strict=True))
        )
        return [parts] if doubts().max() > 0 else []
