"""Tabu search over the open depots."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from netdesign.engines.run import Run
from netdesign.heuristics.transport.reassign import reassign
from netdesign.heuristics.transport.solver import DepotSolver, offer
from netdesign.models.arrays import Bools, Ints, check_whole
from netdesign.operations.transport.sample import Sample, check_routing

RANKING_DAYS = 480
"""The days on which sets of depots are compared. All see the same ones, so most of the noise cancels."""


@dataclass(frozen=True, kw_only=True, eq=False)
class TabuSearch(DepotSolver):
    """The paper's M1-H. It names a tabu search without describing it, so this one is ours.

    A move opens, closes or swaps a depot. Moves are ranked by an estimate, the best few are priced by routing
    some of the days, and the best of those is made. The best sets of depots then have their points moved one
    by one, priced on all days. It proves nothing. The settings are those of `DepotSolver`, and:

    Attributes
    ----------
    patience
        Moves without a better design, after which the search ends.
    tenure
        A depot that has changed stays so for between one and this many moves.
    candidates
        The moves that are priced at each step.
    finalists
        The sets of depots whose points are moved.
    routing
        "exact", or "savings" as in the paper. The objective is always routed exactly.
    """

    name: ClassVar[str] = "tabu"

    patience: int = 20
    tenure: int = 4
    candidates: int = 6
    finalists: int = 3
    routing: str = "exact"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_routing(self.routing)
        for name in ("patience", "tenure", "candidates", "finalists"):
            check_whole(name, getattr(self, name), 1)

    def improve(self, sample: Sample, run: Run) -> None:
        sample = sample if self.routing == sample.routing else sample.changed(routing=self.routing)
        for assignment in self.choose_depots(sample, run)[: self.finalists]:
            reassign(sample, assignment, run)

    def choose_depots(self, sample: Sample, run: Run) -> list[Ints]:
        """Returns an assignment for each set of depots that was priced, best first, and offers that."""
        depots = _Depots(sample, run.design.assignment)
        try:
            self._search(depots, run)
        finally:
            offer(run, depots.ranked()[0])
        return depots.ranked()

    def _search(self, depots: "_Depots", run: Run) -> None:
        rng, opened = np.random.default_rng(run.seed), run.design.open
        free_at, best, step, improved = np.zeros(len(opened)), depots.loss(depots.assign(opened)), 0, 0
        while step - improved < self.patience:
            step += 1
            # A tabu move is let through if its estimate beats every design so far.
            moves = [m for guess, m in depots.moves(opened) if (free_at[m] < step).all() or guess < best]
            trials = [opened ^ np.isin(np.arange(len(opened)), move) for move in moves[: self.candidates]]
            if trials:
                loss, k = min((depots.loss(depots.assign(trial)), k) for k, trial in enumerate(trials))
                opened, free_at[moves[k]] = trials[k], step + rng.integers(1, self.tenure + 1)
                if loss < best:
                    best, improved = loss, step
            run.stats["tabu_moves"] = step
            run.report("tabu", f"move {step}, {opened.sum()} depots open")


class _Depots:
    """Sets of open depots: whom each would serve, and what that is worth."""

    def __init__(self, sample: Sample, assignment: Ints) -> None:
        self._sample, self._fixed = sample, sample.problem.fixed_cost
        self._savings: dict[tuple[int, bytes], float] = {}
        self._seen: dict[bytes, tuple[float, Ints]] = {}
        self._points = np.arange(len(assignment))
        # The estimate has shared trucks save the same part of every point's charges.
        remainders = sample.lone_charges[1]
        saved = self._lone(assignment) - self.loss(assignment)
        self._guess = sample.lone_loss - remainders * saved / (
            remainders[assignment, self._points].sum() or 1
        )

    def assign(self, opened: Bools) -> Ints:
        return np.asarray(np.flatnonzero(opened)[self._guess[opened].argmin(axis=0)])

    def _lone(self, assignment: Ints) -> float:
        lone = self._sample.lone_loss[assignment, self._points].sum()
        return float(self._fixed[np.unique(assignment)].sum() + lone)

    def loss(self, assignment: Ints) -> float:
        """Minus the profit, with the saving from shared trucks taken from the `RANKING_DAYS`."""
        sample, opened = self._sample, np.unique(assignment)
        keys = [(depot, np.packbits(assignment == depot).tobytes()) for depot in opened.tolist()]
        if new := [key for key in keys if key not in self._savings]:
            saving = sample.route_all(assignment, [depot for depot, _ in new], RANKING_DAYS)[0]
            self._savings.update(zip(new, sample.problem.days * saving.mean(axis=1), strict=True))
        loss = self._lone(assignment) - sum(self._savings[key] for key in keys)
        if loss < self._seen.get(opened.tobytes(), (np.inf,))[0]:
            self._seen[opened.tobytes()] = loss, assignment
        return loss

    def ranked(self) -> list[Ints]:
        """The best assignment seen for each set of depots, best first."""
        return [assignment for _, assignment in sorted(self._seen.values(), key=lambda seen: seen[0])]

    def moves(self, opened: Bools) -> list[tuple[float, list[int]]]:
        """The estimated loss after each move that leaves no point unserved, and the depots that it flips."""
        return sorted(move for move in self._moves(opened) if move[0] < np.inf)

    def _moves(self, opened: Bools) -> Iterator[tuple[float, list[int]]]:
        closed = np.flatnonzero(~opened)
        for dropped in [[], *([depot] for depot in np.flatnonzero(opened).tolist())]:
            kept = opened.copy()
            kept[dropped] = False
            fixed, least = self._fixed[kept].sum(), self._guess[kept].min(axis=0, initial=np.inf)
            if dropped:
                yield fixed + least.sum(), dropped
            losses = fixed + self._fixed[closed] + np.minimum(least, self._guess[closed]).sum(axis=1)
            yield from (
                (loss, [*dropped, added]) for loss, added in zip(losses, closed.tolist(), strict=True)
            )
