"""The fewest links within the factor, as an implicit hitting set problem.

If a topology's bound breaks the factor, so does every topology that it contains. Grown as far as that
holds, it leaves a cover: a few links of which every design needs one. The links into or out of a node are
covers from the start. The search runs only topologies that hit all covers, one number of links after another.

A set of links is an integer here, with a bit for each.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netdesign.bnb.lanes.foresight import Foresight
from netdesign.bnb.tree import DepthFirst
from netdesign.engines.run import Run
from netdesign.heuristics.lanes.frontier import Frontier, Trial, flipped
from netdesign.models.arrays import Bools


def _bits(mask: Bools) -> int:
    return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")


class _Covers:
    """Judges topologies by their bound, and learns a cover from each that fails."""

    def __init__(self, frontier: Frontier, run: Run, certified: bool) -> None:
        self._frontier, self._run, links = frontier, run, frontier.candidates
        self._foresight = Foresight(frontier.problem, run) if certified else None
        self.order: list[int] = np.argsort(-frontier.full.usage, kind="stable").tolist()
        """The links, most used first."""
        self.known = [
            _bits(ends == node) for ends in (links.origin, links.destination) for node in np.unique(ends)
        ]
        self.least, self._last = self._bound(frontier.full.mask, None if certified else frontier.full)

    def _bound(self, mask: Bools, like: Any) -> tuple[float, Any]:
        """Also returns the plans, for a warm start."""
        if self._foresight is not None:
            return self._foresight.bound(mask, like)
        trial = self._frontier.evaluate(mask, like)
        return (0.0, like) if trial is None else (trial.cost, trial)

    def admits(self, mask: Bools) -> bool:
        bound, self._last = self._bound(mask, self._last)
        if bound <= self._frontier.limit:
            return True
        like = self._last
        for link in reversed(self.order):
            if not mask[link] and not self._run.stopped:
                bound, plans = self._bound(larger := flipped(mask, link), like)
                if bound > self._frontier.limit:
                    mask, like = larger, plans
        self.known.append(_bits(~mask))
        return False


@dataclass(eq=False)
class _Node:
    """The topologies that have the links `kept`, and some of those that are `free`."""

    kept: int
    free: int
    unhit: list[int]
    """The free links of each cover that `kept` misses, among the first `seen` that are known."""
    seen: int
    admitted: bool = False
    """Whether the bound of `kept` is within the factor. More links only lower it."""
    bound: float = 0.0


class _CountTree(DepthFirst[_Node]):
    """Runs every topology of `count` links that its bound admits."""

    def __init__(self, frontier: Frontier, run: Run, covers: _Covers, count: int) -> None:
        super().__init__(run)
        self._frontier, self._covers, self._count = frontier, covers, count
        self._last: Trial | None = frontier.full

    def solve(self) -> bool:
        """Returns whether it finished."""
        self.search(_Node(0, (1 << len(self._frontier.candidates)) - 1, [], 0), self._expand)
        return not self.waiting_count

    def prunable(self, node: _Node) -> bool:
        return False

    def _expand(self, node: _Node) -> list[_Node]:
        known, left = self._covers.known, self._count - node.kept.bit_count()
        missed = (cover & node.free for cover in (*node.unhit, *known[node.seen :]) if not cover & node.kept)
        node.unhit, node.seen = sorted(missed, key=int.bit_count), len(known)
        if node.free.bit_count() < left or _needed(node.unhit) > left:
            return []
        if node.unhit:
            return self._branch(node, node.unhit[0]) if left > 1 else self._branch(node, _common(node.unhit))
        mask = np.array([node.kept >> link & 1 for link in range(len(self._covers.order))], np.bool_)
        if not node.admitted and not self._covers.admits(mask):
            return [node]
        node.admitted = True
        if left:
            return self._branch(node, node.free)
        self._last = self._frontier.evaluate(mask, self._last)
        return [node] if self._last is None else []

    def _branch(self, node: _Node, links: int) -> list[_Node]:
        """A child for each of these links, which has it and none of those before it."""
        children, free = [], node.free
        for bit in (1 << link for link in self._covers.order if links >> link & 1):
            free ^= bit
            children.append(_Node(node.kept | bit, free, node.unhit, node.seen, node.admitted))
        return children[::-1]


def _needed(covers: list[int]) -> int:
    """Links that it takes at least to hit these: one for each of some that are disjoint."""
    count, taken = 0, 0
    for cover in covers:
        if not cover & taken:
            count, taken = count + 1, taken | cover
    return count


def _common(covers: list[int]) -> int:
    shared = covers[0]
    for cover in covers:
        shared &= cover
    return shared


def prove_fewest(frontier: Frontier, run: Run, certified: bool) -> None:
    """Search until the frontier's chosen design has the fewest links, and the least cost among those."""
    covers, count = _Covers(frontier, run, certified), frontier.candidates.fewest
    while (finished := _CountTree(frontier, run, covers, count).solve()) and count < frontier.chosen:
        count += 1
    run.stats["covers"] = len(covers.known)
    if not certified:
        return
    run.stats["fewest_links"], run.unfinished = min(count, frontier.chosen), not finished
    run.prove(run.objective if finished else min(covers.least, run.objective))
    run.notes.append(
        f"no topology with fewer than {run.stats['fewest_links']} links is within the factor; "
        + ("the frontier's other points are not proven" if finished else "the search ended there")
    )
