"""The whole problem's bound and first designs, and the two solvers that stop there."""

import numpy as np

from netdesign.colgen.master import MasterSolution
from netdesign.colgen.risk_pooling.core.first_duals import first_node
from netdesign.colgen.risk_pooling.core.generation import Generation
from netdesign.colgen.risk_pooling.core.node import Node
from netdesign.colgen.risk_pooling.core.relaxation import Effort, Relaxation
from netdesign.colgen.risk_pooling.core.rounding import Rounding
from netdesign.colgen.risk_pooling.core.settings import MasterSettings, PricingSettings
from netdesign.engines.backend import Backend
from netdesign.engines.run import Run
from netdesign.models.linear_solution import LinearSolution, UsedColumn
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.models.risk_pooling import RiskPoolingProblem
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork

LONGER, FINER = 2.0, 3.0
"""Each later ascent has this many times the trials, and steps that are this many times shorter."""

PATIENCE, WIDE_GAP = 0.075, 0.02
"""The root is done when a hundred trials close less than this share of the gap, or of a gap this wide."""

DIVES = 5
"""For a solver that does not branch."""


def solve_root(
    relaxation: Relaxation,
    rounding: Rounding,
    settings: PricingSettings,
    ascend: bool,
    patience: float = PATIENCE,
) -> Node:
    """Find first duals and, if it is to `ascend`, raise the bound by ever longer and finer ascents."""
    run, network = relaxation.run, relaxation.network
    root, effort = first_node(relaxation, settings)

    def watch() -> None:
        run.prove(min(root.bound, run.objective))
        run.report("ascent", f"trial {run.stats['pricing_passes']}")

    while ascend and not relaxation.settled(root):
        before = root.value
        relaxation.ascend(root, effort, watch)
        if not relaxation.settled(root):
            rounding.forget()
            rounding.round(root, relaxation.opened, relaxation.trials.usage(), thorough=True)
        watch()
        gap = relaxation.limit - root.value if run.design is not None else WIDE_GAP * root.value
        if root.value - before <= patience * effort.trials / 100 * min(gap, WIDE_GAP * max(gap, root.value)):
            break
        effort = Effort(int(LONGER * effort.trials), effort.step / FINER, effort.fall)
    run.prove(min(root.bound, run.objective))
    fixed = root.decisions.state[network.arrays.state == FREE]
    run.stats["sites_fixed_closed"], run.stats["sites_fixed_open"] = (
        int((fixed == side).sum()) for side in (CLOSED, OPEN)
    )
    return root


def _dive(root: Node, relaxation: Relaxation, rounding: Rounding) -> None:
    opened = relaxation.opened
    for _ in range(DIVES):
        if not relaxation.settled(root):
            rounding.dive(root, opened)
            relaxation.run.report("dive")


def lagrangian(settings: PricingSettings, problem: RiskPoolingProblem, run: Run) -> None:
    """Only split demand under coverage or a shared assignment needs an engine, for its designs."""
    relaxation, rng = Relaxation(ConstrainedNetwork(problem), settings, run), np.random.default_rng(run.seed)
    rounding = Rounding(relaxation, settings, rng, lambda: Backend("highs", run).program())
    _dive(solve_root(relaxation, rounding, settings, True, PATIENCE / 10), relaxation, rounding)


def column_generation(settings: MasterSettings, problem: RiskPoolingProblem, run: Run) -> None:
    program = Backend(settings.backend, run).program
    relaxation = Relaxation(ConstrainedNetwork(problem), settings, run, keep_optimum=True)
    rounding = Rounding(relaxation, settings, np.random.default_rng(run.seed), program)
    generation = Generation(relaxation, rounding, settings, program)
    root = solve_root(relaxation, rounding, settings, settings.dual_warm_start)
    if settings.dual_warm_start:
        _dive(root, relaxation, rounding)
    solution = generation.solve(root, lambda _: False, lambda bound: run.prove(min(bound, run.objective)))
    run.prove(min(root.bound, run.objective))
    if solution is not None and solution.boxed:
        solution = generation.unboxed()
    if solution is None:
        return
    run.relaxation = _readable(solution, root, relaxation.network, run.gap)
    if settings.integer_master and not relaxation.settled(root):
        generation.solve_integer(root, generation.promising(solution))
        run.report("integer")


def _readable(
    solution: MasterSolution, root: Node, network: ConstrainedNetwork, gap: float
) -> LinearSolution:
    """A column that serves part of a customer becomes two: one with it, and one without."""
    (P, J, n), columns = network.shape, []
    for column, weight in solution.used.items():
        rows, shares = np.frombuffer(column.rows, np.int32), np.frombuffer(column.amounts)
        for p in np.unique(rows[rows < P * n] // n).tolist() if column.site < J else ():
            levels = np.unique(shares[rows // n == p])
            for level, step in zip(levels, np.diff(levels, prepend=0).tolist(), strict=True):
                customers = rows[(rows // n == p) & (shares >= level)] % n
                columns.append(UsedColumn(column.site, p, tuple(customers.tolist()), weight * step))
    duals, converged = root.duals[: P * n].reshape(P, n), bool(root.value >= solution.value * (1 - gap))
    return LinearSolution(solution.value, converged, solution.open[:J], duals, tuple(sorted(columns)))
