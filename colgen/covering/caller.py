"""Calling a user's pricing functions, and reading what their answers say."""

import math
from collections.abc import Hashable
from typing import NamedTuple

from netdesign.engines.parallel.threads import OutOfTimeError
from netdesign.engines.parallel.watchdog import watchdog_of
from netdesign.engines.run import Run
from netdesign.models.covering import CoveringProblem
from netdesign.models.covering_pricing import GroupDual, Pattern, Priced, Prices, Pricing, as_list
from netdesign.models.errors import InputError

NOISE = 1e-7
"""Relative error allowed for in a user's reduced costs, and in a bound before it is rounded up."""


class Answer(NamedTuple):
    patterns: list[Pattern]
    floor: float
    """If the function is exact, a reduced cost below this is one of those patterns', up to the tolerance."""


def _listed(function: Pricing, group: Hashable, prices: Prices) -> tuple[list[Pattern], float | None]:
    answer = function(group, prices)
    if isinstance(answer, Priced):
        return as_list(answer.patterns), float(answer.bound)
    return as_list(answer), None


class Caller:
    """Calls pricing functions for as long as the run goes on, and checks the form of their answers."""

    def __init__(self, problem: CoveringProblem, run: Run) -> None:
        self._problem, self._run, self._watchdog = problem, run, watchdog_of(run)
        self.most_returned = 0
        """The most patterns that one call has given."""
        self.reads_group = self.ignores_group = self.gives_bounds = False
        """Whether `price` has read the group's dual; given nothing without reading it; given a `Priced`."""

    def ask(self, function: Pricing, group: Hashable, prices: Prices, dual: float = 0.0) -> Answer:
        """`dual` is the group's. Once the run has stopped, the answer is empty and says nothing."""
        run, seen, last = self._run, GroupDual(dual), function is self._problem.price
        own, start = prices.for_call(seen, run.remaining), run.elapsed
        try:
            patterns, bound = self._watchdog.call(_listed, function, group, own)
        except OutOfTimeError:
            return Answer([], -math.inf)
        finally:
            run.stats["pricing_seconds"] += run.elapsed - start
        run.stats["price_calls" if last else "heuristic_calls"] += 1
        for pattern in patterns:
            self._problem.check_pattern(group, pattern)
        self.most_returned = max(self.most_returned, len(patterns))
        if prices.together or prices.apart:
            patterns = self._allowed(group, patterns, prices, last and bound is None and self._problem.exact)
        if last:
            self.reads_group |= seen.read
            self.gives_bounds |= bound is not None
            self.ignores_group |= not (patterns or seen.read) and bound is None
        if bound is None:
            # Under a tolerance, even an answer with patterns may have passed over the best.
            has_best = patterns and not self._problem.tolerance
            bound = math.inf if has_best else dual if seen.read else min(dual, 0.0)
        elif last and self._problem.exact:
            self._check_bound(group, patterns, prices, bound)
        return Answer(patterns, bound)

    def _allowed(self, group: Hashable, patterns: list[Pattern], prices: Prices, best: bool) -> list[Pattern]:
        """Those that keep the pairs. If they are to hold the `best`, no other may be better."""
        allowed = [pattern for pattern in patterns if prices.allows(pattern)]
        if best and len(allowed) < len(patterns):
            first = min(allowed + patterns, key=lambda pattern: pattern.reduced_cost(prices))
            if not prices.allows(first):
                raise InputError(
                    f"in group {group!r} the pricing function returned {first}, which a branch forbids. It "
                    f"must keep the pairs in prices.together, now {prices.together}, and in prices.apart, "
                    f"now {prices.apart}"
                )
        return allowed

    def _check_bound(self, group: Hashable, patterns: list[Pattern], prices: Prices, bound: float) -> None:
        for pattern in patterns:
            if (reduced := pattern.reduced_cost(prices)) < bound - self._problem.tolerance:
                size = abs(pattern.cost) + sum(abs(n * prices.get(k, 0.0)) for k, n in pattern.uses.items())
                if reduced < bound - self._problem.tolerance - NOISE * size:
                    raise InputError(
                        f"in group {group!r} the pricing function gave the bound {bound:.8g} beside "
                        f"{pattern}, whose reduced cost is {reduced:.8g}. Both leave out prices.group"
                    )
