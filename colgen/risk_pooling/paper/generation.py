"""The paper's column generation."""

import math
from collections.abc import Callable
from itertools import compress

import numpy as np

from netdesign.colgen.columns import Costed
from netdesign.colgen.generation import Priced, generate_columns, new_pool, solve_master
from netdesign.colgen.master import WHOLE, Layout, Master, MasterSolution
from netdesign.colgen.risk_pooling.final_master import FinalMaster, demand_ids
from netdesign.colgen.risk_pooling.paper.columns import ColumnSource
from netdesign.colgen.risk_pooling.paper.node import Node
from netdesign.colgen.risk_pooling.paper.relaxation import Relaxation
from netdesign.colgen.risk_pooling.settings import MasterSolver
from netdesign.colgen.stabilisation import Box
from netdesign.engines.backend import Backend
from netdesign.engines.export import label
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats
from netdesign.models.linear_solution import LinearSolution, UsedColumn
from netdesign.models.protocols import CLOSED
from netdesign.models.risk_pooling import RiskPoolingProblem


class Generation:
    """Solves the master's LP for one node after another. Columns pass between them through the pool."""

    ceiling = math.inf
    """A node with no design shows in its lanes."""

    def __init__(self, relaxation: Relaxation, settings: MasterSolver, backend: Backend) -> None:
        self._relaxation, self._settings, self._backend = relaxation, settings, backend
        self._run, self._pricing, self._net = relaxation.run, relaxation.pricing, relaxation.network.arrays
        self._source = ColumnSource(relaxation.network, settings.split_columns)
        self._rows = self._net.weight.size
        self._typical_dual = self._run.objective / self._rows or 1.0
        self._spare: Costed = {}
        self._run.stats.update(master_solves=0, columns_generated=0, columns_from_pool=0, columns_purged=0)

    def solve(self, node: Node, enough: Callable[[MasterSolution], bool]) -> MasterSolution | None:
        """Generate columns until the LP is solved, the node is settled, or an unboxed solution is `enough`.

        Returns the last solution, if there was time for one. An infeasible node gets an infinite floor.
        """
        self._node, self._enough, self._feasible = node, enough, self._start(node)
        if not self._feasible:
            return None
        outcome = generate_columns(self, self._master, self._pool, self._box, self._run)
        if not self._feasible:
            return None
        self._spare = self._pool.columns | self._master.columns if self._settings.pool else {}
        self._run.stats["columns_purged"] += self._pool.purged
        return outcome.solution

    @property
    def centre(self) -> Floats:
        return self._node.duals

    def price(self, solution: MasterSolution) -> Priced:
        """The best sets of the sites that the relaxation opens enter the master; the others', the pool."""
        pricing, duals, best = self._pricing, solution.duals.reshape(self.centre.shape), self._node.value

        def columns(marked: Floats) -> Costed:
            return self._source.from_prices(pricing.prices, duals, *pricing.cover(np.flatnonzero(marked)))

        if (bound := self._relaxation.price(self._node, duals)) == -math.inf:
            return Priced(bound, False, {}, {})
        spare = (
            columns((pricing.restrictions.state != CLOSED) - pricing.opened) if self._settings.pool else {}
        )
        return Priced(bound, bound > best, columns(pricing.opened), spare)

    def round_and_fix(self, solution: MasterSolution) -> bool:
        # An integral solution is a design, which is taken even with the heuristic off.
        if self._settings.rounding or (not solution.boxed and solution.integral):
            self._relaxation.search.round(solution.open > 1 - WHOLE, *solution.links()[:2])
        if (fixed := self._relaxation.fix(self._node)) and not self.settled():
            self._feasible = self._apply_fixing(self._node)
        self._run.amend_record()
        return fixed

    def converged(self, solution: MasterSolution, added: int) -> bool:
        return self._node.value >= solution.value * (1 - self._run.gap / 10) or self._enough(solution)

    def settled(self) -> bool:
        return not self._feasible or self._relaxation.settled(self._node)

    def unboxed(self, node: Node) -> MasterSolution | None:
        """Solve the last master again without its box, for a solution that covers every row."""
        self._apply_fixing(node)
        self._master.add(self._incumbent(node))
        self._master.lift_box()
        return solve_master(self._master, self._run)

    def solve_integer(self, node: Node, solution: MasterSolution) -> None:
        """Look for a better design among the last master's columns."""
        columns = self._source.admitted(self._master.columns, node.restrictions)
        promising = solution.reduced_costs(columns) <= self._run.objective - solution.value
        master = self._new_master(node, boxed=False)
        master.add(dict(compress(columns.items(), promising.tolist())))
        with self._run.timing("integer_master"):
            found = master.solve_integer(self._run.gap / 10)
        if found is not None:
            self._relaxation.search.round(found.open > 0.5, *found.links()[:2])
        self._run.report("integer")

    def final_master(self, node: Node, problem: RiskPoolingProblem) -> FinalMaster:
        columns = self._source.admitted(self._master.columns, node.restrictions) | self._incumbent(node)
        rows = [label("demand", *ids) for ids in demand_ids(problem)]
        return FinalMaster(self._layout(node, False), columns, rows, problem.site_ids, problem.scenario_ids)

    def _new_master(self, node: Node, boxed: bool) -> Master:
        return Master(self._backend.program(), self._layout(node, boxed), boxed)

    def _layout(self, node: Node, boxed: bool) -> Layout:
        net, split = self._net, self._settings.split_columns
        exact = np.repeat(net.own[:, None] >= 0, self._source.blocks_per_site, axis=1)
        for p, j, _ in node.restrictions.forced:
            exact[j, p * split] = True
        # The paper's master has no limit on a site's columns, as two would cost more than their union.
        # A box pays for surplus cover, which would then make it unbounded.
        most_open, demand = np.full(len(net.fixed), 1.0 if split or boxed else np.inf), np.ones(self._rows)
        return Layout(demand, net.fixed, node.restrictions.state, exact, most_open, self._typical_dual)

    def _start(self, node: Node) -> bool:
        settings = self._settings
        self._master = self._new_master(node, settings.stabilisation)
        self._pool = new_pool(self._rows, self._typical_dual, settings.pool)
        self._pool.add(self._source.admitted(self._spare, node.restrictions))
        self._box = None
        if settings.stabilisation:
            self._box = Box(self._master, node.duals, self._typical_dual * self._relaxation.scale)
        self._master.add(self._incumbent(node))
        return self._apply_fixing(node)

    def _incumbent(self, node: Node) -> Costed:
        return self._source.admitted(
            self._source.from_assignment(self._run.design.assignment), node.restrictions
        )

    def _apply_fixing(self, node: Node) -> bool:
        """Bring master and pool in line with the node, and see that the master stays feasible."""
        assignment = node.restrictions.cheapest_sites(self._relaxation.network)
        if assignment is None:
            node.floor = np.inf
            return False
        self._master.fix_sites(node.restrictions.state)
        self._pool.columns = self._source.admitted(self._pool.columns, node.restrictions)
        # Where every site is a customer, these are the singletons that the paper starts from.
        self._pool.pinned = self._source.from_assignment(assignment)
        self._master.add(self._pool.pinned)
        return True


def solve_as_published(settings: MasterSolver, problem: RiskPoolingProblem, run: Run) -> None:
    relaxation = Relaxation(problem, settings, run, run.prove, keep_optimum=True)
    generation, root = Generation(relaxation, settings, Backend(settings.backend, run)), relaxation.root
    if settings.dual_warm_start:
        relaxation.ascend(root)
    solution = generation.solve(root, enough=lambda _: False)
    if solution is not None and solution.boxed:
        solution = generation.unboxed(root)
    if solution is None:
        return
    columns = []
    for column, weight in solution.used.items():
        scenarios, customers = np.divmod(np.sort(np.frombuffer(column.rows, np.int32)), root.duals.shape[1])
        for p in np.unique(scenarios).tolist():
            columns.append(UsedColumn(column.site, p, tuple(customers[scenarios == p].tolist()), weight))
    converged = bool(root.value >= solution.value * (1 - run.gap))
    run.relaxation = LinearSolution(
        solution.value, converged, solution.open, root.duals, tuple(sorted(columns))
    )
    run.master = generation.final_master(root, problem)
    if settings.integer_master and not relaxation.settled(root):
        generation.solve_integer(root, solution)
