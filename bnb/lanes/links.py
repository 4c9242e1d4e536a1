"""Branch-and-bound over links: the solver, and its search for the whole frontier at once."""

import math
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from netdesign.bnb.lanes.fewest import prove_fewest
from netdesign.bnb.lanes.foresight import Foresight
from netdesign.bnb.tree import Tree
from netdesign.engines.run import Run
from netdesign.heuristics.lanes.frontier import SAME_COST, Frontier, Trial, flipped
from netdesign.heuristics.lanes.search import LinkSearch
from netdesign.models.arrays import Bools
from netdesign.models.errors import InputError, TooLargeError, unknown
from netdesign.models.lanes import LaneProblem
from netdesign.operations.lanes.operator import Forecast

BOUNDS = ("certified", "rolling")

MOST_LINKS = 24
"""Without a time limit. The search may have to run a good part of all 2 ** links topologies."""

PROOFS = {"frontier": MOST_LINKS, "design": 32}
"""What can be proven, and the same limit for each."""


@dataclass(frozen=True, kw_only=True)
class LinkBranchAndBound(LinkSearch):
    """Algorithm 1 of Hendriks et al.: the cheapest topology for every number of links.

    The settings are those of `LinkSearch`, and:

    Attributes
    ----------
    bound
        "rolling" is the published one: a node's cost with all its undecided links in. More links can cost
        more under a rolling horizon, so that proves nothing, and the status is "feasible". "certified" is
        the cost of those links with perfect foresight; a finished search is then "optimal".
    heuristic_start
        Fill the frontier with `LinkSearch` first.
    prove
        "frontier", or only the "design": that no topology with fewer links is within the factor, and none
        with as many costs less. That reaches larger networks. The frontier's other points are then unproven.
    """

    name: ClassVar[str] = "link-branch-and-bound"

    bound: str = "certified"
    heuristic_start: bool = True
    prove: str = field(default="frontier", metadata={"added_later": True})

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bound not in BOUNDS:
            raise InputError(unknown("bound", self.bound, BOUNDS))
        if self.prove not in tuple(PROOFS):
            raise InputError(unknown("prove", self.prove, PROOFS))
        if self.bound == "certified" and self.series > 1:
            raise InputError("the certified bound is for one series; use bound='rolling' with several")

    def search(self, problem: LaneProblem, run: Run) -> None:
        if len(problem.candidates) > (most := PROOFS[self.prove]) and run.time_limit == math.inf:
            raise TooLargeError(
                f"{self.name} takes at most {most} links without a time limit, "
                f"not {len(problem.candidates):,}; give one, or use the solver 'link-search'"
            )
        super().search(problem, run)

    def explore(self, frontier: Frontier, run: Run) -> None:
        if self.heuristic_start:
            super().explore(frontier, run)
        if self.prove == "design":
            prove_fewest(frontier, run, self.bound == "certified")
        else:
            _LinkTree(frontier, run, self.bound == "certified").solve()


@dataclass(eq=False)
class _Node:
    """All topologies between `kept` and `allowed`. What is known about `allowed` passes to the children."""

    kept: Bools
    allowed: Bools
    trial: Trial
    """The run of `allowed`, or of the parent's."""
    bound: float = 0.0
    forecast: Forecast | None = None
    """The plan with foresight for `allowed`, or for the parent's."""


class _LinkTree(Tree[_Node]):
    """Depth first, as published. A node matters if it could lower the cost at any number of links."""

    def __init__(self, frontier: Frontier, run: Run, certified: bool) -> None:
        super().__init__(run)
        self._frontier, self._links, self._certified = frontier, frontier.candidates, certified
        self._foresight = Foresight(frontier.problem, run) if certified else None
        self._fewest = self._links.fewest
        self._floors = np.full(len(self._links) + 1, np.inf)
        """For each number of links, the least bound among the nodes set aside."""

    def solve(self) -> None:
        full = self._frontier.full
        self.search(_Node(~full.mask, full.mask, full), self._expand)
        if self._certified:
            for node in self.waiting:
                self._set_aside(node)
            self._run.unfinished = bool(self.waiting)
            self._run.prove(min(self._floors[self._frontier.chosen], self._run.objective))

    def priority(self, node: _Node) -> float:
        return 0.0

    def prove(self, bound: float) -> None:
        """The design's number of links is known only at the end, and so is its bound."""

    def keep_root_bound(self) -> None:
        """So the root has none."""

    def _counts(self, node: _Node) -> range:
        lacking = max(map(len, self._links.unconnected(node.kept)))
        return range(max(int(node.kept.sum()) + lacking, self._fewest), int(node.allowed.sum()) + 1)

    def _set_aside(self, node: _Node) -> None:
        counts = list(self._counts(node))
        self._floors[counts] = np.minimum(self._floors[counts], node.bound)

    def prunable(self, node: _Node) -> bool:
        """Checked on expansion instead, when the frontier is as low as it will be."""
        return False

    def _beaten(self, node: _Node) -> bool:
        if any(node.bound < self._frontier.cost_at(count) * (1 - SAME_COST) for count in self._counts(node)):
            return False
        self._set_aside(node)
        return True

    def _expand(self, node: _Node) -> list[_Node]:
        if self._beaten(node):
            return []
        if self._foresight is not None:
            bound, node.forecast = self._foresight.bound(node.allowed, node.forecast)
            node.bound = max(node.bound, bound)
            if self._beaten(node):
                return []
        if node.trial.mask is not node.allowed:
            if (trial := self._frontier.evaluate(node.allowed, like=node.trial)) is None:
                return [node]
            node.trial = trial
        undecided = node.allowed & ~node.kept
        # If no plan used an undecided link, every topology here runs exactly as this one did.
        if not self._certified or not (undecided & node.trial.planned).any():
            node.bound = node.trial.cost
        if not undecided.any() or self._beaten(node):
            return []
        link = int(np.lexsort((node.trial.usage, node.trial.planned, undecided))[-1])
        children = [replace(node, kept=flipped(node.kept, link))]
        if self._links.removable(node.allowed)[link]:
            children.insert(0, replace(node, allowed=flipped(node.allowed, link)))
        return children
