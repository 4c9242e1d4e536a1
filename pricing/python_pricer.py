"""A pricer whose `minimize` is the user's Python, as kernels call it."""

import ctypes
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from netdesign.engines.compiling.intrinsics import ENTRY, call_address
from netdesign.engines.compiling.jit import inner_kernel
from netdesign.engines.compiling.records import Record
from netdesign.engines.parallel.threads import OutOfTimeError
from netdesign.engines.parallel.watchdog import watchdog_of
from netdesign.engines.run import Run
from netdesign.models.arrays import Bools, Floats
from netdesign.models.cost_functions import CostFunction
from netdesign.models.errors import InputError
from netdesign.pricing.curves import Curves, function_of
from netdesign.pricing.pricer import Items, Pricer, minimize_items, register
from netdesign.pricing.slope_search import SlopeScratch, SlopeSearch

NOISE = 1e-9
"""The share of a problem's size by which an answer may miss the least value."""


class HasMinimize(Protocol):
    def minimize(self, a: Floats, b: Floats, c: Floats, G: Any, H: Any, /) -> Any: ...


PricerLike: TypeAlias = Pricer | str | HasMinimize | Callable[..., Any]


class FunctionPricer(Pricer):
    """A plain ``function(a, b, c, G, H)``, which returns a flag for each item, or a `Subset`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.name: str = getattr(function, "__qualname__", type(function).__name__).rpartition(">.")[2]
        try:
            inspect.signature(function).bind(*"abcGH")
        except TypeError as error:
            raise InputError(
                f"the pricer {self.name} must take the arguments a, b, c, G, H: {error}"
            ) from None
        except ValueError:
            pass  # A compiled function may not tell its arguments.


def name_of(pricer: Pricer) -> str:
    return pricer.name if isinstance(pricer, FunctionPricer) else type(pricer).__name__


class Sizes(Record):
    """The number of items, and the widths of the rows of G and H."""

    items: int
    g: int
    h: int


class PythonScratch(NamedTuple):
    address: int
    """Of a Python function that takes the least value, and returns that of the set which it has chosen."""
    search: SlopeScratch
    items: Items
    """The problem where Python can read it. The item after the last holds the sums to start from."""
    curves: Floats
    """(2, width) the rows of G and H."""
    sizes: Sizes


@inner_kernel
def _call_python(
    scratch: PythonScratch, items: Items, n: int, g: Floats, h: Floats, b0: float, c0: float
) -> float:
    least, shown, sizes = minimize_items(scratch.search, items, n, g, h, b0, c0), scratch.items, scratch.sizes
    for k in range(n):
        shown.a[k], shown.b[k], shown.c[k] = items.a[k], items.b[k], items.c[k]
        shown.chosen[k] = items.chosen[k]
    shown.b[n], shown.c[n], sizes.items, sizes.g, sizes.h = b0, c0, n, len(g), len(h)
    for k in range(len(g)):
        scratch.curves[0, k] = g[k]
    for k in range(len(h)):
        scratch.curves[1, k] = h[k]
    value: float = call_address(scratch.address, least)
    for k in range(n):
        items.chosen[k] = shown.chosen[k]
    return value


register(PythonScratch, _call_python)


class PythonPricer(Pricer):
    """Stands for such a pricer in one run, and calls it for one problem at a time.

    Bounds rest on its answers, so each is checked against `SlopeSearch`. An exception cannot cross compiled
    code: it stops the run, and is raised when that ends. Once the run has stopped, `SlopeSearch` answers.
    """

    def __init__(self, pricer: Pricer, run: Run) -> None:
        self._pricer, self._run, self._watchdog = pricer, run, watchdog_of(run)
        self._minimize: Callable[..., Any]
        self._minimize, self._name = (
            (pricer.function, pricer.name)
            if isinstance(pricer, FunctionPricer)
            else (pricer.minimize, f"{name_of(pricer)}.minimize")
        )
        self._entries: list[Any] = []
        self._functions: tuple[CostFunction, CostFunction]

    def check(self, b: Floats, c: Floats, G: CostFunction, H: CostFunction) -> None:
        self._pricer.check(b, c, G, H)
        self._functions = G, H

    def scratch(self, size: int) -> PythonScratch:
        """For the G and H that `check` was given. Keep this object alive while a kernel has the scratch."""

        def guarded(least: float) -> float:
            try:
                return self._answer(scratch, least)
            except OutOfTimeError:
                return least
            except BaseException as error:
                self._run.fail(error)
                return least

        self._entries.append(entry := ENTRY(guarded))
        width = max(Curves(function, function.shape).rows.shape[-1] for function in self._functions)
        scratch = PythonScratch(
            ctypes.cast(entry, ctypes.c_void_p).value or 0,
            SlopeSearch().scratch(size),
            Items.empty(size + 1),
            np.empty((2, width)),
            Sizes(items=0, g=0, h=0),
        )
        return scratch

    def _answer(self, scratch: PythonScratch, least: float) -> float:
        if self._run.stopped:
            return least
        n, widths = int(scratch.sizes.items), (scratch.sizes.g, scratch.sizes.h)
        G, H = (function_of(scratch.curves[k, : widths[k]], self._functions[k]) for k in range(2))
        a, b, c = (array[: n + 1].copy() for array in scratch.items[:3])
        # What a site must serve anyway is one more item, which gains too much to be left out.
        stock = float(G(b.sum()) + H(c.sum()))
        a[n], size = -2 * stock or -1.0, n + bool(b[n] or c[n])
        given = (array[:size].copy() for array in (a, b, c))
        members = self._members(self._watchdog.call(self._minimize, *given, G, H), size)
        chosen = np.append(members[:n], True)
        value = float(a[:n] @ chosen[:n] + G(b @ chosen) + H(c @ chosen))
        if value > least + NOISE * (stock - a[:n].sum()):
            raise InputError(
                f"{self._name} is not exact, and bounds rest on it: it chose a set "
                f"of value {value:.10g} where another has {least:.10g}"
            )
        scratch.items.chosen[:n] = chosen[:n]
        return min(value, least)

    def _members(self, answer: Any, size: int) -> Bools:
        members = np.asarray(getattr(answer, "members", answer), object)
        if members.shape != (size,) or not all(np.ndim(flag) == 0 and flag in (0, 1) for flag in members):
            raise InputError(
                f"{self._name} returned {answer!r}; "
                f"it must return a Subset whose members are {size} flags, or those flags alone"
            )
        return members.astype(np.bool_)
