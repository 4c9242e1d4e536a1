"""Turning what a caller passes into checked, read-only arrays."""

from collections import Counter
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netdesign.models.errors import InputError, TooLargeError, unknown
from netdesign.models.memory import memory_limit

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

LARGEST = 1e100
"""No input may exceed this, so that products and sums of inputs stay finite."""


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Mark an array that we own as read-only."""
    array.setflags(write=False)
    return array


def compact(array: NDArray[Any]) -> NDArray[Any]:
    """Undo broadcasting: cut every repeated axis to length one."""
    return array[(*(slice(0, 1) if stride == 0 else slice(None) for stride in array.strides), ...)]


def dot(vector: Any, other: Any) -> Any:
    """``vector @ other`` without BLAS, whose rounding of long sums depends on its number of threads."""
    return np.einsum("i,i...->...", vector, other)


def position(name: str, wrong: Bools) -> tuple[str, tuple[int, ...]]:
    """Return the first true entry of `wrong`, as text like ``mean[0, 3]`` and as an index."""
    index = tuple(int(k) for k in np.unravel_index(np.argmax(wrong), wrong.shape))
    return (f"{name}{list(index)}" if index else name), index


def as_floats(name: str, value: ArrayLike) -> Floats:
    """Convert without copying or judging the values."""
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError(f"got {'None' if value is None else 'complex numbers'}")
        return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a number or a rectangular array of numbers: {error}") from None


def numbers(
    name: str, value: ArrayLike, *, low: float = 0.0, high: float = LARGEST, infinite: bool = False
) -> Floats:
    """Return a read-only copy, all within [`low`, `high`]; `infinite` also admits +inf."""
    given = as_floats(name, value)
    array = np.array(compact(given), order="C")
    # A large table that is in order is passed with no temporaries.
    if array.size and low <= array.min() and array.max() <= high:
        return np.broadcast_to(array, given.shape)
    wrong = ~((array >= low) & (array <= high))
    if infinite:
        wrong &= array != np.inf
    if wrong.any():
        where, index = position(name, wrong)
        found = array[index]
        if np.isnan(found):
            rule = "a number"
        elif np.isinf(found) and not infinite:
            rule = "finite"
        else:
            rule = f"at least {low:g}" if found < low else f"at most {high:g}"
        raise InputError(f"{where} is {found:g}; it must be {rule}")
    return np.broadcast_to(array, given.shape)


def whole_numbers(name: str, given: ArrayLike, highest: int, lowest: int = 0) -> Ints:
    """Return integers between `lowest` and `highest`."""
    array = numbers(name, given, low=lowest, high=highest)
    if (wrong := array != np.round(array)).any():
        where, index = position(name, wrong)
        raise InputError(f"{where} is {array[index]:g}; it must be a whole number")
    return array.astype(np.int64)


def axis_length(*arrays_and_axes: tuple[tuple[int, ...], int]) -> int:
    """The length of one axis of the problem: the first that is not 1 among the shapes that have it."""
    lengths = (shape[axis] for shape, axis in arrays_and_axes if len(shape) >= -axis)
    return next((length for length in lengths if length != 1), 1)


def shaped(name: str, array: NDArray[Any], shape: tuple[int, ...], axes: str) -> NDArray[Any]:
    """Broadcast to `shape`, whose `axes` the error spells out. The result is a read-only view."""
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(f"{name} has shape {array.shape}, which does not fit ({axes}) = {shape}") from None


def identifiers(name: str, given: Iterable[object] | None, count: int) -> tuple[str, ...]:
    """Return `count` distinct ids as text; positions stand in where none are given."""
    ids = tuple(map(str, range(count) if given is None else given))
    if len(ids) != count:
        raise InputError(f"{name} has {len(ids)} entries, but the arrays have {count}")
    if len(set(ids)) != count:
        raise InputError(f"{name} holds {Counter(ids).most_common(1)[0][0]!r} more than once")
    return ids


def matched_ids(kind: str, theirs: tuple[str, ...], ours: tuple[str, ...]) -> Ints:
    """Where each of the problem's ids stands in a design. Without ids on both sides, order decides."""
    if len(theirs) != len(ours):
        raise InputError(f"the design has {len(theirs)} {kind}s, but the problem has {len(ours)}")
    if theirs == ours or (identifiers("", None, len(ours)) in (theirs, ours) and set(theirs) != set(ours)):
        return np.arange(len(ours))
    index = {name: k for k, name in enumerate(theirs)}
    if missing := [name for name in ours if name not in index]:
        raise InputError(f"the design has no {kind} {missing[0]!r}")
    return np.array([index[name] for name in ours])


def marked(name: str, given: ArrayLike, ids: tuple[str, ...], kind: str) -> Bools:
    """Read a set of things of one kind from a boolean mask, ids, or positions."""
    array = np.asarray(list(given) if isinstance(given, set | frozenset) else given)
    if array.dtype == np.bool_:
        return frozen(shaped(name, array, (len(ids),), f"{kind}s,").copy())
    mask = np.zeros(len(ids), np.bool_)
    for entry in array.ravel().tolist():
        if isinstance(entry, str):
            if entry not in ids:
                raise InputError(f"{name}: {unknown(kind, entry, ids)}")
            entry = ids.index(entry)
        if not isinstance(entry, int) or not 0 <= entry < len(ids) or mask[entry]:
            raise InputError(
                f"{name} holds {entry!r}; give a boolean mask, or distinct ids as text, "
                f"or distinct positions below {len(ids)}"
            )
        mask[entry] = True
    return frozen(mask)


def check_whole(name: str, value: object, least: int) -> None:
    """Refuse a setting that is not a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}; it must be a whole number, at least {least}")


def check_nonnegative(name: str, value: object) -> None:
    """Refuse a setting that is not a number of at least zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value) >= 0:
        raise InputError(f"{name} is {value!r}; it must be a number, at least 0")


def check_positive(name: str, value: object) -> None:
    """Refuse a setting that is not a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= LARGEST:
        raise InputError(f"{name} is {value!r}; it must be a finite number above 0")


def check_flag(name: str, value: object) -> None:
    """Refuse a switch that is not a boolean: the text "false" would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} is {value!r}; it must be true or false")


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse work that needs `size` bytes when the process may use fewer."""
    if size > (limit := memory_limit()):
        raise TooLargeError(
            f"{what} needs about {size / 1e9:,.1f} GB, but only {limit / 1e9:,.1f} GB are allowed; {remedy}"
        )
