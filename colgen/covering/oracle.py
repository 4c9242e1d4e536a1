"""A pass over the groups, in stages, and the Lagrangian bound that its answers give."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from netdesign.colgen.covering.caller import NOISE, Caller
from netdesign.colgen.covering.catalogue import Catalogue
from netdesign.colgen.covering.node import CoveringNode
from netdesign.engines.run import SMALLEST_GAP, Run
from netdesign.models.arrays import LARGEST, Floats
from netdesign.models.covering import CoveringProblem
from netdesign.models.covering_pricing import Pattern, Prices, Pricing
from netdesign.models.errors import InputError

ROUNDING = 1e-14
"""A bound is a difference of sums that grow with the duals. It is lowered by this share of their size."""

OVERSHOOT = 1.05
"""Prices fall by this multiple of what would just take a pattern's gain away."""

LARGE_GAIN = 0.1
"""Times the typical price. To take more from a pattern, a price would have to fall too far to be of use."""

REPEATS = 4
"""After so many calls in a row without a new pattern, no more complements are sought."""

SLIGHT = 0.01
"""Times the typical price. A function that returns nothing, and misses less, is taken to have a tolerance."""


class Pass(NamedTuple):
    """The answers of all groups at one set of duals."""

    value: float
    """The Lagrangian bound there, were each group's best pattern among them."""
    estimate: float
    """The best such value at a multiple of the duals. It steers the search."""
    multiple: float
    bound: float
    """What the answers prove."""
    found: dict[int, float]
    """Patterns and their reduced costs."""
    taken: dict[int, float]
    """The relaxation's solution: how often it takes each pattern."""
    stage: int
    """The function that gave them: a heuristic's position, or the next for `price`."""
    least: Floats
    """By group: no reduced cost is lower, if `price` gave them."""
    prices: Floats
    """By key."""


class Oracle:
    """Here a reduced cost counts the price of the group's `Count`, and a `level` is its limit's dual."""

    def __init__(self, problem: CoveringProblem, catalogue: Catalogue, caller: Caller, run: Run) -> None:
        self._problem, self._catalogue, self._caller, self._run = problem, catalogue, caller, run
        self._stages = (*problem.heuristics, problem.price)
        self.last_stage = len(problem.heuristics)
        self._cheapest = [-math.inf] * len(problem.limits)
        """No pattern of a group costs less."""
        self.typical = 0.0
        """The size of a price, once it is known."""

    def learn_cheapest(self, root: CoveringNode) -> Pass:
        """Price at zero, which lets later passes scale their duals."""
        answers = self.price(root, np.zeros(len(root.rows)))
        if answers.stage == self.last_stage:
            self._cheapest = answers.least.tolist()
        return answers

    def price(self, node: CoveringNode, duals: Floats, levels: Floats | None = None, stage: int = 0) -> Pass:
        """From this stage on, until one finds a pattern whose reduced cost is below its group's level."""
        catalogue, rows, limits = self._catalogue, node.arrays(self._catalogue), node.limits.tolist()
        seen = [0.0] * len(limits) if levels is None else levels.tolist()
        vector, noise = rows.prices(duals, len(catalogue.keys)), NOISE * self.typical
        prices = self._as_prices(node, vector)
        while True:
            found, best, floors = self._ask(self._stages[stage], node, prices, vector, seen)
            if self._run.stopped:
                unknown = np.full(len(limits), -math.inf)
                return Pass(-math.inf, -math.inf, 1.0, -math.inf, {}, {}, stage, unknown, vector)
            if stage == self.last_stage or any(found[k] < seen[g] - noise for g, k in best.items()):
                break
            stage += 1
        self._run.stats["pricing_passes"] += 1

        for g, k in best.items():
            seen[g], floors[g] = found[k], min(floors[g], found[k])
            self._cheapest[g] = min(self._cheapest[g], catalogue.store.costs.item(k))
        least = [floor - self._problem.tolerance for floor in floors]
        worth = float(duals.dot(rows.least)) - ROUNDING * float(abs(duals).dot(abs(rows.least)))
        value, estimate, multiple = self._lagrangian(node, worth, seen)
        bound = -math.inf
        if stage == self.last_stage and self._problem.exact and min(least) > -math.inf:
            bound = estimate if least == seen else self._lagrangian(node, worth, least)[1]
        taken = {k: limits[g] for g, k in best.items() if found[k] < 0}
        return Pass(value, estimate, multiple, bound, found, taken, stage, np.array(least), vector)

    def beyond_tolerance(self, node: CoveringNode, duals: Floats, levels: Floats) -> Pass:
        """Show `price` levels that are higher by its tolerance, so that it passes over nothing that gains."""
        shift = max(self._problem.tolerance - SMALLEST_GAP / 10 * self.typical, 0.0)
        return self.price(node, duals, levels + shift, self.last_stage)

    def complements(self, node: CoveringNode, answers: Pass, levels: Floats, most: int) -> dict[int, float]:
        """More patterns for the same duals: ask again, with no price on the demands that those before meet.

        Such patterns fit together, so a master gains far more by them than by one.
        """
        catalogue, vector = self._catalogue, answers.prices.copy()
        function, needed, level = self._stages[answers.stage], node.needed(catalogue), levels.tolist()
        gains = self._gains(answers.found, level)
        more: dict[int, float] = {}
        exceeded: set[int] = set()
        repeats = 0
        for _ in range(most):
            vector, known = catalogue.padded(vector), len(catalogue)
            for number, gain in gains.items():
                self._discourage(number, max(gain, 0.0), vector, needed, exceeded)
            found = self._ask(function, node, self._as_prices(node, vector), vector, level)[0]
            more |= found
            gains = {k: gain for k, gain in self._gains(found, level).items() if gain > NOISE * self.typical}
            repeats = 0 if len(catalogue) > known else repeats + 1
            if not gains or repeats == REPEATS:
                break
        return catalogue.reduced_costs(more, answers.prices)

    def _gains(self, found: dict[int, float], levels: list[float]) -> dict[int, float]:
        groups = self._catalogue.store.groups
        return {number: levels[groups[number]] - reduced for number, reduced in found.items()}

    def _discourage(
        self, number: int, gain: float, prices: Floats, needed: Floats, exceeded: set[int]
    ) -> None:
        """Change the `prices` so that a pattern loses its `gain`.

        The demands that it meets lose their prices, unless it gives more of one than is `needed`. Then a
        pattern that gives less is wanted, and there may be no prices of demands at which that is the best:
        one piece of half a roll never beats both two and none. So a large gain is first charged to the
        pattern's choices. Otherwise, or if the demand is `exceeded` again, its price falls just far enough.
        """
        keys, amounts = self._catalogue.entries(number)
        count = keys.searchsorted(self._catalogue.first_count)
        demands, amounts, choices = keys[:count], amounts[:count], keys[count + 1 :]
        excess = amounts > needed[demands]
        if not len(over := demands[excess]) or (worth := amounts[excess] @ prices[over]) <= 0:
            prices[demands] = np.minimum(prices[demands], 0.0)
        elif len(choices) and exceeded.isdisjoint(over.tolist()) and gain > LARGE_GAIN * self.typical:
            exceeded.update(over.tolist())
            prices[choices] -= gain
        else:
            prices[over] *= max(1 - OVERSHOOT * gain / worth, 0.0)

    def _as_prices(self, node: CoveringNode, vector: Floats) -> Prices:
        catalogue = self._catalogue
        priced = vector[catalogue.first_choice :].nonzero()[0] + catalogue.first_choice
        choices = {catalogue.keys[key]: float(vector[key]) for key in priced.tolist()}
        prices = Prices.of(self._problem.demand, vector[: catalogue.first_count] / catalogue.units, choices)
        prices.together, prices.apart = node.together, node.apart
        return prices

    def _ask(
        self, function: Pricing, node: CoveringNode, prices: Prices, vector: Floats, levels: list[float]
    ) -> tuple[dict[int, float], dict[int, int], list[float]]:
        """The patterns with their reduced costs; and by group the best of them, and the answer's floor."""
        catalogue, floors = self._catalogue, levels.copy()
        groups: list[int] = []
        patterns: list[Pattern] = []
        for g in node.limits.nonzero()[0].tolist():
            own = vector.item(catalogue.first_count + g)
            answer = self._caller.ask(function, catalogue.group_names[g], prices, levels[g] + own)
            floors[g] = min(answer.floor - own, LARGEST)
            groups += [g] * len(answer.patterns)
            patterns += answer.patterns
        numbers = catalogue.numbers(groups, patterns)
        found: dict[int, float] = {}
        best: dict[int, int] = {}
        for g, k, reduced in zip(
            groups, numbers.tolist(), catalogue.reduced(numbers, vector).tolist(), strict=True
        ):
            found[k] = reduced
            if g not in best or reduced < found[best[g]]:
                best[g] = k
        catalogue.lent.difference_update(found)
        return found, best, floors

    def _lagrangian(self, node: CoveringNode, worth: float, least: list[float]) -> tuple[float, float, float]:
        """The bound at the duals; the best at a multiple of them; and that multiple.

        That is Farley's bound, for any costs: the least reduced cost is concave between zero and the duals.
        """
        groups = list(zip(node.limits.tolist(), least, self._cheapest, strict=True))
        value = node.spent + worth + sum([n * reduced for n, reduced, _ in groups if reduced < 0])
        # At such a multiple a group begins to gain, and the bound's slope falls by so much.
        bends = [
            (cost / (cost - reduced), n * (cost - reduced))
            for n, reduced, cost in groups
            if reduced < 0 < cost
        ]
        if not bends or min(self._cheapest) == -math.inf:
            return value, value, 1.0
        slope = worth + sum([n * reduced for n, reduced, cost in groups if reduced < 0 and cost <= 0])
        t = 1.0
        for multiple, fall in sorted(bends):
            if (slope := slope - fall) <= 0:
                t = multiple
                break
        gains = [n * min(t * reduced + (1 - t) * cost, 0.0) for n, reduced, cost in groups]
        scaled = node.spent + t * worth + sum(gains)
        return value, *max((value, 1.0), (scaled, t))

    def check(self, node: CoveringNode, answers: Pass, numbers: Iterable[int]) -> None:
        """Refuse a function whose answers were worse than one of these patterns, which the node may use."""
        catalogue = self._catalogue
        if not len(known := np.fromiter(numbers, np.int64)):
            return
        reduced, groups = catalogue.reduced(known, answers.prices), catalogue.groups[known]
        for k in (reduced < answers.least[groups]).nonzero()[0].tolist():
            number, lower, g, vector = int(known[k]), reduced[k], groups[k], catalogue.padded(answers.prices)
            keys, amounts = catalogue.entries(number)
            noise = NOISE * (self.typical + abs(catalogue.costs[number]) + amounts @ abs(vector[keys]))
            if not node.limits[g] or number in catalogue.lent or lower >= answers.least[g] - noise:
                continue
            missed = answers.least[g] - lower + self._problem.tolerance
            fault = (
                f"the pricing function is not exact: in group {catalogue.group_names[g]!r} it missed the "
                f"known {catalogue[number].pattern}, at a reduced cost of "
                f"{lower + vector[catalogue.first_count + g]:.8g}, which is {missed:.3g} lower than it allows"
            )
            if missed > SLIGHT * self.typical or g in catalogue.groups[list(answers.found)]:
                raise InputError(
                    f"{fault}. It must count the price of every key. If it has a tolerance, state that as "
                    "tolerance=; if it is a heuristic, set exact=False"
                )
            if not self._run.heuristic:
                self._run.withdraw_bounds(f"{fault}, so nothing is proven; state its tolerance as tolerance=")

    def check_all(self, node: CoveringNode, answers: Pass) -> None:
        """The same, against every known pattern."""
        catalogue = self._catalogue
        reduced = catalogue.reduced(np.arange(len(catalogue)), answers.prices)
        lower = np.flatnonzero(node.allowed(catalogue) & (reduced < answers.least[catalogue.groups]))
        self.check(node, answers, lower[np.argsort(reduced[lower])].tolist())
