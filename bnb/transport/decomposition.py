"""M1 by Benders decomposition in a tree. Once points are assigned, each day of each depot stands alone."""

from dataclasses import dataclass

import numpy as np

from netdesign.bnb.tree import Tree
from netdesign.colgen.transport.benders_cuts import Cutter
from netdesign.colgen.transport.benders_master import Allocation, BendersMaster
from netdesign.engines.backend import Backend
from netdesign.engines.parallel.threads import OutOfTimeError
from netdesign.engines.run import Run
from netdesign.heuristics.transport.reassign import reassign
from netdesign.heuristics.transport.solver import offer
from netdesign.heuristics.transport.tabu import TabuSearch
from netdesign.models.arrays import Floats, Ints
from netdesign.models.transport import DepotDesign
from netdesign.operations.transport.sample import Sample

WHOLE = 1e-6

STEPS = (0.5, 0.9, 0.999)
"""Cuts are made this far from the centre towards the master's solution: the further, once progress stalls."""

STALL, ROOT_STALL = 0.25, 0.05
"""Cutting has stalled once a round closes less than this share of the node's gap."""

SLOW = 0.5
"""Once a round closes less than this share, the design may be what holds the gap open."""

LOWEST = 1e-3
"""Of the centre's levels. At 0, a point's price would be left to chance."""

NUDGE = 1e-5
"""A design's levels are raised by this share of the centre's. Among the cuts that are tight at the design,
that picks the lowest at the centre."""


@dataclass
class _Node:
    bound: float
    fixed: dict[int, float]


def money_unit(run: Run) -> float:
    """What the network costs for each point, which makes an engine's tolerances relative."""
    network = -sum(cost for part, cost in run.costs.items() if part not in ("revenue", "goods"))
    return float(network or run.turnover or 1) / len(run.design.assignment)


def _core_point(sample: Sample, design: DepotDesign, unit: float) -> Floats:
    """(L, P) levels strictly between 0 and 1: high where a depot serves a point, or could nearly win it."""
    serves = np.arange(len(design.open))[:, None] == design.assignment
    regret = sample.lone_loss - sample.lone_loss.T[serves.T]
    distance = (regret / np.maximum(sample.lone_charges[1], 1e-9 * unit)).clip(-9, 9)
    if_open = np.where(serves, 0.97, 0.1 / (1 + np.exp(3 * distance)))
    return np.where(design.open[:, None], if_open, 1 / (1 + np.exp(6 * distance))).clip(min=LOWEST)


class Decomposition:
    """One search. Cuts are made between the master's solution and a centre, which steadies them."""

    def __init__(self, sample: Sample, backend: Backend, run: Run) -> None:
        self._sample, self._run = sample, run
        self._cutter, self._tree = Cutter(sample), Tree[_Node](run)
        self._for_moves = sample.changed(routing="savings") if sample.crowded else sample
        TabuSearch(patience=3, candidates=2).choose_depots(self._for_moves, run)
        self._master = BendersMaster(sample, backend.program(), money_unit(run))
        self._centre = _core_point(sample, run.design, money_unit(run))
        self._polished: set[bytes] = set()
        self._exact: set[bytes] = set()
        self._loose = False

    def solve(self, nodes: int | None) -> None:
        run, root = self._run, _Node(-np.inf, {})
        # This bound is weak, but the first round of cuts may outlast a short time limit.
        if self._sample.crowded:
            self._master.add(self._cutter.loose_cuts())
        self._relax(root)
        self._cut(dict(enumerate(self._centre)), whole=False)
        self._tree.search(root, self._expand, nodes or np.inf)
        if self._loose and not run.proven:
            run.note(
                "some days have too many possible routes to prove, so the bound is loose; "
                "a lower `segments` solves the model on shorter routes"
            )
            TabuSearch(finalists=1).improve(self._for_moves, run)

    def _cut(self, levels: dict[int, Floats], whole: bool, at: Allocation | None = None) -> int:
        with self._run.timing("cut"):
            cuts = self._cutter.cuts(levels, whole)
        self._loose |= any(cut.loose_days for cut in cuts)
        added = self._master.add(cuts, at)
        self._run.stats["cuts"] += added
        return added

    def _relax(self, node: _Node) -> Allocation | None:
        """Solve the master. None if that settles the node, or if the engine fails, which leaves its bound."""
        run = self._run
        with run.timing("master"):
            found = self._master.solve()
        if found is None and run.stopped:
            raise OutOfTimeError
        # No node is infeasible: a branch fixes a variable that was fractional, so either side has a design.
        node.bound = node.bound if found is None else max(node.bound, found.loss)
        self._tree.prove(node.bound)
        master = None if found is None else found.loss
        run.record(master=master, bound=node.bound, phase="cuts", cuts=run.stats["cuts"])
        run.report("cut", f"{run.stats['cuts']} cuts")
        return None if self._tree.prunable(node) else found

    def _expand(self, node: _Node) -> list[_Node]:
        """Cut in ever longer `STEPS` until the last one stalls. Then branch, or make a design exact."""
        at_root, before = not node.fixed, -np.inf
        stage = 0 if at_root else len(STEPS) - 1
        self._master.fix(node.fixed)
        while (found := self._relax(node)) is not None:
            fractionality = np.minimum(found.x, 1 - found.x)
            whole, progress = (
                fractionality.max() < WHOLE,
                (node.bound - before) / (self._run.cutoff - node.bound),
            )
            stage, before = stage + (progress < (ROOT_STALL if at_root else STALL)), node.bound
            if at_root or whole or stage >= len(STEPS):
                self._try(found.share.argmax(axis=0), polish=progress < SLOW)
            if self._tree.prunable(node):
                break
            if stage < len(STEPS) - whole:
                self._cut_towards(found, STEPS[stage], move_centre=at_root)
            elif not whole:
                return self._branch(node, fractionality)
            elif (self._loose and stage > len(STEPS)) or not self._cut_at(found):
                break
        return []

    def _cut_towards(self, found: Allocation, step: float, move_centre: bool) -> None:
        levels = {}
        for depot in np.flatnonzero(found.open > WHOLE).tolist():
            level = (found.share[depot] / found.open[depot]).clip(max=1)
            levels[depot] = step * level + (1 - step) * self._centre[depot]
            if move_centre:
                self._centre[depot] = ((self._centre[depot] + level) / 2).clip(min=LOWEST)
        self._cut(levels, whole=False, at=found)

    def _cut_at(self, found: Allocation) -> int:
        """Make the master exact at a design, unless that is done. Returns the number of new cuts."""
        if (design := found.share.argmax(axis=0).tobytes()) in self._exact:
            return 0
        self._exact.add(design)
        levels = found.share.round() + NUDGE * self._centre
        return self._cut({d: levels[d] for d in np.flatnonzero(found.open > 0.5).tolist()}, True, found)

    def _try(self, assignment: Ints, polish: bool) -> None:
        """Offer a design. If `polish`, move its points, unless the best with its depots had that done."""
        depots = np.unique(assignment).tobytes()
        if offer(self._run, assignment):
            self._polished.discard(depots)
        if polish and depots not in self._polished:
            self._polished.add(depots)
            reassign(self._for_moves, assignment, self._run)

    def _branch(self, node: _Node, fractionality: Floats) -> list[_Node]:
        """On a depot if one is fractional, or else on a link. With loose cuts that would never end."""
        depots = fractionality[: self._sample.problem.shape[0]]
        if self._loose and depots.max() < WHOLE:
            return []
        chosen = int(depots.argmax() if depots.max() >= WHOLE else fractionality.argmax())
        return [_Node(node.bound, node.fixed | {chosen: value}) for value in (0.0, 1.0)]
