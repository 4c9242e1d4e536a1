"""The whole problem's bound and first designs, and the two solvers that stop there."""

import numpy as np

from netdesign.colgen.master import MasterSolution
from netdesign.colgen.risk_pooling.constrained.generation import Generation
from netdesign.colgen.risk_pooling.constrained.relaxation import Effort, Node, Relaxation
from netdesign.colgen.risk_pooling.constrained.rounding import Rounding
from netdesign.colgen.risk_pooling.constrained.settings import MasterSettings, PricingSettings
from netdesign.engines.backend import Backend
from netdesign.engines.run import Run
from netdesign.models.linear_solution import LinearSolution, UsedColumn
from netdesign.models.risk_pooling import RiskPoolingProblem
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork

T = dict(patience=0.15, n=100, step=0.12, fall=0.01, div=3)

DIVES = 5
"""For a solver that does not branch."""


def ascend_root(root: Node, relaxation: Relaxation, rounding: Rounding, patience: float = 1.0) -> None:
    """Raise the bound by ever longer and finer ascents, while each closes a fair share of the gap."""
    run, effort = (
        relaxation.run,
        Effort(T["n"], T["step"] * (3 if relaxation.network.capacitated else 1), T["fall"]),
    )

    def watch() -> None:
        run.prove(min(root.bound, run.objective))
        run.report("ascent", f"trial {run.stats['pricing_passes']}")

    while not relaxation.settled(root):
        before = root.value
        relaxation.ascend(root, effort, watch)
        if not relaxation.settled(root):
            rounding.round(root, relaxation.opened, relaxation.usage(), thorough=True)
        watch()
        left = relaxation.limit - root.value if run.design is not None else root.value / 50
        if (
            root.value - before
            <= T["patience"] * patience * min(left, max(left, root.value) / 50) * effort.trials / 200
        ):
            break
        effort = Effort(2 * effort.trials, effort.step / T["div"], effort.fall)


def _dive(root: Node, relaxation: Relaxation, rounding: Rounding) -> None:
    opened, run = relaxation.opened, relaxation.run
    for _ in range(DIVES):
        if not relaxation.settled(root):
            rounding.dive(root, opened)
            run.report("dive")


def lagrangian(settings: PricingSettings, problem: RiskPoolingProblem, run: Run) -> None:
    relaxation = Relaxation(ConstrainedNetwork(problem), settings, run)
    rounding = Rounding(
        relaxation, settings, np.random.default_rng(run.seed), lambda: Backend("highs", run).program()
    )
    ascend_root(root := relaxation.first_node(), relaxation, rounding, patience=0.1)
    _dive(root, relaxation, rounding)


def column_generation(settings: MasterSettings, problem: RiskPoolingProblem, run: Run) -> None:
    program = Backend(settings.backend, run).program
    relaxation = Relaxation(ConstrainedNetwork(problem), settings, run, keep_optimum=True)
    rounding = Rounding(relaxation, settings, np.random.default_rng(run.seed), program)
    generation, root = Generation(relaxation, rounding, settings, program), relaxation.first_node()
    if settings.dual_warm_start:
        ascend_root(root, relaxation, rounding)
        _dive(root, relaxation, rounding)
    solution = generation.solve(root, lambda _: False, lambda bound: run.prove(min(bound, run.objective)))
    run.prove(min(root.bound, run.objective))
    if solution is not None and solution.boxed:
        solution = generation.unboxed()
    if solution is None:
        return
    run.relaxation = _readable(
        solution, root, relaxation.network, root.value >= solution.value * (1 - run.gap)
    )
    if settings.integer_master and not relaxation.settled(root):
        generation.solve_integer(root, generation.promising(solution))
        run.report("integer")


def _readable(
    solution: MasterSolution, root: Node, network: ConstrainedNetwork, converged: bool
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
    duals = root.duals[: P * n].reshape(P, n)
    return LinearSolution(solution.value, bool(converged), solution.open[:J], duals, tuple(sorted(columns)))
