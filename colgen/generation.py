"""The column generation loop on one part of the search space."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress

import numpy as np

from netdesign.colgen.columns import ColumnSource, Costed
from netdesign.colgen.lagrangian import PricingSolver, Relaxation
from netdesign.colgen.master import WHOLE, Layout, Master, MasterSolution
from netdesign.colgen.part import Part
from netdesign.colgen.pool import Pool
from netdesign.colgen.stabilisation import Box
from netdesign.engines.backend import Backend, check_backend
from netdesign.engines.run import SMALLEST_GAP
from netdesign.heuristics.risk_pooling.network import CLOSED
from netdesign.models.arrays import Floats

MASTER_COLUMNS, POOL_COLUMNS = 4, 10
"""For each row of the master: columns it holds before the dearest go to the pool, and the pool's size."""

INTEGER_NODES = 200
"""The integer master is a heuristic. It is limited by nodes, as a limit on time would not repeat."""


@dataclass(frozen=True, kw_only=True)
class MasterSolver(PricingSolver):
    """The settings of every solver that has a master, on top of those of `PricingSolver`.

    Attributes
    ----------
    backend
        "auto", "gurobi" or "highs".
    dual_warm_start
        Run the volume algorithm before the master.
    stabilisation
        Keep the master's duals in a box around the best so far.
    pool
        Keep spare columns, and scan them before pricing.
    integer_master
        Solve the last master of the whole problem as a MIP.
    split_columns
        One column for each site and scenario. The paper's columns span all scenarios: the same bound
        from a far denser master.
    """

    backend: str = "auto"
    dual_warm_start: bool = True
    stabilisation: bool = True
    pool: bool = True
    integer_master: bool = True
    split_columns: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_backend(self.backend)


class Generation:
    """Solves the master's LP for one part after another. Columns pass between them through the pool."""

    def __init__(self, relaxation: Relaxation, settings: MasterSolver, backend: Backend) -> None:
        self._relaxation, self._settings, self._backend = relaxation, settings, backend
        self._run, self._pricing, self._net = relaxation.run, relaxation.pricing, relaxation.network.arrays
        self._source = ColumnSource(relaxation.network, settings.split_columns)
        self._rows = self._net.weight.size
        self._typical_dual = self._run.objective / self._rows or 1.0
        self._spare: Costed = {}
        self._run.stats.update(master_solves=0, columns_generated=0, columns_from_pool=0, columns_purged=0)

    def solve(self, part: Part, enough: Callable[[MasterSolution], bool]) -> MasterSolution | None:
        """Generate columns until the LP is solved, the part is settled, or an unboxed solution is `enough`.

        Returns the last solution, if there was time for one. An infeasible part gets an infinite floor.
        """
        relaxation, solution = self._relaxation, None
        if not self._start(part):
            return None
        while (latest := self._solve_master()) is not None:
            solution = latest
            if self._draw_from_pool(solution):
                continue
            self._shed(solution)
            duals, best = solution.duals.reshape(part.duals.shape), part.value
            relaxation.price(part, duals)
            if self._run.stopped:
                break
            added = self._add_priced(duals)
            self._round(solution)
            fixed = relaxation.fix(part)
            self._run.report("columns", f"master {solution.value:.8g}, {len(self._master.columns)} columns")
            if relaxation.settled(part):
                break
            if fixed and not self._apply_fixing(part):
                return None
            if not fixed and not solution.boxed and (self._solved(part, solution) or enough(solution)):
                break
            if self._box is not None and solution.boxed and not added:
                self._box.widen(part.duals)
            elif self._box is not None and part.value > best:
                self._box.move(part.duals)
            elif not added and not fixed:
                break
        self._spare = self._pool.columns | self._master.columns if self._settings.pool else {}
        self._run.stats["columns_purged"] += self._pool.purged
        return solution

    def _solved(self, part: Part, solution: MasterSolution) -> bool:
        """Whether the bound shows that no column could lower an unboxed master by what would matter."""
        return part.value >= solution.value * (1 - self._run.gap / 10)

    def unboxed(self, part: Part) -> MasterSolution | None:
        """Solve the last master again without its box, for a solution that covers every row."""
        self._apply_fixing(part)
        self._master.add(self._incumbent(part))
        self._master.lift_box()
        return self._solve_master()

    def solve_integer(self, part: Part, solution: MasterSolution) -> None:
        """Look for a better design among the last master's columns."""
        columns = self._source.admitted(self._master.columns, part.restrictions)
        hopeful = solution.reduced_costs(columns) <= self._run.objective - solution.value
        master = self._new_master(part, boxed=False)
        master.add(dict(compress(columns.items(), hopeful.tolist())))
        with self._run.timing("integer_master"):
            found = master.solve_integer(self._run.gap / 10, INTEGER_NODES)
        if found is not None:
            self._relaxation.search.round(found.open > 0.5, *found.links()[:2])
        self._run.report("integer")

    def _new_master(self, part: Part, boxed: bool) -> Master:
        net, split = self._net, self._settings.split_columns
        exact = np.repeat(net.own[:, None] >= 0, self._source.blocks_per_site, axis=1)
        for p, j, _ in part.restrictions.forced:
            exact[j, p * split] = True
        # The paper's master has no limit on a site's columns, as two would cost more than their union.
        # A box pays for surplus cover, which would then make it unbounded.
        most_open, demand = np.full(len(net.fixed), 1.0 if split or boxed else np.inf), np.ones(self._rows)
        layout = Layout(demand, net.fixed, part.restrictions.state, exact, most_open, self._typical_dual)
        return Master(self._backend.program(), layout, boxed)

    def _start(self, part: Part) -> bool:
        settings = self._settings
        self._master = self._new_master(part, settings.stabilisation)
        self._pool = Pool(POOL_COLUMNS * self._rows)
        self._pool.add(self._source.admitted(self._spare, part.restrictions))
        self._box = None
        if settings.stabilisation:
            self._box = Box(self._master, part.duals, self._typical_dual * self._relaxation.scale)
        self._master.add(self._incumbent(part))
        return self._apply_fixing(part)

    def _incumbent(self, part: Part) -> Costed:
        return self._source.admitted(
            self._source.from_assignment(self._run.design.assignment), part.restrictions
        )

    def _apply_fixing(self, part: Part) -> bool:
        """Bring master and pool in line with the part, and see that the master stays feasible."""
        assignment = part.restrictions.cheapest_sites(self._relaxation.network)
        if assignment is None:
            part.floor = np.inf
            return False
        self._master.fix_sites(part.restrictions.state)
        self._pool.columns = self._source.admitted(self._pool.columns, part.restrictions)
        # Where every site is a customer, these are the singletons that the paper starts from.
        self._fallback = self._source.from_assignment(assignment)
        self._master.add(self._fallback)
        return True

    def _solve_master(self) -> MasterSolution | None:
        if self._run.stopped:
            return None
        self._run.stats["master_solves"] += 1
        with self._run.timing("master"):
            return self._master.solve()

    def _draw_from_pool(self, solution: MasterSolution) -> bool:
        drawn = self._master.add(self._pool.take(solution, SMALLEST_GAP * self._typical_dual))
        self._run.stats["columns_from_pool"] += drawn
        return drawn > 0

    def _shed(self, solution: MasterSolution) -> None:
        """When the master has grown large, move the dearer half of its columns to the pool."""
        columns = self._master.columns
        if self._settings.pool and len(columns) > MASTER_COLUMNS * self._rows + len(self._fallback):
            reduced = solution.reduced_costs(columns)
            dear = reduced > max(np.median(reduced), SMALLEST_GAP * self._run.objective)
            self._pool.add(self._master.remove(dear & [c not in self._fallback for c in columns]))

    def _add_priced(self, duals: Floats) -> int:
        """The best sets of the sites that the relaxation opens enter the master; the others', the pool."""
        pricing = self._pricing

        def columns(marked: Floats) -> Costed:
            return self._source.from_prices(pricing.prices, duals, *pricing.cover(np.flatnonzero(marked)))

        added = self._master.add(columns(pricing.opened))
        self._run.stats["columns_generated"] += added
        if self._settings.pool:
            self._pool.add(columns((pricing.restrictions.state != CLOSED) - pricing.opened))
        return added

    def _round(self, solution: MasterSolution) -> None:
        # An integral solution is a design, which is taken even with the heuristic off.
        if self._settings.rounding or (not solution.boxed and solution.integral):
            self._relaxation.search.round(solution.open > 1 - WHOLE, *solution.links()[:2])
