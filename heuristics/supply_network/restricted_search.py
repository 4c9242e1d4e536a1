"""Solving the formulation until its answer stands: refining the chords, and mending what tolerances spoil."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from netdesign.engines.backend import Backend, solve_watched
from netdesign.engines.long_calls import left_on_stop
from netdesign.engines.program import Program, Solution
from netdesign.engines.run import BOUND_EXCESS, Run
from netdesign.heuristics.supply_network.formulation import Formulation
from netdesign.heuristics.supply_network.formulation_design import design_of
from netdesign.heuristics.supply_network.formulation_program import Model
from netdesign.heuristics.supply_network.pooling import Chords, chords_of
from netdesign.models.arrays import Floats, Ints, require_memory
from netdesign.models.errors import InputError
from netdesign.models.prohibitive import typical
from netdesign.models.protocols import CLOSED
from netdesign.models.supply_network import SupplyNetworkProblem
from netdesign.operations.supply_network.flows import (
    Flows,
    all_flows,
    allowed_flows,
    count_flows,
    wanted_rows,
)

Answer = TypeVar("Answer")

BYTES_PER_FLOW = 2500
"""About what the formulation and HiGHS hold for each flow once it has presolved."""

MANY_FLOWS = 200_000
"""With more, a single step of building may outlast a deadline."""

TYPICAL_COST = 1e3
"""Costs are rescaled so that the share of a row of demand is about this, whatever the currency."""

DWARFED = 1e-3
"""A design that costs less than this share of what the scale was chosen for nears the engine's tolerance."""

CEILING = 1e4
"""No column is given a cost above this many designs', which would drown the rest. Bounds still hold."""

MOST_RESCALINGS = 6

TIGHT = 1e-9
"""The tolerance of a solve that is repeated because the usual one let a wrong answer through."""

FIRST_GAP, GAP_FALL = 0.01, 4.0
"""While the chords are rough, a round of pooling is not worth solving to the end."""

WORK_PER_SOLVE, WORK_PER_ENTRY, WORK_PER_ITERATION_AND_ROW = 2e6, 1500.0, 20.0
"""In about nanoseconds."""


class Search:
    """Gives `run` the designs and the bounds of the problem as `state` and `flows` restrict it.

    Tolerances, chords and the ceiling on costs only widen what the engine takes as feasible or make it
    cheaper, so the bound of every round holds.

    Attributes
    ----------
    work
        In about nanoseconds, by a formula.
    fault
        How the engine's latest solution breaks a constraint, if it does.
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
        self.work, self.fault = 0.0, ""
        self._first, arrays = run.progress("engine"), problem.arrays
        self._floor = float(arrays.discount.sum() * arrays.sizes.fixed_cost.clip(max=0).sum())
        """A bound that needs no engine: only sizes may have a negative cost."""
        self._tight, self._ceiling, self._rescalings = False, CEILING, 0
        self._best: Floats | None = None
        """The solution behind the run's design, without the columns of the chords."""
        self._refined = self._void = False
        """Whether this round's solutions have added breakpoints, and whether its bounds are in doubt."""

    def solve(self, state: Ints, flows: Flows | None = None) -> None:
        """Raises `OutOfTimeError` if the run stops in a step that has nothing to hand over."""
        run = self._run
        self._formulate(state, flows)
        run.prove(self._floor)
        gap = max(run.gap, FIRST_GAP * bool(self._chords))
        while True:
            model, start = self._interruptibly(self._model)
            found = self._round(model, start, gap)
            if self._done or not self._prepare_next(model, found, gap):
                return
            left = (run.objective - run.bound) / abs(run.objective or 1) if self._refined else 0.0
            gap = max(run.gap, min(gap, left if left >= 0 else gap) / GAP_FALL)

    @property
    def _done(self) -> bool:
        run = self._run
        return run.proven or run.stopped or run.bound >= self._cutoff

    def _interruptibly(self, step: Callable[[], Answer]) -> Answer:
        return left_on_stop(step, lambda: self._run.stopped) if self._size > MANY_FLOWS else step()

    def _formulate(self, state: Ints, flows: Flows | None) -> None:
        problem, arrays = self._problem, self._problem.arrays
        wanted, usable = (
            wanted_rows(arrays, problem.single_sourcing),
            (state != CLOSED) & ~arrays.sites.forced_closed,
        )
        self._size = count_flows(arrays, wanted, usable) if flows is None else sum(map(len, flows))
        if self._size > MANY_FLOWS:
            what = f"the compact model of {problem.describe()}"
            require_memory(BYTES_PER_FLOW * self._size, what, "use the solver 'decomposition'")

        def build() -> tuple[Formulation, list[Chords]]:
            listed = (
                all_flows(arrays, wanted, usable)
                if flows is None
                else allowed_flows(flows, arrays, wanted, usable)
            )
            formulation = Formulation(problem, self._run, state, usable, wanted, listed)
            return formulation, chords_of(formulation)

        self._formulation, self._chords = self._interruptibly(build)
        self._demands, self._expected = max(int(wanted.sum()), 1), 0.0

    def _model(self) -> tuple[Model, Floats | None]:
        """With the chords as they now are, and the best solution so far in its columns."""
        draft, best = self._formulation.draft.copy(), self._best
        values = [part for chords in self._chords for part in chords.add_to(draft, best)]
        return draft.finished(), None if best is None else np.concatenate([best, *values])

    def _rough_cost(self, model: Model) -> float:
        """The order of size of a design's cost."""
        demand, cost = self._formulation.demand, np.abs(model.cost)
        serving = typical(cost[demand.delivery]) or typical(cost[demand.unserved[demand.unserved >= 0]])
        others = typical(np.delete(cost[: self._formulation.draft.width], demand.delivery))
        rough = self._demands * serving + others or typical(cost) or 1.0
        return min(rough, self._run.turnover or math.inf)

    @property
    def _scale(self) -> float:
        return TYPICAL_COST * self._demands / self._expected

    def _loaded(self, model: Model, tight: bool) -> Program:
        cost = np.minimum(model.cost, self._ceiling * self._expected) * self._scale
        program = model.loaded(self._backend, self._run, cost)
        if tight:
            program.tighten(TIGHT)
        return program

    def _count(self, model: Model, found: Solution) -> None:
        steps = WORK_PER_ITERATION_AND_ROW * found.iterations * len(model.rhs)
        self.work += WORK_PER_SOLVE + WORK_PER_ENTRY * len(model.matrix.values) + steps

    def _round(self, model: Model, start: Floats | None, gap: float) -> Solution:
        run, whole = self._run, model.undecided
        self._expected = self._expected or self._rough_cost(model)
        self._refined = self._void = False
        self.fault, self._latest = "", np.empty(0)
        program = self._loaded(model, self._tight)
        self._passed_over = self._cutoff if len(whole) else math.inf
        if self._passed_over < math.inf:
            program.cut_off(self._passed_over * self._scale)
        if start is not None and len(whole) and run.objective < self._cutoff:
            program.start_from(start)
        found = solve_watched(program, whole, run, self._take, gap, self._node_limit)
        self._count(model, found)
        if found.infeasible:
            self._prove(self._passed_over)
        self._void |= not (found.trusted or found.infeasible)
        return found

    def _take(self, found: Solution) -> None:
        if found.x is not None and not np.array_equal(found.x, self._latest):
            self._latest = found.x
            self._offer(found.x)
        self._prove(min(found.bound / self._scale, self._passed_over))
        self._run.report("engine")

    def _offer(self, solution: Floats) -> None:
        run, x = self._run, solution[: self._formulation.draft.width]
        self._refined |= any([chords.refine(x) for chords in self._chords])  # noqa: C419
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
        if self._dwarfed or bound - run.objective > BOUND_EXCESS * run.turnover:
            self._doubt()
        if not self._void:
            run.prove(bound)

    def _doubt(self) -> None:
        """A design contradicts the engine's bound, or costs too little for its tolerances."""
        self._void = True
        self._run.retract(self._first)
        self._run.prove(self._floor)

    @property
    def _dwarfed(self) -> bool:
        return 0 < self._run.turnover < DWARFED * self._expected

    def _prepare_next(self, model: Model, found: Solution, gap: float) -> bool:
        """Whether another round can do better."""
        if self._rescale(model, found):
            return True
        if found.x is not None and (self.fault or not (self._refined or gap > self._run.gap)):
            self._polish(model, found.x)
        engine_gap = (
            (found.value - found.bound) / max(abs(found.value), 1.0) if found.x is not None else math.inf
        )
        if self._done or (self._node_limit is not None and engine_gap > gap and not self._void):
            return False
        if self._refined or (gap > self._run.gap and not self._void):
            return True
        self._tight, again = True, not self._tight
        return again

    def _rescale(self, model: Model, found: Solution) -> bool:
        """Choose the scale anew if the designs cost far less than it was chosen for, or reach the ceiling."""
        capped = found.x is not None and bool(found.x[model.cost > self._ceiling * self._expected].any())
        if self._rescalings == MOST_RESCALINGS or not (capped or self._dwarfed):
            return False
        self._rescalings += 1
        if not self._dwarfed and self._run.turnover < CEILING * self._expected:
            self._ceiling *= CEILING
        self._expected = self._run.turnover or self._expected
        return True

    def _polish(self, model: Model, x: Floats) -> None:
        """Solve for the flows alone, so that none trickles through a gate that is all but closed."""
        if len(whole := model.undecided):
            program = self._loaded(model.fixed(whole, x[whole].round()), tight=True)
            self._count(model, found := program.solve_integer(whole[:0], 0.0))
            if found.x is not None:
                self._offer(found.x)
                self._run.report("engine")
