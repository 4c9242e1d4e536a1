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
from netdesign.models.covering_pricing import Prices, Pricing
from netdesign.models.errors import InputError

ROUNDING = 1e-14
"""A bound is a difference of sums that grow with the duals. It is lowered by this share of their size."""

OVERSHOOT = 1.05
"""Prices fall by this multiple of what would just take a pattern's gain away."""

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
        self._cheapest = np.full(len(problem.limits), -math.inf)
        """No pattern of a group costs less."""
        self.typical = 0.0
        """The size of a price, once it is known."""

    def learn_cheapest(self, root: CoveringNode) -> Pass:
        """Price at zero, which lets later passes scale their duals."""
        answers = self.price(root, np.zeros(len(root.rows)))
        if answers.stage == self.last_stage:
            self._cheapest = answers.least.copy()
        return answers

    def price(self, node: CoveringNode, duals: Floats, levels: Floats | None = None, stage: int = 0) -> Pass:
        """From this stage on, until one finds a pattern whose reduced cost is below its group's level."""
        levels = np.zeros(len(node.limits)) if levels is None else levels
        vector = node.arrays(self._catalogue).prices(duals, len(self._catalogue.keys))
        prices = self._as_prices(node, vector)
        while True:
            found, best, floors = self._ask(self._stages[stage], node, prices, vector, levels)
            if self._run.stopped:
                return Pass(-math.inf, -math.inf, 1.0, -math.inf, {}, {}, stage, floors - math.inf, vector)
            noise = NOISE * self.typical
            if stage == self.last_stage or any(found[k] < levels[g] - noise for g, k in best.items()):
                break
            stage += 1
        self._run.stats["pricing_passes"] += 1

        seen, proves = levels.copy(), stage == self.last_stage
        for g, k in best.items():
            seen[g], floors[g] = found[k], min(floors[g], found[k])
            self._cheapest[g] = min(self._cheapest[g], self._catalogue.costs[k])
        rows, least = node.arrays(self._catalogue), floors - self._problem.tolerance
        worth = float(duals @ rows.least - ROUNDING * (abs(duals) @ abs(rows.least)))
        value, estimate, multiple = self._lagrangian(node, worth, seen)
        bound = -math.inf
        if proves and self._problem.exact and least.min() > -math.inf:
            bound = estimate if (least == seen).all() else self._lagrangian(node, worth, least)[1]
        taken = {k: float(node.limits[g]) for g, k in best.items() if found[k] < 0}
        return Pass(value, estimate, multiple, bound, found, taken, stage, least, vector)

    def beyond_tolerance(self, node: CoveringNode, duals: Floats, levels: Floats) -> Pass:
        """Show `price` levels that are higher by its tolerance, so that it passes over nothing that gains."""
        shift = max(self._problem.tolerance - SMALLEST_GAP / 10 * self.typical, 0.0)
        return self.price(node, duals, levels + shift, self.last_stage)

    def complements(self, node: CoveringNode, answers: Pass, levels: Floats, most: int) -> dict[int, float]:
        """More patterns for the same duals: ask again, with no price on the demands that those before meet.

        Such patterns fit together, so a master gains far more by them than by one. Where a node trims a
        pattern, the prices of its excess fall only so far that it gains no more.
        """
        catalogue, vector, latest = self._catalogue, answers.prices.copy(), answers.found
        rows, needed = node.arrays(catalogue), np.full(catalogue.first_count, np.inf)
        if node.trims:
            needed[rows.keys[rows.covering]] = rows.least[rows.covering]
        more: dict[int, float] = {}
        limit = (levels - NOISE * self.typical).tolist()
        for _ in range(most):
            for number, reduced in latest.items():
                keys, amounts = catalogue.entries(number)
                demands = keys.searchsorted(catalogue.first_count)
                keys, amounts = keys[:demands], amounts[:demands]
                if (worth := (amounts * (excess := amounts > needed[keys])) @ vector[keys]) > 0:
                    gain = max(levels[catalogue.groups[number]] - reduced, 0.0)
                    vector[keys[excess]] *= max(1 - OVERSHOOT * gain / worth, 0.0)
                else:
                    vector[keys] = np.minimum(vector[keys], 0.0)
            found = self._ask(
                self._stages[answers.stage], node, self._as_prices(node, vector), vector, levels
            )[0]
            more |= found
            if not (latest := {k: r for k, r in found.items() if r < limit[catalogue.groups[k]]}):
                break
        return catalogue.reduced_costs(more, answers.prices)

    def _as_prices(self, node: CoveringNode, vector: Floats) -> Prices:
        catalogue = self._catalogue
        priced = vector[catalogue.first_choice :].nonzero()[0] + catalogue.first_choice
        choices = {catalogue.keys[key]: float(vector[key]) for key in priced.tolist()}
        prices = Prices.of(self._problem.demand, vector[: catalogue.first_count] / catalogue.units, choices)
        prices.together, prices.apart = node.together, node.apart
        return prices

    def _ask(
        self, function: Pricing, node: CoveringNode, prices: Prices, vector: Floats, levels: Floats
    ) -> tuple[dict[int, float], dict[int, int], Floats]:
        """The patterns with their reduced costs; and by group the best of them, and the answer's floor."""
        catalogue, floors, best = self._catalogue, levels.copy(), {}
        found: dict[int, float] = {}
        for g in node.limits.nonzero()[0].tolist():
            own = float(vector[catalogue.first_count + g])
            answer = self._caller.ask(function, catalogue.group_names[g], prices, float(levels[g]) + own)
            floors[g] = min(answer.floor - own, LARGEST)
            numbered = zip(catalogue.numbers(g, answer.patterns), answer.patterns, strict=True)
            reduced = {k: pattern.reduced_cost(prices) - own for k, pattern in numbered}
            if reduced:
                best[g] = min(reduced, key=reduced.__getitem__)
                found |= reduced
        catalogue.lent.difference_update(found)
        return found, best, floors

    def _lagrangian(self, node: CoveringNode, worth: float, least: Floats) -> tuple[float, float, float]:
        """The bound at the duals; the best at a multiple of them; and that multiple.

        That is Farley's bound, for any costs: the least reduced cost is concave between zero and the duals.
        """
        cheapest, limits, gains = self._cheapest, node.limits, np.minimum(least, 0.0)
        value = node.spent + worth + float(limits @ gains)
        if not len(bends := ((least < 0) & (cheapest > 0)).nonzero()[0]) or cheapest.min() == -math.inf:
            return value, value, 1.0
        multiples = cheapest[bends] / (cheapest[bends] - least[bends])
        order = multiples.argsort()
        slopes = worth + limits @ (gains * (cheapest <= 0))
        slopes = slopes - (limits * (cheapest - least))[bends[order]].cumsum()
        t = float(multiples[order[(slopes <= 0).argmax()]])
        scaled = node.spent + t * worth + float(limits @ np.minimum(t * least + (1 - t) * cheapest, 0.0))
        return value, *max((value, 1.0), (scaled, t))

    def check(self, node: CoveringNode, answers: Pass, numbers: Iterable[int]) -> None:
        """Refuse a function whose answers were worse than one of these patterns, which the node may use."""
        catalogue = self._catalogue
        for number, lower in catalogue.reduced_costs(numbers, answers.prices).items():
            if lower >= answers.least[g := catalogue.groups[number]]:
                continue
            vector = catalogue.padded(answers.prices)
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
        reduced = catalogue.costs - catalogue.matrix() @ catalogue.padded(answers.prices)
        lower = np.flatnonzero(node.allowed(catalogue) & (reduced < answers.least[catalogue.groups]))
        self.check(node, answers, lower[np.argsort(reduced[lower])].tolist())
