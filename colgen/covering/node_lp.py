"""One node of a covering search, as the column generation loop sees it."""

import math
from collections.abc import Callable
from copy import copy
from typing import NamedTuple

import numpy as np

from netdesign.colgen.columns import Costed
from netdesign.colgen.covering.bounds import NodeBounds
from netdesign.colgen.covering.caller import NOISE, Caller
from netdesign.colgen.covering.catalogue import Catalogue
from netdesign.colgen.covering.oracle import Oracle, Pass
from netdesign.colgen.covering.restricted import Restricted
from netdesign.colgen.generation import Priced
from netdesign.colgen.master import MasterSolution
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats
from netdesign.models.covering_seams import Stabilisation
from netdesign.models.errors import InputError

DEAREST = 1e9
"""Times the typical price. A dearer pattern enters a master only once pricing asks for it there."""

FAR = 1e4
"""Times the typical price. Duals that press beyond it are tried as a proof that a node has no design."""

MISPRICES = 10
"""After so many points in a row without a column, pricing goes to the master's own duals."""

COMPLEMENTS = 20
"""The most further calls at one set of duals, for a function that returns few patterns."""


class Shared(NamedTuple):
    """What the nodes of a search have in common."""

    run: Run
    catalogue: Catalogue
    caller: Caller
    oracle: Oracle
    ceiling: float
    precision: float
    """The share of the master's value by which a bound may stay below it."""
    stabilisation: Stabilisation | None
    checks_all: bool
    wants_complements: Callable[[], bool]
    seek_design: Callable[[], None]


class NodeLP:
    """A `Reformulation`. It keeps the `bounds` of a node whose master is that of the `pool`."""

    def __init__(self, bounds: NodeBounds, pool: Restricted, shared: Shared) -> None:
        self._bounds, self._node, self._pool, self._shared = bounds, bounds.node, pool, shared
        self._oracle, self._run, self._problem = shared.oracle, shared.run, shared.run.problem
        self._stabilisation, self._rows = copy(shared.stabilisation), self._node.arrays(shared.catalogue)
        self.ceiling, self._improved, self._hopeless = shared.ceiling, False, False
        self._exhausted = False
        """Whether pricing has no column for the master's last duals."""

    @property
    def centre(self) -> Floats:
        return self._node.duals

    def price(self, solution: MasterSolution) -> Priced:
        self._improved = self._exhausted = False
        if not solution.boxed and self._reached(solution):
            return Priced(self._bounds.proved, False, {}, {})
        levels = self._pool.levels(solution)
        entering = self._price_stabilised(solution, levels) or self._price_at_master(solution, levels)
        return Priced(self._bounds.proved, self._improved, entering, {})

    def _price_stabilised(self, solution: MasterSolution, levels: Floats) -> Costed:
        """Price at the points that the stabilisation chooses, until one gives a column."""
        if (rule := self._stabilisation) is None:
            return {}
        catalogue, duals = self._shared.catalogue, solution.duals
        for misprices in range(MISPRICES):
            centre = self.centre
            point = self._valid(rule.point(centre.copy(), duals.copy(), misprices))
            if self.settled() or (point == duals).all():
                break
            answers = self._record(
                self._oracle.price(self._node, point, self._levels_at(point, solution)), point
            )
            if not misprices:
                short = self._rows.least - self._rows.sides(catalogue.totals(answers.taken))
                rule.update(centre.copy(), duals.copy(), short)
            prices = self._rows.prices(duals, len(catalogue.keys))
            found = catalogue.reduced_costs(answers.found, prices)
            if entering := self._pool.entering(found, levels):
                return entering
            self._run.stats["misprices"] += 1
        return {}

    def _valid(self, point: Floats) -> Floats:
        """The nearest duals at which a bound holds."""
        if np.shape(point) != self.centre.shape or not np.isfinite(point).all():
            raise InputError(
                f"the stabilisation's point must be {len(self.centre)} finite numbers: {point!r}"
            )
        valid: Floats = np.maximum(np.asarray(point, float), self._rows.least_duals)
        return valid

    def _levels_at(self, point: Floats, solution: MasterSolution) -> Floats:
        """There a pattern improves if it is better than those of its group that the master uses."""
        catalogue, levels = self._shared.catalogue, np.zeros(len(self._node.limits))
        prices = self._rows.prices(point, len(catalogue.keys))
        used = catalogue.reduced_costs((column.number for column in solution.used), prices)
        np.minimum.at(levels, catalogue.groups[list(used)], list(used.values()))
        return levels

    def _price_at_master(self, solution: MasterSolution, levels: Floats) -> Costed:
        if self.settled():
            return {}
        oracle, node, duals = self._oracle, self._node, solution.duals
        answers = self._record(oracle.price(node, duals, levels), duals, solution, levels)
        entering = self._pool.entering(answers.found, levels)
        while not entering and answers.stage < oracle.last_stage and not self._run.stopped:
            # The master had them, so they improved through rounding alone.
            answers = self._record(
                oracle.price(node, duals, levels, answers.stage + 1), duals, solution, levels
            )
            entering = self._pool.entering(answers.found, levels)
        tolerant = self._problem.tolerance and self._problem.exact and self._shared.caller.reads_group
        if tolerant and not (entering or solution.boxed or self.settled() or self._reached(solution)):
            answers = self._record(oracle.beyond_tolerance(node, duals, levels), duals, solution, levels)
            entering = self._pool.entering(answers.found, levels)
        if self.settled():
            return entering
        if (entering or node.trims) and self._shared.wants_complements():
            entering |= self._pool.entering(oracle.complements(node, answers, levels, COMPLEMENTS), levels)
        if not (entering or self._run.stopped):
            self._without_columns(solution, answers, levels)
        return entering

    def _record(
        self,
        answers: Pass,
        duals: Floats,
        solution: MasterSolution | None = None,
        levels: Floats | None = None,
    ) -> Pass:
        """Check the answers, and keep their bound. The master's patterns have their group's level."""
        if answers.bound > -math.inf and self._shared.checks_all:
            self._oracle.check_all(self._node, answers)
        elif answers.bound > self._bounds.proved and solution is not None and levels is not None:
            above = (answers.least > levels + NOISE * self._oracle.typical).tolist()
            self._oracle.check(self._node, answers, [c.number for c in solution.used if above[c.site]])
        self._improved |= self._bounds.record(answers, duals)
        return answers

    def _without_columns(self, solution: MasterSolution, answers: Pass, levels: Floats) -> None:
        """Draw what follows when pricing has no pattern that the master wants."""
        typical, oracle, self._exhausted = self._oracle.typical, self._oracle, True
        reach = abs(solution.duals).max() / typical if solution.boxed else 0.0
        if self._node.trims or not self._problem.exact or self._run.heuristic:
            # No Lagrangian bound would end such a node, so the master's value does. That is no proof.
            # A heuristic may overlook a demand until its price is far above the others.
            estimate, pressed = self._estimate(solution), self._problem.exact or not 0 < reach <= FAR
            if (estimate > self.ceiling and pressed) or reach > DEAREST:
                self._bounds.raise_to(math.inf)
            elif not solution.boxed:
                self._bounds.raise_to(estimate)
        elif reach > FAR and answers.bound > NOISE * reach * typical:
            # A bound holds at any duals, and a high ceiling needs higher ones than an engine can bear.
            factor = max(4 * abs(self.ceiling) / answers.bound, 1.0)
            duals, levels = factor * solution.duals, factor * levels
            if (far := oracle.price(self._node, duals, levels, oracle.last_stage)).bound > self.ceiling:
                oracle.check(self._node, far, [column.number for column in solution.used])
                self._record(far, duals)
        # Answers that prove too little would have the box widen for ever.
        self._hopeless = reach > FAR * DEAREST

    def round_and_fix(self, solution: MasterSolution) -> bool:
        self._shared.seek_design()
        return False

    def _reached(self, solution: MasterSolution) -> bool:
        """Whether no column could raise the node's bound."""
        return self._node.bound >= self._estimate(solution)

    def _estimate(self, solution: MasterSolution) -> float:
        value = self._node.spent + solution.value
        return self._bounds.rounded(value - self._shared.precision * min(abs(value), abs(solution.value)))

    def converged(self, solution: MasterSolution, added: int) -> bool:
        return self._exhausted or self._reached(solution)

    def settled(self) -> bool:
        return self._hopeless or self._bounds.settled()
