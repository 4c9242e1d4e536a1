"""What all pricers share: the checked Python entry, and one name by which kernels call any of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netdesign.engines.compiling.dispatch import IMPLEMENTATIONS, dispatched, implements
from netdesign.engines.compiling.jit import kernel
from netdesign.engines.long_calls import Answer, halted_on_stop
from netdesign.engines.run import Run
from netdesign.engines.user_code import is_ours
from netdesign.models.arrays import LARGEST, Bools, Floats, numbers
from netdesign.models.cost_functions import CostFunction, CostLike, cost_function
from netdesign.models.errors import InputError
from netdesign.pricing.curves import Curves

NO_HALT = np.zeros(1, np.bool_)
"""A flag that is never set."""

FEW_ITEMS = 16
"""No pricer takes long over so few."""


class Items(NamedTuple):
    """Room for one pricing problem. A kernel reads the first n entries and fills in `chosen`."""

    a: Floats
    b: Floats
    c: Floats
    chosen: Bools

    @classmethod
    def empty(cls, size: int) -> "Items":
        return cls(np.empty(size), np.empty(size), np.empty(size), np.empty(size, np.bool_))


@dataclass(frozen=True, eq=False)
class Subset:
    """A minimiser: its `value`, and `members`, (n,) bool."""

    value: float
    members: Bools


@dispatched
def minimize_items(scratch: Any, items: Items, n: int, g: Floats, h: Floats, b0: float, c0: float) -> float:
    """Minimise a·z + G(b0 + b·z) + H(c0 + c·z) over the first n items, whose a are all negative.

    For use in kernels. The type of `scratch` picks the pricer.
    """
    raise NotImplementedError


_KERNELS = IMPLEMENTATIONS[minimize_items]

_STAND_INS: dict[type, type] = {}
"""numba knows a named tuple by its name and fields. One that shares those with a type registered before, as
when a notebook's cell is run again, would get that one's compiled code. A subclass stands in for it."""


def register(scratch_type: type, implementation: Callable[..., float]) -> None:
    """Make `minimize_items` run `implementation` when it is given scratch space of this type."""
    if is_ours(scratch_type) and not is_ours(implementation):
        raise InputError(f"{scratch_type.__name__} is taken; register a named tuple of your own")
    if any(known.__name__ == scratch_type.__name__ for known in _KERNELS):
        name, body = f"{scratch_type.__name__}_{len(_KERNELS)}", {"__module__": scratch_type.__module__}
        _STAND_INS[scratch_type] = type(name, (scratch_type,), body)
        implements(minimize_items, _STAND_INS[scratch_type])(implementation)
    implements(minimize_items, scratch_type)(implementation)


@kernel
def _minimize(scratch: Any, items: Items, n: int, g: Floats, h: Floats, b0: float, c0: float) -> float:
    return minimize_items(scratch, items, n, g, h, b0, c0)


def checked_items(
    a: ArrayLike, b: ArrayLike, c: ArrayLike, G: CostLike, H: CostLike
) -> tuple[Bools, Items, CostFunction, CostFunction]:
    """Check a pricing problem. Returns which items are of any use, those items, and G and H."""
    arrays = numbers("a", a, low=-LARGEST, infinite=True), numbers("b", b), numbers("c", c)
    shapes = [array.shape for array in arrays]
    if any(len(shape) > 1 for shape in shapes) or len(set(shapes) - {(), (1,)}) > 1:
        raise InputError(f"a, b and c must be vectors of one length; their shapes are {shapes}")
    linear, first, second = np.broadcast_arrays(*map(np.atleast_1d, arrays))
    G, H = cost_function("G", G, first), cost_function("H", H, second)
    if np.prod(G.shape + H.shape) != 1:
        raise InputError(f"G and H must be single functions; their shapes are {G.shape} and {H.shape}")
    # Proposition 1 of Shu and Sun: an item with a ≥ 0 never helps.
    useful = linear < 0
    return (
        useful,
        Items(linear[useful], first[useful], second[useful], np.zeros(useful.sum(), np.bool_)),
        G,
        H,
    )


class Pricer:
    """A method for min a·z + G(b·z) + H(c·z) over binary z, with b, c ≥ 0 and G, H concave, nondecreasing.

    A subclass writes `minimize` in Python, or `scratch` for a kernel that it has passed to `register`.
    """

    def scratch(self, size: int) -> Any:
        """Working arrays for up to `size` items, as a named tuple of a registered type.

        If it has a field `halt`, a solver puts a flag there. Once ``halt[0]``, the kernel may return −inf.
        """
        raise InputError(f"{type(self).__name__} needs a method `minimize`, or `scratch` and a kernel")

    def check(self, b: Floats, c: Floats, G: CostFunction, H: CostFunction) -> None:
        """Refuse what the method cannot solve exactly. Each row of `b` and `c` is one problem."""

    def minimize(
        self, a: ArrayLike, b: ArrayLike, c: ArrayLike = 0.0, G: CostLike = None, H: CostLike = None
    ) -> Subset:
        """Find a best subset of n items.

        Parameters
        ----------
        a : (n,)
            Linear costs, of any sign. `inf` bars an item.
        b, c : (n,)
            Nonnegative amounts.
        G, H
            Cost functions with scalar coefficients, plain Python functions, or None for no cost.
        """
        useful, items, G, H = checked_items(a, b, c, G, H)
        self.check(items.b, items.c, G, H)
        g, h = Curves(G, G.shape), Curves(H, H.shape)
        n = len(items.a)
        value = _minimize(scratch_of(self, n), items, n, g.rows.ravel(), h.rows.ravel(), 0.0, 0.0)
        g.check()
        h.check()
        useful[useful] = items.chosen
        return Subset(value, useful)


def scratch_of(pricer: Pricer, size: int) -> Any:
    """Its `scratch`, as `minimize_items` must be given it."""
    if type(scratch := pricer.scratch(size)) not in _KERNELS:
        raise InputError(
            f"{type(pricer).__name__}.scratch gives a {type(scratch).__name__}, which is not registered"
        )
    return _STAND_INS[type(scratch)](*scratch) if type(scratch) in _STAND_INS else scratch


class Halt:
    """Lets a run's stop end a long call of those pricing kernels that look for it."""

    def __init__(self, items: int, flag: Bools | None = None) -> None:
        self._flag, self._many = NO_HALT.copy() if flag is None else flag, items > FEW_ITEMS
        self.heeded = False

    def given_to(self, scratch: Any) -> Any:
        if "halt" not in getattr(scratch, "_fields", ()):
            return scratch
        self.heeded = self._many
        return scratch._replace(halt=self._flag)

    def around(self, call: Callable[[], Answer], run: Run) -> Answer:
        """Make a call that prices. If the run has stopped by its end, the prices mean nothing."""
        return halted_on_stop(call, lambda: run.stopped, self._flag) if self.heeded else call()
