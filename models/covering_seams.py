"""The parts of a covering search that a user may write, and what they see."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

from netdesign.models.arrays import Floats
from netdesign.models.covering import CoveringDesign, CoveringProblem, check_sense
from netdesign.models.covering_pricing import Pairs, Pattern, check_finite
from netdesign.models.errors import InputError


@dataclass(frozen=True, eq=False)
class NodeSolution:
    """The solution of a node's LP.

    Attributes
    ----------
    picks
        Each a group, a pattern and its weight, which need not be whole.
    bound
        No design in the node costs less; -inf where nothing is proven.
    depth
        The branches between the root and the node.
    together, apart
        The pairs that those have joined and parted.
    """

    problem: CoveringProblem
    picks: tuple[tuple[Any, Pattern, float], ...]
    bound: float
    depth: int
    together: Pairs
    apart: Pairs

    @cached_property
    def totals(self) -> Mapping[Any, float]:
        """By key: the amount that the picks use in all, which is 0 for any other key."""
        totals: dict[Any, float] = defaultdict(float)
        for _, pattern, weight in self.picks:
            for key, amount in pattern.uses.items():
                totals[key] += weight * amount
        return totals


@dataclass(frozen=True)
class Constraint:
    """Σ terms[key] · (a design's use of key) is ">=", "=" or "<=" `amount`.

    It is one more row of the master, so a pricing function sees only other prices for these keys.
    """

    terms: Mapping[Hashable, float]
    sense: str
    amount: float

    def __post_init__(self) -> None:
        if not isinstance(self.terms, Mapping):
            raise InputError(f"a constraint's terms must map keys to numbers, not be {self.terms!r}")
        for key, coefficient in self.terms.items():
            check_finite(f"a constraint's terms[{key!r}]", coefficient)
        check_sense("a constraint's sense", self.sense)
        check_finite("a constraint's amount", self.amount)


@dataclass(frozen=True)
class Branch:
    """A child of a node: its further `constraints`, and the pairs of keys that it joins or parts."""

    constraints: Iterable[Constraint] = ()
    together: Iterable[tuple[Any, Any]] = ()
    apart: Iterable[tuple[Any, Any]] = ()

    def __post_init__(self) -> None:
        for name, given in vars(self).items():
            if not isinstance(given, Iterable):
                raise InputError(f"a branch's {name} must be a list, not {given!r}")
            vars(self)[name] = tuple(given)
        for each in self.constraints:
            if not isinstance(each, Constraint):
                raise InputError(f"a branch has {each!r} in place of a Constraint")
        for pair in (*self.together, *self.apart):
            if not (isinstance(pair, tuple) and len(pair) == 2):
                raise InputError(f"a branch has {pair!r} in place of a pair of keys")


class BranchingRule(Protocol):
    def branch(self, solution: NodeSolution, /) -> Iterable[Branch] | None:
        """Children that together hold a best design of the node, while none holds this solution.

        With none, the search branches on counts and choices.
        """


class PrimalHeuristic(Protocol):
    def design(self, solution: NodeSolution, /) -> CoveringDesign | None:
        """A design for the whole problem, which need not keep the node's branches; or None."""


class Separator(Protocol):
    def separate(self, solution: NodeSolution, /) -> Iterable[Constraint] | None:
        """Constraints that every design keeps. Those that the solution breaks join the node."""


class Stabilisation(Protocol):
    """Chooses the duals at which to price. Each LP gets a shallow copy, so it may keep state.

    The arrays have an entry for each row of that LP's master. `centre` holds the duals of its best
    Lagrangian bound, and `duals` the master's.
    """

    def point(self, centre: Floats, duals: Floats, misprices: int, /) -> Floats:
        """Where to price, after so many points in a row have given no column that the master wants."""

    def update(self, centre: Floats, duals: Floats, subgradient: Floats, /) -> None:
        """Take in the bound's subgradient at the first point for these duals."""
