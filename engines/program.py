"""The incremental interfaces to linear, integer and conic programs that the engines implement."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

import numpy as np

from netdesign.models.arrays import Floats, Ints

Sense: TypeAlias = Literal["<", "=", ">"]


class Sparse(NamedTuple):
    """Columns in compressed form: column k has ``values[s:e]`` in ``rows[s:e]``, s, e = ``starts[k:k+2]``."""

    starts: Ints
    rows: Ints
    values: Floats

    @classmethod
    def uniform(cls, rows: Ints, value: float) -> "Sparse":
        """One column for each row of the 2-D `rows`, with `value` in all its entries."""
        return cls(np.arange(len(rows) + 1) * rows.shape[1], rows.ravel(), np.full(rows.size, value))

    @classmethod
    def of(cls, matrix: Any) -> "Sparse":
        """From a SciPy matrix in compressed column form."""
        return cls(matrix.indptr, matrix.indices, matrix.data)


@dataclass(frozen=True, eq=False)
class Solution:
    """What a solve found. `x` is None without a feasible point, and for an LP that was not solved to its end.

    That alone never proves a program infeasible: the engine may have been stopped, or have lost its way.
    """

    x: Floats | None = None
    value: float = np.inf
    duals: Floats | None = None
    """For an LP: a column's reduced cost is its cost less its entries times these."""
    bound: float = -np.inf
    """For a MIP: no solution is lower, to the engine's tolerances."""
    trusted: bool = True
    """For a MIP: False if it ended in a way that also voids the bounds that it reported before."""
    infeasible: bool = False
    """For a MIP: the engine says plainly that it has no solution, and it found none on the way."""
    iterations: int = 0
    """For a MIP: of the simplex method, at all nodes."""
    nodes: int = 0
    """With a bound that HiGHS reports on the way: those that it has searched."""


Observer: TypeAlias = Callable[[Solution], None]
"""Told of each better solution and each new bound while a MIP is solved. It must not raise."""


class IntegerProgram(Protocol):
    """A minimisation that is built once. It obeys its run's deadline and interrupt."""

    def add_rows(self, senses: list[Sense], rhs: Floats) -> None:
        """Append rows that have no entries yet."""

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, matrix: Sparse) -> None: ...

    def solve_integer(
        self, columns: Ints, gap: float, node_limit: int | None = None, observer: Observer | None = None
    ) -> Solution:
        """Make `columns` integer for good, and solve. With none, the bound is the LP's optimum."""


class ConicProgram(IntegerProgram, Protocol):
    def tighten(self, tolerance: float) -> None:
        """Let a row or an integer be off by this much only."""

    def add_cone(self, top: int, columns: Ints, weights: Floats) -> None:
        """Require Σ weights · x[columns]² ≤ x[top]², for an x[top] of at least zero."""


class Program(IntegerProgram, Protocol):
    """A linear program that can be changed, and keeps its basis between solves."""

    def add_cuts(self, matrix: Sparse, lower: Floats) -> None:
        """Append rows that are at least `lower`. Here `matrix` holds rows, and its `rows` are columns."""

    def delete_columns(self, columns: Ints) -> None:
        """Remove columns, given in rising order. Later ones move up."""

    def set_costs(self, columns: Ints, cost: Floats) -> None: ...

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...

    def solve(self) -> Solution:
        """Solve the LP."""

    def tighten(self, tolerance: float) -> None:
        """Let a row or an integer be off by this much only."""

    def prefer_dual_simplex(self) -> None:
        """For an LP that is solved again and again, and whose columns all have bounds."""

    def skip_presolve(self) -> None:
        """Its reductions go wrong where the entries of a row are as far apart as the tolerances."""

    def start_from(self, x: Floats) -> None:
        """Give a MIP that is fully built a first solution."""

    def cut_off(self, value: float) -> None:
        """Let a MIP pass over solutions that cost this much. Its bound and `infeasible` speak of the rest."""
