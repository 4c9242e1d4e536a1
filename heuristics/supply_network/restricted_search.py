"""Solving the formulation until its answer stands: refining the chords, and mending what tolerances spoil."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from netdesign.engines.backend import Backend, solve_watched
from netdesign.engines.long_calls import left_on_stop
from netdesign.engines.program import Program, Solution
from netdesign.engines.run import BOUND_EXCESS, SMALLEST_GAP, Run
from netdesign.heuristics.supply_network.formulation import Formulation
from netdesign.heuristics.supply_network.formulation_design import design_of
from netdesign.heuristics.supply_network.formulation_program import Model
from netdesign.heuristics.supply_network.formulation_scale import TYPICAL_COST, CostScale
from netdesign.heuristics.supply_network.pooling import EXACT, Chords, chords_of
from netdesign.models.arrays import Floats, Ints, require_memory
from netdesign.models.errors import InputError
from netdesign.models.protocols import CLOSED
from netdesign.models.supply_network import SupplyNetworkProblem
from netdesign.operations.supply_network import flows as listing
from netdesign.operations.supply_network.flows import Flows

Answer = TypeVar("Answer")

BYTES_PER_FLOW = 2500
"""About what the formulation and HiGHS hold for each flow once it has presolved."""

MANY_FLOWS = 200_000
"""With more, a single step of building may outlast a deadline."""

TIGHT = 1e-9
"""The tolerance of a solve that is repeated because the usual one let a wrong answer through."""

FIRST_GAP, GAP_FALL = 0.01, 10.0
"""While the chords are rough, a round of pooling is not worth solving to the end."""

SLIGHT = 0.01
"""Chords that miss a cost by this share of a round's gap are refined only when no others are left."""

WORK_PER_SOLVE, WORK_PER_ENTRY = 4e6, 1500.0
WORK_PER_ITERATION, WORK_PER_ITERATION_AND_ROW, MIP_FACTOR = 15e3, 5.0, 8.0
"""In about nanoseconds. An iteration in a MIP stands for its cuts and heuristics too."""


class Search:
    """Gives `run` the designs and the bounds of a problem, or of a restriction of it.

    Tolerances, chords and the ceiling on costs only widen what the engine takes as feasible or make it
    cheaper, so the bound of every round holds.

    Attributes
    ----------
    work
        In about nanoseconds, by a formula.
    fault
        How the engine's latest solution breaks a constraint, if it does.
    doubted
        Whether the last round's bounds were set aside.
    """

    def __init__(
        self,
        problem: SupplyNetworkProblem,
        run: Run,
        backend: Backend,
        node_limit: int | None = None,
        cutoff: float = math.inf,
    ) -> None:
        self._problem, self._run, self._backend = problem, run, backend
        self._node_limit, self._cutoff = node_limit, cutoff
        self.work, self.fault, self.doubted = 0.0, "", False
        self._tight, self._presolve = False, True
        self._at_start, arrays = run.progress("engine"), problem.arrays
        self._floor = float(arrays.discount.sum() * arrays.sizes.fixed_cost.clip(max=0).sum())
        """A bound that needs no engine: only sizes may have a negative cost."""
        self._best: Floats | None = None
        """The solution behind the run's design, without the columns of the chords."""

    def solve(self, state: Ints, flows: Flows | None = None) -> None:
        """Raises `OutOfTimeError` if the run stops in a step that has nothing to hand over."""
        run = self._run
        self._formulate(state, flows)
        model, start = self._interruptibly(self._model)
        known = run.turnover or abs(self._cutoff)
        self._scale = self._interruptibly(lambda: CostScale(self._formulation, model.cost, known))
        self._presolve, gap = not model.has_faint_entries, max(run.gap, FIRST_GAP * bool(self._chords))
        run.prove(self._floor)
        while not self._done:
            found = self._round(model, start, gap)
            if self._done or not self._prepare_next(model, found, gap):
                return
            left = (run.objective - run.bound) / run.turnover if run.turnover else 0.0
            gap = min(gap, left) / GAP_FALL
            gap = gap if gap >= GAP_FALL * run.gap else run.gap
            model, start = self._interruptibly(self._model)

    @property
    def _done(self) -> bool:
        return self._run.proven or self._run.stopped or self._run.bound >= self._cutoff

    def _interruptibly(self, step: Callable[[], Answer]) -> Answer:
        return left_on_stop(step, lambda: self._run.stopped) if self._size > MANY_FLOWS else step()

    def _formulate(self, state: Ints, flows: Flows | None) -> None:
        problem, arrays = self._problem, self._problem.arrays
        wanted = listing.wanted_rows(arrays, problem.single_sourcing)
        state = np.broadcast_to(state, (len(arrays.discount), len(problem.site_ids)))
        usable = (state != CLOSED).any(axis=0) & ~arrays.sites.forced_closed
        self._size = listing.count_flows(arrays, wanted, usable) if flows is None else sum(map(len, flows))
        if self._size > MANY_FLOWS:
            what = f"the compact model of {problem.describe()}"
            require_memory(BYTES_PER_FLOW * self._size, what, "use the solver 'decomposition'")

        def build() -> tuple[Formulation, list[Chords]]:
            if flows is None:
                listed = listing.all_flows(arrays, wanted, usable)
            else:
                listed = listing.allowed_flows(flows, arrays, wanted, usable)
            formulation = Formulation(problem, self._run, state, usable, wanted, listed)
            return formulation, chords_of(formulation)

        self._formulation, self._chords = self._interruptibly(build)

    def _model(self) -> tuple[Model, Floats | None]:
        """With the chords as they now are, and the best solution so far in its columns."""
        draft, best = self._formulation.draft.copy(), self._best
        values = [part for chords in self._chords for part in chords.add_to(draft, best)]
        return draft.finished(), None if best is None else np.concatenate([best, *values])

    def _loaded(self, model: Model, tight: bool) -> Program:
        model = model._replace(cost=self._scale.applied(model.cost))
        if (risk := self._problem.averse) is not None:
            model = model.under(risk, self._problem.chances, TYPICAL_COST)
        program = model.loaded(self._backend, self._run)
        if tight:
            program.tighten(TIGHT)
        if not self._presolve:
            program.skip_presolve()
        return program

    def _count(self, model: Model, found: Solution) -> None:
        steps = found.iterations * (WORK_PER_ITERATION + WORK_PER_ITERATION_AND_ROW * len(model.rhs))
        steps *= MIP_FACTOR if len(model.undecided) else 1.0
        self.work += WORK_PER_SOLVE + WORK_PER_ENTRY * len(model.matrix.values) + steps

    def _round(self, model: Model, start: Floats | None, gap: float) -> Solution:
        run, whole, factor = self._run, model.undecided, self._scale.factor
        self.fault, self.doubted = "", False
        program, cutoff = self._loaded(model, self._tight), self._cutoff if len(whole) else math.inf
        if cutoff < math.inf:
            program.cut_off(cutoff * factor)
        if start is not None and len(whole) and run.objective < cutoff and not self._problem.averse:
            program.start_from(start)
        latest = np.empty(0)

        def take(found: Solution) -> None:
            nonlocal latest
            if found.x is not None and not np.array_equal(found.x, latest):
                self._offer(latest := found.x)
            self._prove(min(math.inf if found.infeasible else found.bound / factor, cutoff))
            run.report("engine")

        found = solve_watched(program, whole, run, take, gap, self._node_limit)
        self._count(model, found)
        self.doubted |= not (found.trusted or found.infeasible)
        return found

    def _offer(self, solution: Floats) -> None:
        run, x = self._run, solution[: self._formulation.draft.width]
        try:
            design = design_of(self._formulation, x)
            costs = self._problem.evaluate(design).costs.values()
        except InputError as error:
            self.fault = str(error)
            return
        self.fault = ""
        if run.bound - sum(costs) > BOUND_EXCESS * sum(map(abs, costs)):
            self._doubt()
        if sum(costs) < run.objective and run.offer(design):
            self._best = x

    def _prove(self, bound: float) -> None:
        run = self._run
        if not run.turnover and abs(bound) < SMALLEST_GAP * self._scale.expected:
            # Beside a design that is free, no share of its cost allows for rounding.
            bound = 0.0
        if self._scale.dwarfs(run.turnover) or bound - run.objective > BOUND_EXCESS * run.turnover:
            self._doubt()
        if not self.doubted:
            run.prove(bound)

    def _doubt(self) -> None:
        """A design contradicts the engine's bound, or costs too little for its tolerances."""
        self.doubted = True
        self._run.retract(self._at_start)
        self._run.prove(self._floor)

    def _prepare_next(self, model: Model, found: Solution, gap: float) -> bool:
        """Mend what kept a round from the proof. Returns whether another can do better."""
        if self._scale.mend(model.cost, found.x, self._run.turnover):
            return True
        rough = self._refine(found, SLIGHT * gap) or gap > self._run.gap or self._refine(found, EXACT)
        if found.x is not None and (self.fault or not rough):
            self._polish(model, found.x)
        reached = found.x is not None and found.value - found.bound <= gap * abs(found.value)
        if self._done or (self._node_limit is not None and not (reached or self.doubted)):
            return False
        if self.doubted and self._presolve:
            self._presolve = False
        elif not rough:
            if self._tight:
                return False
            self._tight = True
        return True

    def _refine(self, found: Solution, tolerance: float) -> bool:
        solutions = [x for x in (found.x, self._best) if x is not None]
        return sum(chords.refine(x, tolerance) for chords in self._chords for x in solutions) > 0

    def _polish(self, model: Model, x: Floats) -> None:
        """Solve for the flows alone, so that none trickles through a gate that is all but closed."""
        if len(whole := model.undecided):
            model = model.fixed(whole, x[whole].round())
            self._count(model, found := self._loaded(model, tight=True).solve_integer(whole[:0], 0.0))
            if found.x is not None:
                self._offer(found.x)
                self._run.report("engine")
