"""Concave, nondecreasing cost functions of one nonnegative amount.

Each is called with an amount or an array of amounts. Its coefficients may be arrays, which a
problem broadcasts to (scenarios, sites).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models.arrays import Floats, Ints, as_floats, numbers, position, shaped
from netdesign.models.errors import InputError

SHAPE_TOLERANCE = 1e-10
"""A dip or a bend below this share of the function's size is rounding, not a wrong shape."""

PROBES = 257
"""Amounts tried on each of two grids, one even and one geometric, to check a user's function."""


def _common_shape(name: str, *shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(f"{name} have shapes {shapes}, which do not broadcast together") from None


def _check_shape(name: str, x: Floats, y: Floats) -> None:
    """Refuse points that fall or bend upward. `x` increases along the last axis."""
    slack = SHAPE_TOLERANCE * np.abs(y).max(axis=-1, keepdims=True)
    share = (x[..., 1:-1] - x[..., :-2]) / (x[..., 2:] - x[..., :-2])
    chord = y[..., :-2] + share * (y[..., 2:] - y[..., :-2])
    for wrong, span, fault in (
        (np.diff(y) < -slack, 2, "is not nondecreasing: it falls"),
        (y[..., 1:-1] < chord - slack, 3, "is not concave: its slope rises"),
    ):
        if wrong.any():
            *row, k = position(name, wrong)[1]
            points = (f"({x[(*row, m)]:.8g}, {y[(*row, m)]:.8g})" for m in range(k, k + span))
            raise InputError(f"{name}{row or ''} {fault} along {', '.join(points)}")


@dataclass(frozen=True, eq=False, init=False)
class Power:
    """``k * amount ** exponent``, with k ≥ 0 and 0 < exponent ≤ 1.

    >>> float(Power(3, 0.25)(16))
    6.0
    """

    k: Floats
    exponent: Floats

    def __init__(self, k: ArrayLike, exponent: ArrayLike) -> None:
        object.__setattr__(self, "k", numbers("k", k))
        object.__setattr__(self, "exponent", as_floats("exponent", exponent).copy())
        if (wrong := ~((self.exponent > 0) & (self.exponent <= 1))).any():
            where, index = position("exponent", wrong)
            raise InputError(
                f"{where} is {self.exponent[index]:g}; a power is concave and nondecreasing "
                "only for an exponent above 0 and at most 1"
            )
        _common_shape("k and exponent", self.k.shape, self.exponent.shape)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the family of functions that the coefficients describe."""
        return np.broadcast_shapes(self.k.shape, self.exponent.shape)

    def row(self, index: int | Ints, shape: tuple[int, ...]) -> "Power":
        """One row of the family or several, broadcast to `shape`."""
        return Power(*(np.broadcast_to(v, shape)[index] for v in (self.k, self.exponent)))

    def __call__(self, amount: ArrayLike) -> Floats:
        return self.k * np.asarray(amount, dtype=np.float64) ** self.exponent


class Sqrt(Power):
    """``k * sqrt(amount)``: the economic order quantity's cost, and safety stock's.

    >>> float(Sqrt(3)(16))
    12.0
    """

    def __init__(self, k: ArrayLike = 1.0) -> None:
        super().__init__(k, 0.5)


@dataclass(frozen=True, eq=False, init=False)
class PiecewiseLinear:
    """Straight lines through the points (`x`, `y`); the last line continues without end.

    The points run along the last axis. If the first `x` is above zero, the curve starts at (0, 0).

    >>> PiecewiseLinear([0, 10, 20], [0, 30, 40])([5, 30]).tolist()
    [15.0, 50.0]
    """

    x: Floats
    y: Floats

    def __init__(self, x: ArrayLike, y: ArrayLike) -> None:
        xs, ys = np.atleast_1d(numbers("x", x)), np.atleast_1d(numbers("y", y))
        if xs.shape[-1] != ys.shape[-1]:
            raise InputError(f"PiecewiseLinear has {xs.shape[-1]} values of x but {ys.shape[-1]} of y")
        shape = _common_shape("x and y", xs.shape, ys.shape)
        xs, ys = np.broadcast_to(xs, shape), np.broadcast_to(ys, shape)
        if xs.size and (xs[..., 0] > 0).all():
            xs, ys = np.insert(xs, 0, 0.0, axis=-1), np.insert(ys, 0, 0.0, axis=-1)
        if xs.shape[-1] < 2 or (np.diff(xs) <= 0).any() or xs[..., 0].any():
            raise InputError("PiecewiseLinear needs two or more points, with x strictly increasing from 0")
        _check_shape("PiecewiseLinear", xs, ys)
        object.__setattr__(self, "x", xs)
        object.__setattr__(self, "y", ys)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the family of functions that the points describe."""
        return self.x.shape[:-1]

    @property
    def slopes(self) -> Floats:
        """The slope from each point but the last."""
        return np.maximum(np.diff(self.y) / np.diff(self.x), 0.0)

    def row(self, index: int | Ints, shape: tuple[int, ...]) -> "PiecewiseLinear":
        """One row of the family or several, broadcast to `shape`."""
        return PiecewiseLinear(*(np.broadcast_to(v, (*shape, v.shape[-1]))[index] for v in (self.x, self.y)))

    def __call__(self, amount: ArrayLike) -> Floats:
        # A concave curve is the lowest of its lines.
        beyond = np.asarray(amount, dtype=np.float64)[..., None] - self.x[..., :-1]
        lowest: Floats = (self.y[..., :-1] + self.slopes * beyond).min(axis=-1)
        return lowest


@dataclass(frozen=True, eq=False, init=False)
class Concave:
    """``scale * function(amount)`` for a Python function from one float to one float.

    Its shape is checked at a few hundred amounts wherever it is used. A fault between them goes
    unseen, and then no bound holds.

    >>> float(Concave(math.log1p, scale=2)(0))
    0.0
    """

    function: Callable[[float], float]
    scale: Floats

    def __init__(self, function: Callable[[float], float], scale: ArrayLike = 1.0) -> None:
        if not callable(function):
            raise InputError(f"Concave takes a function of one number, not {function!r}")
        object.__setattr__(self, "function", function)
        object.__setattr__(self, "scale", numbers("scale", scale))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the family of functions that `scale` describes."""
        return self.scale.shape

    def row(self, index: int | Ints, shape: tuple[int, ...]) -> "Concave":
        """One row of the family or several, broadcast to `shape`."""
        return Concave(self.function, np.broadcast_to(self.scale, shape)[index])

    def unscaled(self, amount: float) -> float:
        """Call the function once, refusing an answer that is not a finite number."""
        try:
            value = float(self.function(amount))
        except Exception as error:
            raise InputError(f"the cost function failed at {amount:.8g}: {error!r}") from error
        if not math.isfinite(value):
            raise InputError(f"the cost function gives {value} at {amount:.8g}; it must be finite")
        return value

    def __call__(self, amount: ArrayLike) -> Floats:
        amounts = np.asarray(amount, dtype=np.float64)
        values: Floats = np.reshape([self.unscaled(x) for x in amounts.ravel().tolist()], amounts.shape)
        return self.scale * values


CostFunction: TypeAlias = Power | PiecewiseLinear | Concave
CostLike: TypeAlias = CostFunction | Callable[[float], float] | None


def _probes(amounts: Floats) -> Floats:
    """Over the range that sums along the last axis can reach."""
    if (total := amounts.sum(axis=-1).max()) > 0:
        small = np.geomspace(amounts[amounts > 0].min(), total, PROBES)
        return np.unique(np.concatenate([np.linspace(0, total, PROBES), small]))
    return np.zeros(1)


def _overridden(name: str, given: CostFunction, amounts: Floats) -> Concave | None:
    """The solvers read a function's coefficients. A subclass that departs from those has to be called."""
    if type(given) in (Sqrt, Power, PiecewiseLinear, Concave):
        return None
    kind = next(each for each in (Power, PiecewiseLinear, Concave) if isinstance(given, each))
    plain: Any = kind(*(getattr(given, each.name) for each in fields(kind)))
    if all(np.allclose(given(x), plain(x), SHAPE_TOLERANCE, 0) for x in _probes(amounts).tolist()):
        return None
    if math.prod(given.shape) > 1:
        raise InputError(
            f"{name}: {type(given).__name__} overrides what a {kind.__name__} costs, so its coefficients "
            "must be single numbers; use Concave(function, scale) for a scale by scenario or site"
        )
    return Concave(partial(_one_value, given))


def _one_value(function: CostFunction, amount: float) -> float:
    return float(np.asarray(function(amount)).item())


def cost_function(name: str, given: CostLike, amounts: Floats) -> CostFunction:
    """Accept a cost function, a plain function, or None for no cost.

    A Python function is checked on the range that sums along the last axis of `amounts` can reach.
    """
    if given is None:
        return Sqrt(0.0)
    if isinstance(given, CostFunction) and (own := _overridden(name, given, amounts)) is not None:
        given = own
    if isinstance(given, Power | PiecewiseLinear):
        return given
    if not callable(given):
        raise InputError(f"{name} must be Sqrt, Power, PiecewiseLinear, Concave or a function, not {given!r}")
    wrapped = given if isinstance(given, Concave) else Concave(given)
    x = _probes(amounts)
    try:
        y = np.array([wrapped.unscaled(amount) for amount in x.tolist()])
    except InputError as error:
        raise InputError(f"{name}: {error}") from error.__cause__
    _check_shape(name, x, y)
    return wrapped


def site_cost(name: str, given: CostLike, amounts: Floats, shape: tuple[int, int]) -> CostFunction:
    """A `cost_function` whose coefficients fit (scenarios, sites), and which is never negative."""
    function = cost_function(name, given, amounts)
    at_zero = function(np.zeros(function.shape))
    if shaped(name, np.asarray(at_zero), shape, "scenarios, sites").min() < 0:
        raise InputError(f"{name} is {at_zero.min():g} at zero; a cost must be at least 0")
    return function


def linear_rate(function: CostFunction, amounts: Floats) -> Floats | None:
    """The slopes of a function that is a line through the origin for these amounts, or else None."""
    if function(np.zeros(function.shape)).any():
        return None
    if not amounts.any():
        return np.zeros(())
    if isinstance(function, Power):
        return function.k if ((function.exponent == 1) | (function.k == 0)).all() else None
    if isinstance(function, PiecewiseLinear):
        first = function.slopes[..., :1]
        return first[..., 0] if np.allclose(function.slopes, first, rtol=1e-12, atol=0) else None
    return None if function.scale.any() else np.zeros(())
