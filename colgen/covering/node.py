"""A node of a covering search: demands, branches and cuts as rows, and pairs of keys."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from netdesign.colgen.covering.catalogue import Catalogue, Count
from netdesign.colgen.master import ZERO
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.covering import CoveringProblem
from netdesign.models.covering_pricing import Pairs
from netdesign.models.covering_seams import Constraint


@dataclass(frozen=True, eq=False)
class Sum:
    """The key of a row over several keys: their numbers, and a coefficient for each."""

    keys: Ints
    coefficients: Floats


class Row(NamedTuple):
    """sign · (the patterns' use of `key`) ≥ least, or = if it is `equal`."""

    key: Hashable
    sign: float
    least: float
    equal: bool = False

    @classmethod
    def of(cls, key: Hashable, sense: str, amount: float) -> "Row":
        sign = -1.0 if sense == "<=" else 1.0
        return cls(key, sign, sign * amount, sense == "=")

    @classmethod
    def of_constraint(cls, constraint: Constraint, catalogue: Catalogue) -> "Row":
        """Its largest coefficient becomes 1, as in the other rows."""
        terms = constraint.terms or {catalogue.keys[0]: 0.0}
        keys = catalogue.key_numbers(terms)
        coefficients = np.array(list(terms.values()), float) * catalogue.units_of(keys)
        scale = float(abs(coefficients).max(initial=0)) or 1.0
        return cls.of(Sum(keys, coefficients / scale), constraint.sense, constraint.amount / scale)


class Terms(NamedTuple):
    """Those of some rows, row by row."""

    rows: Ints
    keys: Ints
    coefficients: Floats


class RowArrays:
    """Rows side by side, with the keys by number."""

    def __init__(self, rows: tuple[Row, ...], catalogue: Catalogue) -> None:
        keys, signs, least, equal = zip(*rows, strict=True) if rows else ((),) * 4
        self.keys, self.signs = catalogue.key_numbers(keys), np.array(signs, float)
        self.least, self.equal = np.array(least, float), np.array(equal, np.bool_)
        self.demands = self.keys < catalogue.first_count
        self.covering = self.demands & (self.signs > 0) & ~self.equal
        """The demands that may be passed."""
        self.least_duals = np.where(self.equal, -np.inf, 0.0)
        self.counts = ~self.demands & (self.keys < catalogue.first_choice)
        self.plain = np.array([type(key) is not Sum for key in keys], np.bool_)
        self.terms = Terms(np.arange(len(rows)), self.keys, self.signs)
        if not self.plain.all():
            alone = (Sum(number[None], np.ones(1)) for number in self.keys)
            sums = [key if type(key) is Sum else one for key, one in zip(keys, alone, strict=True)]
            places = self.terms.rows.repeat([len(each.keys) for each in sums])
            coefficients = np.concatenate([each.coefficients for each in sums]) * self.signs[places]
            self.terms = Terms(places, np.concatenate([each.keys for each in sums]), coefficients)

    def prices(self, duals: Floats, size: int) -> Floats:
        """By key, of which there are `size`."""
        rows, keys, coefficients = self.terms
        return np.bincount(keys, coefficients * duals[rows], size).astype(np.float64, copy=False)

    def sides(self, totals: Floats) -> Floats:
        """Each row's left side, given the use of each key."""
        rows, keys, coefficients = self.terms
        return np.bincount(rows, coefficients * totals[keys], len(self.keys)).astype(np.float64, copy=False)

    def missed(self, totals: Floats) -> Floats:
        """By how much each row is broken; negative where it has slack."""
        short = self.least - self.sides(totals)
        return np.where(self.equal, abs(short), short)


@dataclass(eq=False)
class CoveringNode:
    """A node: the demands and the branching decisions as rows, and what is known about them."""

    rows: tuple[Row, ...]
    limits: Floats
    duals: Floats
    """The best so far, or where to start."""
    first: tuple[int, ...] = ()
    """The patterns that its master starts with, by number."""
    spent: float = 0.0
    """The cost of the patterns that a dive has taken out of `rows` and `limits`."""
    bound: float = -np.inf
    value: float = -np.inf
    """The bound before it was rounded up."""
    taken: tuple[tuple[int, int], ...] = ()
    """The patterns that a dive has taken, and how many times."""
    trims: bool = False
    """Whether a pattern counts for no more than is still needed. The bound is then no proof."""
    together: Pairs = ()
    apart: Pairs = ()
    depth: int = 0
    _arrays: tuple[tuple[Row, ...], RowArrays] | None = field(default=None, init=False, repr=False)

    @classmethod
    def root(cls, problem: CoveringProblem, units: Floats) -> Self:
        """A group's least is a row like a branch's, so that the box keeps the master feasible there too."""
        demands = zip(problem.demand.items(), units.tolist(), strict=True)
        rows = [Row.of(key, problem.sense(key), amount / unit) for (key, amount), unit in demands]
        rows += [Row(Count(group), 1.0, least) for group, least in (problem.least or {}).items()]
        rows = [row._replace(sign=-1.0, equal=False) if row.equal and not row.least else row for row in rows]
        # A master needs a row, even if that asks nothing.
        rows = [row for row in rows if row.least or row.sign < 0] or rows[:1]
        return cls(tuple(rows), np.array(list(problem.limits.values()), float), np.zeros(len(rows)))

    def arrays(self, catalogue: Catalogue) -> RowArrays:
        if self._arrays is None or self._arrays[0] is not self.rows:
            self._arrays = self.rows, RowArrays(self.rows, catalogue)
        return self._arrays[1]

    def needed(self, catalogue: Catalogue) -> Floats:
        """By demand: the most that a pattern counts for."""
        needed = np.full(catalogue.first_count, np.inf)
        if self.trims:
            rows = self.arrays(catalogue)
            needed[rows.keys[rows.covering]] = rows.least[rows.covering]
        return needed

    def allowed(self, catalogue: Catalogue) -> Bools:
        """Which known patterns it may use."""
        allowed: Bools = self.limits[catalogue.groups] > 0
        if pairs := self.together + self.apart:
            used = catalogue.membership(catalogue.key_numbers(key for pair in pairs for key in pair))
            first, second, joined = used[::2], used[1::2], len(self.together)
            allowed &= (first == second)[:joined].all(axis=0) & ~(first & second)[joined:].any(axis=0)
        return allowed

    def with_rows(self, *rows: Row, dual: float = 0.0) -> Self:
        return replace(self, rows=(*self.rows, *rows), duals=np.append(self.duals, np.full(len(rows), dual)))

    def child(self, *rows: Row, dual: float = 0.0, together: Pairs = (), apart: Pairs = ()) -> Self:
        child = self.with_rows(*rows, dual=dual)
        child.together, child.apart, child.depth = (
            self.together + together,
            self.apart + apart,
            self.depth + 1,
        )
        if not rows:
            child.rows, child._arrays = self.rows, self._arrays
        return child

    def after_taking(self, times: dict[int, int], catalogue: Catalogue, dear: float = 0.0) -> Self:
        """What is left to do. A row that is met for good goes, and a key that is used up costs `dear`."""
        arrays, used = self.arrays(catalogue), catalogue.totals(times)
        least = arrays.least - arrays.sides(used)
        met = arrays.plain & (arrays.signs > 0) & (least <= ZERO * arrays.least.clip(min=0))
        rows = [
            Row(row.key, row.sign, n, row.equal) for row, n in zip(self.rows, least.tolist(), strict=True)
        ]
        duals, full = self.duals.copy(), met & arrays.equal
        for r in np.flatnonzero(full).tolist():
            rows[r], duals[r] = Row(rows[r].key, -1.0, -rows[r].least), dear
        kept = np.flatnonzero(~met | full).tolist() or [0]
        return replace(
            self,
            rows=tuple(rows[r] for r in kept),
            duals=duals[kept],
            limits=self.limits - used[catalogue.first_count : catalogue.first_choice],
            taken=(*self.taken, *times.items()),
            spent=self.spent + sum(n * float(catalogue.costs[k]) for k, n in times.items()),
        )
