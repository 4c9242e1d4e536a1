"""The replenishment problem (8.1) from Python, by any of four methods."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from netdesign.engines.highs import HighsProgram
from netdesign.engines.program import Sense, Sparse
from netdesign.engines.run import Run
from netdesign.models.arrays import LARGEST, Bools, Floats, check_nonnegative, check_whole, numbers, shaped
from netdesign.models.cost_functions import CostFunction, CostLike, PiecewiseLinear, Sqrt, cost_function
from netdesign.models.errors import InputError, TooLargeError, unknown
from netdesign.models.two_echelon import TwoEchelonDesign, TwoEchelonProblem
from netdesign.operations.two_echelon.feeds import IN_USE, METHODS, Feeds, choose_feeds, pose
from netdesign.operations.two_echelon.network import Load, Network, NetworkDesign, sum_loads
from netdesign.pricing.curves import Curves
from netdesign.pricing.pricer import Subset

MOST_ENUMERATED = 26
"""Centres. The next ones would take minutes."""

MIP_GAP = 1e-9
"""Of the piecewise MIP, so that only its pieces make it inexact."""


def check_method(method: str, centres: int = 0, choices: tuple[str, ...] = (*METHODS, "piecewise")) -> None:
    if method not in choices:
        raise InputError(unknown("replenishment method", method, choices))
    if method == "enumeration" and centres > MOST_ENUMERATED:
        raise TooLargeError(
            f"enumeration takes at most {MOST_ENUMERATED} regional centres, not {centres}; use 'sort'"
        )


@dataclass(frozen=True, eq=False, init=False)
class Replenishment:
    """Which of n regional centres get a product through the central one: Bolkart's (8.1). Minimise::

        q · x + I(own_variance + σ² · x) + max(shortfall − cycle · x, 0)

    Parameters
    ----------
    extra_cost, variance : (n,)
        q, negative where the central centre saves money, and σ².
    safety_cost
        I, any concave cost function.
    cycle, shortfall
        The cost of the cycle stock that each would add at the central centre, (n,), and of the stock that its
        minimum order leaves there beyond its own customers' need. The thesis has neither.
    setup
        For a central centre with no customers of its own: the cost of using it. Choosing none then costs 0.

    >>> from netdesign import PiecewiseLinear
    >>> found = Replenishment([-7, -5, -1], 1, PiecewiseLinear([0, 1, 2, 3], [0, 5, 7, 8.5])).solve("drop")
    >>> found.value, found.members.tolist()
    (-5.0, [True, True, False])
    """

    extra_cost: Floats
    variance: Floats
    safety_cost: CostFunction
    own_variance: float
    cycle: Floats
    shortfall: float
    setup: float | None

    def __init__(
        self,
        extra_cost: ArrayLike,
        variance: ArrayLike,
        safety_cost: CostLike,
        own_variance: float = 0.0,
        *,
        cycle: ArrayLike = 0.0,
        shortfall: float = 0.0,
        setup: float | None = None,
    ) -> None:
        for name, value in (("own_variance", own_variance), ("shortfall", shortfall), ("setup", setup or 0)):
            check_nonnegative(name, value)
        extra = numbers("extra_cost", extra_cost, low=-LARGEST).ravel()
        variances = shaped("variance", numbers("variance", variance), extra.shape, "centres,")
        function = cost_function("safety_cost", safety_cost, np.append(variances, own_variance))
        if np.prod(function.shape) != 1:
            raise InputError(f"safety_cost must be a single function; its shape is {function.shape}")
        vars(self).update(
            extra_cost=extra,
            variance=variances,
            safety_cost=function,
            own_variance=float(own_variance),
            cycle=shaped("cycle", numbers("cycle", cycle), extra.shape, "centres,"),
            shortfall=float(shortfall),
            setup=None if setup is None else float(setup),
        )

    def value(self, members: Bools) -> float:
        if self.setup is not None and not members.any():
            return 0.0
        safety = self.safety_cost(self.own_variance + self.variance[members].sum()).item()
        idle = max(self.shortfall - self.cycle[members].sum(), 0.0)
        return float(self.extra_cost[members].sum() + safety + idle + (self.setup or 0))

    def solve(self, method: str = "sort", pieces: int = 10) -> Subset:
        """The choice of a method, and its true value.

        Parameters
        ----------
        method
            "sort" and "enumeration" are exact. "drop" is the thesis's greedy heuristic, and "mixed"
            enumerates below eight centres and drops from there. "piecewise" is its MIP, with I cut into
            `pieces` lines.
        """
        check_method(method, n := len(self.extra_cost))
        check_whole("pieces", pieces, 1)
        if method == "piecewise":
            members = self._by_pieces(pieces)
            return Subset(self.value(members), members)
        curves = Curves(self.safety_cost, self.safety_cost.shape)
        feeds = Feeds.empty(n)._replace(safety=curves.rows.ravel())
        feeds.extra[:], feeds.variance[:], feeds.cycle[:] = self.extra_cost, self.variance, self.cycle
        setup = IN_USE if self.setup is None else self.setup
        value = choose_feeds(feeds, n, self.own_variance, self.shortfall, setup, METHODS.index(method))
        curves.check()
        return Subset(value, feeds.chosen)

    def approximation(self, pieces: int) -> PiecewiseLinear:
        """I through equally spaced points, from no variance to all of it."""
        points = np.linspace(0, self.own_variance + self.variance.sum() or 1.0, pieces + 1)
        return PiecewiseLinear(points, self.safety_cost(points).ravel())

    def _by_pieces(self, pieces: int) -> Bools:
        """Section 8.2.3. The columns: x, whether each piece is reached, its filled share, idle stock."""
        from scipy import sparse

        n, curve = len(self.extra_cost), self.approximation(pieces)
        total, rises = curve.x[-1], np.diff(curve.y)
        unit = float(np.abs(self.extra_cost).sum() + rises.sum() + self.shortfall) or 1.0
        same, row = np.eye(pieces), np.ones((1, pieces))
        blocks: list[list[Any]] = [
            [-pieces / total * self.variance[None], None, row, None],
            [self.cycle[None] / unit, None, None, np.ones((1, 1))],
            [None, same, -same, None],
            [None, -same[1:], same[:-1], None],
        ]
        rhs = np.append([pieces * self.own_variance / total, self.shortfall / unit], np.zeros(2 * pieces - 1))
        senses: list[Sense] = [">" if k else "=" for k in range(len(rhs))]
        costs = np.concatenate([self.extra_cost / unit, 0 * rises, rises / unit, [1.0]])
        program = HighsProgram(Run(cast(Any, None)))
        program.add_rows(senses, rhs)
        matrix = sparse.block_array(
            [[b if b is None else sparse.coo_array(b) for b in line] for line in blocks]
        )
        program.add_columns(costs, 0 * costs, np.ones(len(costs)), Sparse.of(matrix.tocsc()))
        members = np.asarray(program.solve_integer(np.arange(n + pieces), MIP_GAP).x)[:n] > 0.5
        return members & (self.setup is None or self.value(members) < 0)


def replenish(problem: TwoEchelonProblem, design: Any, method: str = "sort") -> TwoEchelonDesign:
    """The same centres and suppliers, with `via_central` chosen by a method of `Replenishment.solve`."""
    check_method(method)
    net, plan = (
        Network.of(problem),
        NetworkDesign.of(problem, problem.adopt(getattr(design, "design", design)), np.nan),
    )
    load, feeds = Load.array(len(net.fixed)), Feeds.empty(len(net.fixed))
    for k, via in enumerate(plan.via):
        sum_loads(net, k, plan.where, load)
        n, own, shortfall, setup, _ = pose(
            net.terms[k], net.central(plan.opened), net.first_regional, load, via, feeds
        )
        if n:
            choice = Replenishment(
                feeds.extra[:n],
                feeds.variance[:n],
                Sqrt(feeds.safety[1]),
                own,
                cycle=feeds.cycle[:n],
                shortfall=max(shortfall, 0.0),
                setup=None if setup == IN_USE else setup,
            )
            via[feeds.place[:n]] = choice.solve(method).members
    return problem.adopt(plan.design(problem))
