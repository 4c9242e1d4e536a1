"""A tabu search over sets of sites. Each set is judged by a short ascent, whose bound is nearly its cost."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from netdesign.bnb.supply_network import tuning
from netdesign.colgen.supply_network.kernels.arrays import Multipliers
from netdesign.colgen.supply_network.relaxation import NetworkRelaxation, Node
from netdesign.colgen.supply_network.root import Root
from netdesign.colgen.supply_network.rounding import Rounding, leaf_of
from netdesign.engines.run import Run
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import FREE, OPEN
from netdesign.operations.supply_network.graph import NONE


class Move(NamedTuple):
    kind: tuple[int, int, int]
    """The block, and how many of its sites leave and enter."""
    estimate: float
    """Of the change in cost, from the sites' r_j alone."""
    sites: Ints


def _few(sites: Ints) -> Ints:
    """(sets, 2) no site, each one, and each pair of the first few."""
    pairs = list(combinations(sites[: tuning.PAIRED].tolist(), 2))
    return np.array([(NONE, NONE), *((j, NONE) for j in sites[: tuning.SINGLES].tolist()), *pairs])


class Exchanges:
    def __init__(
        self,
        relaxation: NetworkRelaxation,
        rounding: Rounding,
        rng: np.random.Generator,
        root: Root,
    ) -> None:
        self._relaxation, self._rounding, self._rng = relaxation, rounding, rng
        self._network, self._root, self._reduced = relaxation.network, root.node, root.reduced
        self._current: Node | None = None
        self._best: Node | None = None
        """Of this walk, until it has been given flows."""
        self._lowest, self._idle = math.inf, 0
        """The best bound of this walk, and the steps since."""
        self._values: dict[bytes, float] = {}
        self._error: dict[tuple[int, int, int], float] = {}
        """By how much the estimates of each kind of move have fallen short."""
        self._rest = np.zeros(len(root.reduced), np.int64)
        """The steps for which a site may not change again."""
        self._from_best = False

    def step(self, run: Run) -> None:
        # With no design to beat, an ascent does not end early.
        self._relaxation.run = run.aside(run.problem)
        self._relaxation.run.stats = run.stats
        run.stats["exchange_steps"] += 1
        if self._current is None or self._idle >= tuning.PATIENCE:
            self._current = self._start(run)
        else:
            self._current = self._neighbour(self._current)
        self._relaxation.run, self._idle = run, self._idle + 1
        if self._current is not None and self._current.value < self._lowest:
            self._best, self._lowest, self._idle = self._current, self._current.value, 0
        elif self._best is not None:
            if self._lowest < run.cutoff:
                self._rounding.try_once(self._best.child(self._best.decisions))
            self._best = None

    def _start(self, run: Run) -> Node | None:
        """In turn, the best design and a set that is cheap at the root's prices."""
        network, state = self._network, self._root.decisions.state
        self._lowest, self._rest[:], self._from_best = math.inf, 0, not self._from_best
        sites = np.where(state == FREE, network.open_in(run.design), state == OPEN)
        if not self._from_best or not network.needs.met(sites):
            spread = np.array([self._reduced[network.block == b].std() for b in range(network.block[-1] + 1)])
            noise = self._rng.normal(0, self._rng.uniform(0, tuning.START_NOISE) * spread[network.block])
            sites = self._rounding.cover(state, sites, self._reduced + noise, tuning.COVER_SWEEPS)
        leaf = leaf_of(sites, self._root.multipliers)
        self._relaxation.ascend(leaf, tuning.START)
        leaf = self._judged(sites, leaf.multipliers, math.inf)
        return leaf if math.isfinite(leaf.floor) else None

    def _judged(self, sites: Bools, multipliers: Multipliers, bar: float) -> Node:
        """Its bound is raised for as long as it stays below `bar`."""
        leaf = leaf_of(sites, multipliers)
        self._relaxation.run.stats["exchanges"] += 1
        for effort in tuning.JUDGING:
            self._relaxation.ascend(leaf, effort)
            if leaf.floor >= bar:
                break
        return leaf

    def _neighbour(self, current: Node) -> Node | None:
        """The first of the likeliest moves that gains, or else the best of them."""
        relaxation, opened, best, judged = self._relaxation, current.decisions.state == OPEN, None, 0
        reduced, multipliers = relaxation.price_closed_too(current)
        moves = sorted(
            self._moves(opened, reduced), key=lambda move: move.estimate + self._error.get(move.kind, 0.0)
        )
        for move in moves:
            sites = opened.copy()
            sites[move.sites] ^= True
            if len(self._network.graph.periods) > 1:
                sites = self._lasting(sites, move.sites)
            if (key := np.packbits(sites).tobytes()) in self._values:
                continue
            leaf = self._judged(sites, multipliers, math.inf if best is None else best.floor)
            self._values[key], judged = leaf.floor, judged + 1
            if math.isfinite(leaf.floor):
                error = leaf.floor - current.floor - move.estimate
                known = self._error.get(move.kind, error)
                self._error[move.kind] = known + tuning.LEARNING * (error - known)
                best = leaf if best is None or leaf.floor < best.floor else best
            if leaf.floor < current.floor or judged == tuning.CANDIDATES or relaxation.run.stopped:
                break
        self._rest -= 1
        if best is not None:
            changed = np.flatnonzero(best.decisions.state != current.decisions.state)
            self._rest[changed] = self._rng.integers(1, tuning.TENURE + 1, len(changed))
        return best

    def _lasting(self, sites: Bools, changed: Ints) -> Bools:
        """At random, make the same change in all the earlier periods, and in all the later ones."""
        network, longer = self._network, sites.copy()
        for onward in (network.graph.sites.earlier, network.graph.sites.later):
            copies, value = onward[changed], sites[changed]
            for _ in range(len(network.graph.periods) if self._rng.random() < tuning.LASTING else 0):
                copies, value = copies[copies != NONE], value[copies != NONE]
                longer[copies], copies = value, onward[copies]
        return longer if network.needs.met(longer) else sites

    def _moves(self, opened: Bools, reduced: Floats) -> Iterator[Move]:
        """Of each kind, the likeliest that meet the needs."""
        network, needs = self._network, self._network.needs
        movable = (self._root.decisions.state == FREE) & (self._rest <= 0)
        spare = needs.size @ opened - needs.need
        cost, order = np.append(reduced, 0.0), np.argsort(reduced, kind="stable")
        for block in range(network.block[-1] + 1):
            own = order[(movable & (network.block == block))[order]]
            leaving, entering = _few(own[opened[own]][::-1]), _few(own[~opened[own]])
            allowed = np.ones((len(leaving), len(entering)), np.bool_)
            for size, room in zip(needs.size, spare, strict=True):
                if size[own].any():
                    size = np.append(size, 0.0)
                    allowed &= (size[leaving].sum(axis=1) - room)[:, None] <= size[entering].sum(axis=1)
            allowed[0, 0] = False
            self._rounding.work += tuning.MOVES_WORK + len(spare) * allowed.size / 2
            out, into = np.nonzero(allowed)
            estimates = cost[entering].sum(axis=1)[into] - cost[leaving].sum(axis=1)[out]
            kinds = 3 * (leaving != NONE).sum(axis=1)[out] + (entering != NONE).sum(axis=1)[into]
            for kind in np.unique(kinds).tolist():
                among = np.flatnonzero(kinds == kind)
                for m in among[np.argsort(estimates[among], kind="stable")[: tuning.LISTED]]:
                    sites = np.append(leaving[out[m]], entering[into[m]])
                    yield Move((block, *divmod(kind, 3)), estimates[m], sites[sites != NONE])
