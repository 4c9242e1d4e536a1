"""Calling a user's pricing function, and the Lagrangian bound that its answers give."""

import math
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from netdesign.colgen.covering.catalogue import Catalogue
from netdesign.colgen.covering.node import CoveringNode
from netdesign.engines.parallel.threads import OutOfTimeError
from netdesign.engines.parallel.watchdog import watchdog_of
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats
from netdesign.models.covering import CoveringProblem, Pattern, Prices
from netdesign.models.errors import InputError

NOISE = 1e-7
"""Relative error allowed for in a user's reduced costs, and in a bound before it is rounded up."""

ROUNDING = 1e-14
"""A bound is a difference of sums that grow with the duals. It is lowered by this share of their size."""


class Pass(NamedTuple):
    """The answers of all groups at one set of duals."""

    value: float
    """The Lagrangian bound there."""
    bound: float
    """The best bound at a multiple of the duals."""
    multiple: float
    found: dict[int, float]
    """Patterns and their reduced costs."""
    taken: dict[int, float]
    """The relaxation's solution: how often it takes each pattern."""


class Caller:
    """Calls the pricing function, for as long as the run goes on, and checks the form of its answers."""

    def __init__(self, problem: CoveringProblem, run: Run) -> None:
        self._problem, self._run, self._watchdog = problem, run, watchdog_of(run)
        self.most_returned = 0
        """The most patterns that one call has given."""

    def ask(self, group: Hashable, prices: Prices) -> list[Pattern]:
        """Once the run has stopped, the answer is empty and says nothing."""
        with self._run.timing("pricing"):
            try:
                patterns = self._watchdog.call(self._listed, group, prices.copy())
            except OutOfTimeError:
                return []
        for pattern in patterns:
            self._problem.check_pattern(group, pattern)
        self.most_returned = max(self.most_returned, len(patterns))
        return patterns

    def _listed(self, group: Hashable, prices: Prices) -> list[Pattern]:
        answer = self._problem.price(group, prices)
        return [] if answer is None else list(answer) if isinstance(answer, Iterable) else [answer]


class Oracle:
    def __init__(self, problem: CoveringProblem, catalogue: Catalogue, run: Run) -> None:
        self._problem, self._catalogue, self._run = problem, catalogue, run
        self._caller = Caller(problem, run)
        self._cheapest = np.zeros(len(problem.limits))
        """No pattern of a group costs less."""
        self._least = self._vector = np.zeros(0)
        """Of the last pass: each group's least reduced cost, and each key's price."""

    @property
    def most_returned(self) -> int:
        return self._caller.most_returned

    def learn_cheapest(self, root: CoveringNode) -> None:
        """Price at zero, which lets later passes scale their duals."""
        found = self.price(root, np.zeros(len(root.rows))).found
        for number in sorted(found, key=found.__getitem__, reverse=True):
            self._cheapest[self._catalogue.groups[number]] = found[number]

    def price(self, node: CoveringNode, duals: Floats) -> Pass:
        catalogue, groups = self._catalogue, np.flatnonzero(node.limits).tolist()
        rows = node.arrays(catalogue)
        vector = rows.prices(duals, len(catalogue.keys))
        priced = np.flatnonzero(vector[catalogue.first_choice :]) + catalogue.first_choice
        choices = {catalogue.keys[key]: float(vector[key]) for key in priced.tolist()}
        prices = Prices.of(self._problem.demand, vector[: catalogue.first_count] / catalogue.units, choices)
        answers = {}
        for g in groups:
            answers[g] = [catalogue.number(g, p) for p in self._caller.ask(catalogue.group_names[g], prices)]
            if self._run.stopped:
                return Pass(-math.inf, -math.inf, 1.0, {}, {})
        self._run.stats["pricing_passes"] += 1

        vector = rows.prices(duals, len(catalogue.keys))
        found = {k: catalogue.reduced_cost(k, vector) for numbers in answers.values() for k in numbers}
        least, taken = -vector[catalogue.first_count : catalogue.first_choice], {}
        for g, numbers in answers.items():
            if numbers:
                least[g] = found[best := min(numbers, key=found.__getitem__)]
                self._cheapest[g] = min(self._cheapest[g], catalogue.costs[best])
                if least[g] < 0:
                    taken[best] = float(node.limits[g])
        self._least, self._vector = least, vector
        worth = float(duals @ (rows.least - ROUNDING * abs(rows.least)))
        value = node.spent + worth + float(node.limits @ least.clip(max=0))
        scaled, multiple = self._scaled(worth, least, node.limits)
        return Pass(value, *max((value, 1.0), (node.spent + scaled, multiple)), found, taken)

    def _scaled(self, worth: float, least: Floats, limits: Floats) -> tuple[float, float]:
        """Farley's bound, for any costs: the least reduced cost is concave between zero and the duals."""
        cheapest = self._cheapest
        if not len(bends := np.flatnonzero((least < 0) & (cheapest > 0))):
            return -math.inf, 1.0
        multiples = cheapest[bends] / (cheapest[bends] - least[bends])
        order = np.argsort(multiples)
        slopes = worth + limits @ (least.clip(max=0) * (cheapest == 0))
        slopes = slopes - (limits * (cheapest - least))[bends[order]].cumsum()
        t = float(multiples[order[np.argmax(slopes <= 0)]])
        return t * worth + float(limits @ (t * least + (1 - t) * cheapest).clip(max=0)), t

    def check(self, node: CoveringNode, numbers: Iterable[int], typical: float) -> None:
        """Refuse a function whose last answers were worse than one of these, which it gave before."""
        catalogue = self._catalogue
        for number in numbers:
            g, lower = catalogue.groups[number], catalogue.reduced_cost(number, self._vector)
            keys, amounts = catalogue.entries(number)
            noise = NOISE * (typical + catalogue.costs[number] + amounts @ abs(self._vector[keys]))
            if node.limits[g] and lower < self._least[g] - noise:
                lower += self._vector[catalogue.first_count + g]
                raise InputError(
                    f"the pricing function is not exact: in group {catalogue.group_names[g]!r} it missed its "
                    f"own {catalogue[number].pattern}, at a reduced cost of {lower:.8g}. "
                    "It must count the price of every key; if it is a heuristic, set exact=False"
                )
