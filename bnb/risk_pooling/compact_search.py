"""An engine's search of the compact program, for `CompactModel` and for parts of the default search."""

import math
from typing import cast

from netdesign.bnb.risk_pooling.compact_cuts import Cut, cuts_against
from netdesign.bnb.risk_pooling.compact_program import Formulation
from netdesign.engines.backend import solve_conic, solve_watched
from netdesign.engines.program import ConicProgram, Observer, Program, Solution
from netdesign.engines.run import Run
from netdesign.models.errors import InputError
from netdesign.models.risk_pooling import RiskPoolingDesign, RiskPoolingProblem
from netdesign.models.risk_pooling.data import SPLIT_TOLERANCE

TYPICAL_COST = 1e3
"""Costs are rescaled so that a customer's share is about this, whatever the currency."""

DWARFED = 1e-5
"""A design that costs less than this share of what the scale was chosen for nears the engine's tolerance."""

TIGHT = 0.1 * SPLIT_TOLERANCE
"""An engine's usual tolerance is ten times what a design is allowed."""


class CompactSearch:
    """Solves the program, and mends it where the engine's tolerances let a wrong answer through.

    Tolerances only widen what the engine takes as feasible, so its bounds hold even then. It may pass over
    designs that cost `cutoff` or more, and proves no more than that. `watch` sees the engine's reports.
    """

    def __init__(
        self,
        problem: RiskPoolingProblem,
        run: Run,
        cutoff: float = math.inf,
        watch: Observer | None = None,
        node_limit: int | None = None,
    ) -> None:
        self._cutoff, self._watch, self._node_limit = cutoff, watch, node_limit
        self._problem, self._run, self._formulation = problem, run, Formulation(problem)
        self._cones = bool(self._formulation.roots.any())
        self._cuts: list[Cut] = []
        self._tight, self._before = False, run.progress("engine")
        self._refused: tuple[RiskPoolingDesign, str] | None = None
        """The engine's latest solution, if it breaks a constraint, and how."""
        known = min(run.objective, cutoff)
        self._expected = known if 0 < known < math.inf else self._formulation.rough_cost()

    def finish(self, backend: str) -> None:
        run = self._run
        solve_conic(backend, run, self._solve, self._cones)
        while not (run.proven or run.stopped) and self._mend():
            solve_conic(str(run.backend), run, self._solve, self._cones)

    @property
    def _scale(self) -> float:
        return TYPICAL_COST * self._problem.shape[2] / self._expected

    @property
    def _dwarfed(self) -> bool:
        return 0 < self._run.objective < DWARFED * self._expected

    def _solve(self, program: ConicProgram) -> None:
        run, self._refused = self._run, None
        if self._tight:
            program.tighten(TIGHT)
        if (whole := self._formulation.build(program, self._scale, self._cuts, run, TYPICAL_COST)) is None:
            return
        if self._cutoff < math.inf:
            cast(Program, program).cut_off(self._cutoff * self._scale)
        if solve_watched(program, whole, run, self._take, None, self._node_limit).infeasible:
            if run.objective >= self._cutoff:
                run.prove(self._cutoff)
            else:
                run.distrust(f"the engine {run.backend}", "'infeasible', though a design is known")

    def _take(self, found: Solution) -> None:
        run = self._run
        if found.x is not None:
            design, self._refused = self._formulation.design(found.x), None
            try:
                design = self._problem.adopt(design)
            except InputError as error:
                self._refused = design, str(error)
            else:
                run.offer(design)
        if self._dwarfed:
            run.retract(self._before)
        run.prove(0.0 if self._dwarfed else min(max(found.bound / self._scale, 0.0), self._cutoff))
        run.report("engine")
        if self._watch is not None:
            self._watch(found)

    def _mend(self) -> bool:
        """Whether another solve can do better."""
        if self._dwarfed:
            self._expected = self._run.objective
            return True
        if self._refused is None:
            return False
        design, fault = self._refused
        if self._problem.single_sourcing and (cuts := cuts_against(self._problem, design)):
            self._cuts += cuts
            return True
        if self._tight:
            self._run.note(f"the engine's best solution holds only within its tolerances: {fault}")
            return False
        self._tight = True
        return True
