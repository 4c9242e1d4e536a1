"""Local search on topologies near the frontier's knee."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import ClassVar

import numpy as np

from netdesign.engines.run import Run
from netdesign.heuristics.lanes.dropping import drop_links
from netdesign.heuristics.lanes.frontier import Frontier, LaneSolver, Trial, flipped
from netdesign.models.arrays import Bools, Floats, check_whole

NEAR = 0.25
"""The search starts from the smallest network that has used this share of what the factor allows."""

BEYOND = 10
"""It ends by dropping links until the excess over the full network is this many times what is allowed."""

PARTNERS = 3
"""Links tried for dropping after one is added."""

FLOW_POWER, UNTRIED, SAME_DESTINATION = 4, 2, 0.3
"""They are ranked by a guess at their loss: the last one seen, times this power of the share of their flow
that they keep. One never yet dropped starts from this many times the added link's gain. One into the same
place is likeliest to be replaced, and counts at this share."""

FAILURES = 60
"""Swapping ends after this many added links in a row led to nothing."""

WORTHWHILE = 1e-3
"""A swap must save this share of what the factor allows."""


@dataclass(frozen=True, kw_only=True)
class LinkSearch(LaneSolver):
    """`LinkDropping`, and then moves near the knee that are judged by their true cost.

    It drops the link whose loss costs least. When that breaks the factor, it adds links that the day's
    prices favour and drops others for them, until the factor holds again. Its frontier contains that of
    `LinkDropping`, so it is never worse. The settings are those of `LaneSolver`, and:

    Attributes
    ----------
    moves
        The most topologies to try after the dropping.
    """

    name: ClassVar[str] = "link-search"

    moves: int = 1000

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole("moves", self.moves, 0)

    def explore(self, frontier: Frontier, run: Run) -> None:
        drop_links(frontier)
        Moves(frontier, self.moves).improve()


class _SpentError(Exception):
    """The moves or the time ran out."""


class Moves:
    """Improves a frontier near its knee, in at most `budget` evaluations."""

    def __init__(self, frontier: Frontier, budget: int) -> None:
        self._frontier, self._links, self._budget = frontier, frontier.candidates, budget
        self._allowance = frontier.limit - frontier.full.cost
        self._loss = np.full(len(self._links), -np.inf)
        """What dropping each link cost when that was last tried."""

    def improve(self) -> None:
        frontier, full = self._frontier, self._frontier.full.cost
        near = min(n for n, entry in frontier.best.items() if entry.cost <= full + NEAR * self._allowance)
        try:
            trial = self._run(frontier.best[near].mask, None)
            while trial.cost <= frontier.limit and (smaller := self._drop(trial)):
                trial = self._swap(smaller)
            if trial.cost <= frontier.limit:
                self._swap(trial, until=0.0)
            while trial.cost <= full + BEYOND * self._allowance and (smaller := self._drop(trial)):
                trial = smaller
        except _SpentError:
            return

    def _run(self, mask: Bools, like: Trial | None, then: Bools | None = None) -> Trial:
        self._budget -= 1
        if self._budget < 0 or (trial := self._frontier.evaluate(mask, like, then=then)) is None:
            raise _SpentError
        return trial

    def _without(self, trial: Trial, link: int, then: int | None = None) -> Trial:
        smaller = self._run(
            flipped(trial.mask, link), trial, None if then is None else flipped(trial.mask, then)
        )
        self._loss[link] = smaller.cost - trial.cost
        return smaller

    def _drop(self, trial: Trial) -> Trial | None:
        """Drop the link that costs least. Losses mostly grow as links go, so old ones rule out most links."""
        best: Trial | None = None

        def hopeful(link: int) -> bool:
            return best is None or best.cost - trial.cost > max(
                self._loss[link], WORTHWHILE * self._allowance
            )

        removable = np.flatnonzero(self._links.removable(trial.mask))
        order = removable[np.lexsort((trial.usage[removable], self._loss[removable]))].tolist()
        for link, following in zip_longest(order, order[1:]):
            if not hopeful(link):
                break
            smaller = self._without(
                trial, link, following if following is not None and hopeful(following) else None
            )
            best = smaller if best is None or smaller.cost < best.cost else best
        return best

    def _swap(self, trial: Trial, until: float | None = None) -> Trial:
        """Exchange links until the cost is within the factor, or `until`, or nothing helps."""
        failures, tried, promise = 0, trial.mask.copy(), None
        while (
            trial.cost > (self._frontier.limit if until is None else until)
            and failures < FAILURES
            and not tried.all()
        ):
            promise = self._promise(trial) if promise is None else promise
            tried[link := int(np.where(tried, -np.inf, promise).argmax())] = True
            if better := self._exchange(trial, link):
                trial, failures, promise = better, 0, None
            else:
                failures += 1
        return trial

    def _exchange(self, trial: Trial, link: int) -> Trial | None:
        """Add a link, and look for one whose loss is then less than that gain."""
        larger, least = self._run(flipped(trial.mask, link), trial), WORTHWHILE * self._allowance
        if (gain := trial.cost - larger.cost) <= least:
            return None
        self._loss[link] = gain
        options = np.flatnonzero(self._links.removable(larger.mask) & trial.mask)
        kept = (larger.usage[options] / np.maximum(trial.usage[options], 1e-300)).clip(max=1)
        guess = (
            np.where(self._loss[options] > -np.inf, self._loss[options], UNTRIED * gain) * kept**FLOW_POWER
        )
        guess *= np.where(
            self._links.destination[options] == self._links.destination[link], SAME_DESTINATION, 1.0
        )
        for k in np.argsort(guess, kind="stable")[:PARTNERS].tolist():
            if guess[k] > gain:
                break
            known = self._loss[options[k]]
            if (swapped := self._without(larger, options[k])).cost < trial.cost - least:
                return swapped
            self._loss[options[k]] = max(known, self._loss[options[k]])
        return None

    def _promise(self, trial: Trial) -> Floats:
        """For each link, what a typical load would have saved at each day's prices."""
        frontier, links = self._frontier, self._links
        promise = np.zeros(len(links))
        for problem, outcome, weight in zip(
            frontier.problems, trial.outcomes, frontier.weights, strict=False
        ):
            unit_cost = problem.link_cost[links.origin, links.destination] / problem.truck_capacity
            stores = slice(links.suppliers, links.suppliers + links.warehouses)
            for k, product in enumerate(outcome.products):
                here = product.trajectory.prices
                there = np.where(np.isinf(here), -np.inf, here)
                there[:-1, stores] = there[1:, stores].copy()
                stock = np.full(links.warehouses, problem.supply[:, k].mean() / 2)
                load = np.concatenate([np.zeros(links.suppliers), stock, problem.demand[:, k].mean(axis=0)])
                saving = (there[:, links.destination] - here[:, links.origin] - unit_cost).clip(min=0)
                promise += weight * saving.sum(axis=0) * load[links.destination]
        return promise
