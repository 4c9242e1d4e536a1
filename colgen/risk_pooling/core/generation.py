"""Risk pooling under any constraints in the column generation loop."""

import math
from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from netdesign.colgen.columns import Batch, Costed
from netdesign.colgen.generation import Priced, generate_columns, new_pool, solve_master
from netdesign.colgen.master import Layout, Master, MasterSolution, fractional
from netdesign.colgen.risk_pooling.core.columns import ColumnSource
from netdesign.colgen.risk_pooling.core.node import Node
from netdesign.colgen.risk_pooling.core.relaxation import Relaxation
from netdesign.colgen.risk_pooling.core.rounding import Rounding
from netdesign.colgen.risk_pooling.core.settings import MasterSettings
from netdesign.colgen.stabilisation import FIRST_WIDTH, Box
from netdesign.engines.program import Program
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import CLOSED, OPEN
from netdesign.models.risk_pooling import RiskPoolingDesign
from netdesign.operations.risk_pooling.core import COST, COUNT, MISSED, Decisions

LOOSE = 10 / FIRST_WIDTH
"""Without stabilisation, the box is only there to stand in for missing columns, and is this much wider."""

RECOMBINED = 6
"""The integer master gets this many designs' worth of columns. An engine can take long over more."""


class Generation:
    """Solves a node's set-covering LP. Counts are rows of the master, and going unserved is a last site."""

    def __init__(
        self,
        relaxation: Relaxation,
        rounding: Rounding,
        settings: MasterSettings,
        program: Callable[[], Program],
    ) -> None:
        self._relaxation, self._rounding, self._settings, self._program = (
            relaxation,
            rounding,
            settings,
            program,
        )
        self._network, self.source = relaxation.network, ColumnSource(relaxation, settings.split_columns)
        self.ceiling = relaxation.network.ceiling

    def solve(
        self, node: Node, enough: Callable[[MasterSolution], bool], prove: Callable[[float], None]
    ) -> MasterSolution | None:
        """Generate columns until the LP is solved, the node settled, or an unboxed solution `enough`."""
        relaxation, settings, run = self._relaxation, self._settings, self._relaxation.run
        self._node, self._enough, self._prove, node.value = node, enough, prove, -math.inf
        # The knapsack over the sites would lift the bound past this LP's, and end it early.
        relaxation.trials.quota = self._network.quota._replace(need=0.0)
        try:
            if not relaxation.load(node) or not math.isfinite(relaxation.price(node, node.duals)):
                return None
            self._master, self._pool = (
                self.new_master(node, True),
                new_pool(relaxation.trials.size, relaxation.trials.typical, settings.pool),
            )
            self._pool.pinned = (
                self.source.priced(np.flatnonzero(node.decisions.state)) | self.source.unserved()
            )
            self._master.add(self._pool.pinned)
            widths = relaxation.trials.scale.clip(min=relaxation.trials.typical / 10) * (
                1 if settings.stabilisation else LOOSE
            )
            outcome = generate_columns(
                self, self._master, self._pool, Box(self._master, node.duals, widths), run
            )
        finally:
            relaxation.trials.quota = self._network.quota
        run.stats["columns_purged"] += self._pool.purged
        return None if outcome.status == "infeasible" else outcome.solution

    def new_master(self, node: Node, boxed: bool) -> Master:
        """For a loaded node."""
        relaxation, network, core, counts = (
            self._relaxation,
            self._network,
            self._relaxation.trials.core,
            self._network.counts,
        )
        (P, J, _), per_site, relaxed = (
            network.shape,
            self.source.blocks_per_site,
            relaxation.trials.size - network.rows - 1,
        )
        members = np.vstack([counts.group == np.arange(len(counts.least) - 1)[:, None], np.ones(J)])
        entries = np.vstack([members, -members])
        k, j = np.nonzero(entries)
        rows = np.append(network.rows + 1 + np.arange(relaxed), relaxation.trials.size + k)
        sites, values = (
            np.append(np.arange(J).repeat(relaxed // J), j),
            np.append(np.ones(relaxed), entries[k, j]),
        )
        allowance = network.limits.allowance - core.base[-1, MISSED]
        demand = np.concatenate([core.undecided, [-allowance], np.zeros(relaxed), counts.least, -counts.most])
        exact = (core.base[:-1, COUNT] > 0).reshape(J, per_site, P // per_site).any(axis=2)
        layout = Layout(
            demand,
            np.append(network.arrays.fixed, 0.0),
            np.append(node.decisions.state, OPEN),
            np.vstack([exact, np.zeros(per_site, np.bool_)]),
            np.append(np.ones(J), network.rows),
            max(node.duals[: network.rows].mean(), relaxation.trials.typical),
            csc_array((values, (rows, sites)), shape=(len(demand), J + 1)),
            2 * len(members),
        )
        return Master(self._program(), layout, boxed)

    @property
    def centre(self) -> Floats:
        return self._node.duals

    def value(self, solution: MasterSolution) -> float:
        return solution.value + float(self._relaxation.trials.core.base[-1, COST])

    def whole(self, solution: MasterSolution) -> bool:
        """Whether a solution gives a design with no rounding."""
        shares = [solution.open[:-1]] + (
            [] if self._network.exactly_assigned else [self.source.links(solution).shares]
        )
        return not any(fractional(each).any() for each in shares)

    def price(self, solution: MasterSolution) -> Priced:
        """Columns of the sites that the relaxation opens enter the master; the others', the pool."""
        relaxation, best = self._relaxation, self._node.value
        if (bound := relaxation.price(self._node, solution.duals[: relaxation.trials.size])) == -math.inf:
            return Priced(bound, False, {}, {})
        live, wanted = (
            self._node.decisions.state != CLOSED,
            relaxation.trials.selection.chosen | (solution.open[:-1] > 0),
        )
        spare = self.source.priced(np.flatnonzero(live & ~wanted)) if self._settings.pool else {}
        return Priced(bound, bound > best, self.source.priced(np.flatnonzero(live & wanted)), spare)

    def round_and_fix(self, solution: MasterSolution) -> bool:
        relaxation, node = self._relaxation, self._node
        if fixed := relaxation.fix(node) and not self.settled():
            state = np.append(node.decisions.state, OPEN)
            self._master.fix_sites(state)
            self._pool.columns = _admitted(self._pool.columns, state != CLOSED)
        if not solution.boxed:
            usage = self.source.links(solution)
            if self.whole(solution):
                self._rounding.adopt(node, solution.open[:-1] > 0.5, usage)
            elif self._rounding.work < relaxation.work:
                self._rounding.round(node, solution.open[:-1], usage)
        relaxation.spend(1e3 * len(self._master.columns))
        self._prove(node.bound)
        return fixed

    def converged(self, solution: MasterSolution, added: int) -> bool:
        return self._node.value >= self.value(solution) * (1 - self._relaxation.run.gap / 10) or self._enough(
            solution
        )

    def settled(self) -> bool:
        return self._relaxation.settled(self._node)

    def unboxed(self) -> MasterSolution | None:
        """Solve the root's last master again without its box, for a solution that covers every row."""
        run = self._relaxation.run
        if run.design is None or (run.design.open & (self._node.decisions.state == CLOSED)).any():
            return None
        self._master.add(self.source.of(run.design))
        self._master.lift_box()
        return solve_master(self._master, run)

    def promising(self, solution: MasterSolution) -> Costed:
        """Those of the last master's columns that could be in a better design."""
        columns = self._master.columns
        reduced = solution.reduced_costs(columns)
        return dict(
            compress(columns.items(), (reduced <= self._relaxation.run.objective - solution.value).tolist())
        )

    def recombine(self, root: Node, designs: list[tuple[float, Bools, Ints]]) -> None:
        """Solve the integer master over the columns of the best design and of these others."""
        run, shape = self._relaxation.run, self._network.arrays.weight.shape
        whole = Node(Decisions.none(self._network), root.duals)
        if run.design is not None and self._relaxation.load(whole):
            columns = self.source.of(run.design)
            most = RECOMBINED * len(columns)
            for _, opened, served in sorted(designs, key=lambda design: design[0]):
                if len(columns) < most:
                    columns |= self.source.of(RiskPoolingDesign(opened, served.reshape(shape)))
            self.solve_integer(whole, columns)

    def solve_integer(self, root: Node, columns: Costed) -> None:
        """Look for a better design among these columns. The root must be loaded."""
        run, master = self._relaxation.run, self.new_master(root, boxed=False)
        master.add(
            _admitted(columns | self.source.unserved(), np.append(root.decisions.state != CLOSED, True))
        )
        with run.timing("integer_master"):
            found = master.solve_integer(run.gap / 10, whole_columns=not self._network.limits.split)
        if found is not None:
            self._rounding.adopt(root, found.open[:-1] > 0.5, self.source.links(found))


def _admitted(columns: Costed, sites: Any) -> Costed:
    return dict(compress(columns.items(), sites[Batch(columns).sites].tolist()))
