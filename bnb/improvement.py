"""Sharing the work of looking for better designs among several methods, by their success."""

from collections.abc import Callable
from typing import Generic, TypeVar

from netdesign.engines.run import Run

REWARD, FORGETTING = 4.0, 0.9
"""A method that always succeeds gets this much more than its usual share; old successes fade at this rate."""

Method = TypeVar("Method")


class Portfolio(Generic[Method]):
    """`shares` are the methods' usual shares of the work, which `work` counts."""

    def __init__(self, shares: dict[Method, float], work: Callable[[], float]) -> None:
        self._shares, self._work = shares, work
        self._spent, self._success = dict.fromkeys(shares, 0.0), dict.fromkeys(shares, 0.0)

    def due(self) -> Method:
        """The one that is furthest behind its share."""
        return min(self._spent, key=self._spent.__getitem__)

    def attempt(self, method: Method, run: Run, call: Callable[[], None]) -> None:
        before, start = run.objective, self._work()
        call()
        self._success[method] += (1 - FORGETTING) * ((run.objective < before) - self._success[method])
        self._spent[method] += (
            (self._work() - start) / self._shares[method] / (1 + REWARD * self._success[method])
        )
