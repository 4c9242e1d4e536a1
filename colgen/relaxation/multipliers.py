"""Multipliers by name. A step rule sees one vector, and a family's kernels its named parts.

>>> from typing import NamedTuple
>>> class Mine(NamedTuple):
...     flat: Floats
...     demand: Floats
...     balance: Floats
>>> at = zeros(Mine, demand=2, balance=(1, 3))
>>> at.balance[0, 1] = 5
>>> at.flat.tolist(), like(at, np.arange(5.0)).demand.tolist()
([0.0, 0.0, 0.0, 5.0, 0.0], [0.0, 1.0])
"""

import math
from collections.abc import Iterable
from typing import Any, Protocol, TypeVar

import numpy as np

from netdesign.models.arrays import Floats


class Named(Protocol):
    """A named tuple of `flat` and then of views that share it out. A subgradient has the same form."""

    @property
    def flat(self) -> Floats: ...


Multipliers = TypeVar("Multipliers", bound=Named)


def _views(kind: Any, flat: Floats, shapes: Iterable[tuple[int, ...]]) -> Any:
    views, start = [], 0
    for shape in shapes:
        views.append(flat[start : start + math.prod(shape)].reshape(shape))
        start += views[-1].size
    return kind(flat, *views)


def zeros(kind: type[Multipliers], **shapes: int | tuple[int, ...]) -> Multipliers:
    """With a shape for each field after `flat`. Rows that a problem lacks get an empty one."""
    ordered = [tuple(np.ravel(shapes[name]).tolist()) for name in kind._fields[1:]]  # type: ignore[attr-defined]
    return _views(kind, np.zeros(sum(map(math.prod, ordered))), ordered)  # type: ignore[no-any-return]


def like(model: Multipliers, flat: Floats) -> Multipliers:
    """This vector, not a copy, under the names of `model`."""
    return _views(type(model), flat, [part.shape for part in model[1:]])  # type: ignore[index,no-any-return]
