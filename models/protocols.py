"""What the shared machinery needs from a problem family."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, TypeAlias

import numpy as np

Table: TypeAlias = dict[str, Sequence[Any]]
"""Columns by name. `pandas.DataFrame` takes one as it is."""

FREE, CLOSED, OPEN = -1, 0, 1
"""What is decided about a site."""


def plain(**tables: Mapping[str, Any]) -> dict[str, Table]:
    """Tables whose columns may be arrays, as lists."""
    return {name: {c: np.asarray(v).tolist() for c, v in table.items()} for name, table in tables.items()}


def counted(**counts: int) -> str:
    """Such as "1 site, 2,000 customers"."""
    return ", ".join(f"{n:,} {noun}{'' if n == 1 else 's'}" for noun, n in counts.items())


def figure(amount: float) -> str:
    """An amount of demand, for messages."""
    return f"{amount:,.10g}" if amount < 1e4 else f"{amount:,.2f}".removesuffix(".00")


def span(values: Any) -> str:
    """Such as "5 to 8", of the finite ones. Empty without any."""
    finite = values[np.isfinite(values)]
    return " to ".join(dict.fromkeys((figure(finite.min()), figure(finite.max())))) if len(finite) else ""


@dataclass(frozen=True)
class Evaluation:
    """What a design costs, by part."""

    costs: dict[str, float]

    @property
    def objective(self) -> float:
        return sum(self.costs.values())

    def details(self) -> dict[str, Table]:
        """Tables that need the problem's data as well as the design. A result keeps them."""
        return {}

    def measures(self) -> dict[str, float | None]:
        """Whatever else the family tells about a design."""
        return {}


def open_count(design: Any) -> int | None:
    """The sites that a design opens in any period, or its links."""
    if hasattr(design, "open"):
        return int(np.atleast_2d(design.open).any(axis=0).sum())
    marks = getattr(design, "links", None)
    return None if marks is None else int(np.sum(marks))


class Problem(Protocol):
    model: ClassVar[str]

    @property
    def defaults(self) -> dict[str, Any]:
        """The parameters that the user left out, with the values taken."""

    def describe(self) -> str:
        """The family and the size, in a line."""

    def infeasibility(self) -> str | None:
        """Why no design exists, or None if one does or only a search can tell."""

    def adopt(self, design: Any) -> Any:
        """The same design with this problem's ids. Refuses one that breaks a constraint."""
