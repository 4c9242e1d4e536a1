"""A mixed-integer program, gathered in blocks of arrays and scaled for an engine."""

from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from netdesign.engines.backend import Backend
from netdesign.engines.parallel.threads import OutOfTimeError
from netdesign.engines.program import Program, Sense, Sparse
from netdesign.engines.run import Run
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.risk import CVaR

ABSENT = -1
"""In place of a row or a column. Its entries are dropped."""

ROW_SIZE = 512
"""Rows of amounts are brought to about this size, at which an engine's absolute tolerance is a design's."""

FAINT = 1e-5
"""An entry below this share of its row's size is near an engine's tolerance on whole numbers."""

BATCH = 50_000
"""Rows or columns that an engine is given between two looks at the clock."""


class Columns(NamedTuple):
    cost: Floats
    lower: Floats
    whole: Bools
    scenario: Ints
    """Whose cost it is, or ABSENT for a fixed cost."""


class Rows(NamedTuple):
    sense: Any
    rhs: Floats
    of_amounts: Bools
    """Whether the entries are in the user's units, and need scaling."""


class Entries(NamedTuple):
    rows: Ints
    columns: Ints
    values: Floats


def _numbered(first: int, where: Bools) -> Ints:
    return np.where(where, first - 1 + np.cumsum(where).reshape(where.shape), ABSENT)


def _picked(values: ArrayLike, where: Bools, kind: Any) -> Any:
    return np.broadcast_to(np.asarray(values, kind), where.shape)[where]


class Draft:
    """Every column lies between 0 and 1. Adding a block raises `OutOfTimeError` once the run has stopped."""

    def __init__(self, run: Run) -> None:
        self._run, self._height, self.width = run, 0, 0
        self._columns: list[Columns] = []
        self._rows: list[Rows] = []
        self._entries: list[Entries] = []
        self._charges: list[tuple[Ints, Floats]] = []

    def copy(self) -> Self:
        twin = type(self)(self._run)
        twin._height, twin.width = self._height, self.width
        twin._columns, twin._rows, twin._entries = [*self._columns], [*self._rows], [*self._entries]
        twin._charges = [*self._charges]
        return twin

    def columns(
        self,
        cost: Floats,
        where: Bools | bool = True,
        lower: Bools | bool = False,
        whole: bool = False,
        scenario: Ints | int = ABSENT,
    ) -> Ints:
        """A column for each cost that `where` marks. Returns their numbers, in the shape of the two.

        The cost of a `scenario` is multiplied by its probability.
        """
        marked = np.broadcast_to(where, np.broadcast_shapes(cost.shape, np.shape(where)))
        block = Columns(
            _picked(cost, marked, float),
            _picked(lower, marked, float),
            _picked(whole, marked, bool),
            _picked(scenario, marked, np.int64),
        )
        self._columns.append(block)
        self.width += len(block.cost)
        return _numbered(self.width - len(block.cost), marked)

    def charge(self, columns: Ints, cost: Floats) -> None:
        """Add to the costs of columns."""
        self._charges.append((columns, cost))

    def rows(self, where: Bools, sense: Sense, rhs: ArrayLike = 0.0, of_amounts: bool = False) -> Ints:
        """An empty row for each entry that `where` marks. Returns their numbers, in its shape."""
        block = Rows(_picked(sense, where, str), _picked(rhs, where, float), _picked(of_amounts, where, bool))
        self._rows.append(block)
        self._height += len(block.rhs)
        return _numbered(self._height - len(block.rhs), where)

    def enter(self, rows: Ints, columns: Ints, values: ArrayLike = 1.0) -> None:
        """The three broadcast together. Values in one place add up."""
        _check(self._run)
        kept = (rows != ABSENT) & (columns != ABSENT) & np.not_equal(values, 0)
        self._entries.append(
            Entries(
                _picked(rows, kept, np.int64), _picked(columns, kept, np.int64), _picked(values, kept, float)
            )
        )

    def tie(self, columns: Ints, above: Ints) -> None:
        """Keep each column at or below another, where both exist."""
        rows = self.rows((columns != ABSENT) & (above != ABSENT), "<")
        self.enter(rows, columns)
        self.enter(rows, above, -1.0)

    def finished(self) -> "Model":
        if not self.width:
            # HiGHS says nothing of a program with no column.
            self.columns(np.zeros(1))
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        _check(self._run)
        matrix = sparse.csc_array((values, (rows, columns)), shape=(self._height, self.width))
        _check(self._run)
        sense, rhs, of_amounts = map(np.concatenate, zip(*self._rows, strict=True))
        size = np.abs(rhs)
        np.maximum.at(size, matrix.indices, np.abs(matrix.data))
        # A power of two, so that an engine still sees whole demands as multiples of one unit.
        scale = 2.0 ** np.floor(np.log2(ROW_SIZE / np.where(of_amounts & (size > 0), size, ROW_SIZE)))
        matrix.data *= scale[matrix.indices]
        cost, lower, whole, scenario = map(np.concatenate, zip(*self._columns, strict=True))
        for charged, extra in self._charges:
            np.add.at(cost, charged, extra)
        return Model(cost, lower, np.ones(len(cost)), whole, sense, rhs * scale, Sparse.of(matrix), scenario)


def _check(run: Run) -> None:
    if run.stopped:
        raise OutOfTimeError


class Model(NamedTuple):
    """Costs are in the user's currency."""

    cost: Floats
    lower: Floats
    upper: Floats
    whole: Bools
    sense: Any
    rhs: Floats
    matrix: Sparse
    scenario: Ints

    @property
    def undecided(self) -> Ints:
        """The columns that an engine must make whole."""
        return np.flatnonzero(self.whole & (self.lower < self.upper))

    @property
    def has_faint_entries(self) -> bool:
        size = np.abs(self.matrix.values)
        return bool(size.min(where=size > 0, initial=np.inf) < FAINT * ROW_SIZE / 2)

    def fixed(self, columns: Ints, values: Floats) -> "Model":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return self._replace(lower=lower, upper=upper)

    def under(self, risk: CVaR, probability: Floats, unit: float = 1.0) -> "Model":
        """With Rockafellar and Uryasev's rows last, one for each scenario that has a probability.

        The last columns are by how much each one's cost passes the tail's edge, and that edge, in this
        `unit`.
        """
        possible, varies, (starts, rows, values) = (
            np.flatnonzero(probability),
            self.scenario != ABSENT,
            self.matrix,
        )
        count, paid = len(possible), np.flatnonzero(varies & (self.cost != 0))
        costs = self.cost[paid] / (probability[self.scenario[paid]] * unit)
        places = possible.searchsorted(self.scenario[paid]), paid
        blocks: Any = [
            [sparse.csc_array((values, rows, starts), (len(self.rhs), len(self.cost))), None, None],
            [
                sparse.csc_array((-costs, places), (count, len(self.cost))),
                sparse.eye(count),
                np.ones((count, 1)),
            ],
        ]
        tail = risk.weight * unit * np.append(risk.most_shares(probability)[possible], probability.sum())
        return Model(
            np.append(self.cost * (1 - risk.weight * varies), tail),
            np.append(self.lower, np.zeros(count + 1)),
            np.append(self.upper, np.full(count + 1, np.inf)),
            np.append(self.whole, np.zeros(count + 1, np.bool_)),
            np.append(self.sense, [">"] * count),
            np.append(self.rhs, np.zeros(count)),
            Sparse.of(sparse.bmat(blocks, "csc")),
            np.append(self.scenario, np.append(possible, ABSENT)),
        )

    def loaded(self, backend: Backend, run: Run) -> Program:
        """In an engine."""
        cost = self.cost
        program, (starts, rows, values) = backend.program_for(len(self.rhs), len(cost)), self.matrix
        for first in range(0, len(self.rhs), BATCH):
            _check(run)
            program.add_rows(self.sense[first : first + BATCH].tolist(), self.rhs[first : first + BATCH])
        for first, last in pairwise([*range(0, len(cost), BATCH), len(cost)]):
            _check(run)
            entries = slice(starts[first], starts[last])
            batch = Sparse(starts[first : last + 1] - starts[first], rows[entries], values[entries])
            program.add_columns(cost[first:last], self.lower[first:last], self.upper[first:last], batch)
        return program
