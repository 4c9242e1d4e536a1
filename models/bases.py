"""What the designs of all families share, and what their problems do."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from netdesign.models.annotations import Annotations
from netdesign.models.conditions import Conditions
from netdesign.models.protocols import Table


class BaseDesign(ABC):
    """A frozen dataclass of arrays and ids. Designs are equal if all of those are."""

    model: ClassVar[str]

    notes: tuple[str, ...] = ()
    """Of one that was read from tables: what they left out, and how it was filled in."""

    @abstractmethod
    def describe(self) -> str:
        """The decision, as text. The first line stands alone."""

    @abstractmethod
    def tables(self) -> dict[str, Table]:
        """The decision in full, by the user's ids."""

    def named(self, annotations: Annotations) -> Self:
        """For showing only: a copy whose ids have their names beside them."""
        twin = copy(self)
        for field, ids in vars(self).items() if annotations.names else ():
            if field.endswith("_ids"):
                vars(twin)[field] = tuple(annotations.labels(field.removesuffix("_ids"), ids))
        return twin

    def to_dict(self) -> dict[str, Any]:
        """Plain data that the constructor takes back as keyword arguments."""
        return {name: np.asarray(value, dtype=object).tolist() for name, value in vars(self).items()}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(tuple(value.tobytes() for value in vars(self).values() if isinstance(value, np.ndarray)))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.describe().splitlines()[0]}>"


class BaseProblem(ABC):
    """A frozen dataclass that follows the `Problem` protocol."""

    model: ClassVar[str]

    notes: tuple[str, ...] = ()
    """What looked wrong in its files, or was not read from them. Every result repeats these."""

    annotations = Annotations()

    FEATURES: ClassVar[Mapping[str, Callable[[Any], object]]] = {}
    """What only some of a family's problems have, by name, and how to tell."""

    OPT_IN: ClassVar[frozenset[str]] = frozenset()
    """Those that are refused even by a solver that declares nothing: it may be older than they are."""

    GENERAL_SOLVER: ClassVar[str]
    """One that handles them all."""

    def features(self) -> dict[str, str]:
        """Those that it has, each with what a solver that lacks it would need instead, if anything."""
        found = {name: tell(self) for name, tell in self.FEATURES.items()}
        return {name: answer if isinstance(answer, str) else "" for name, answer in found.items() if answer}

    def explain_infeasible(self) -> str | None:
        """What to say when a search has proved that there is no design."""
        return None

    def constraints_in_force(self) -> dict[str, str]:
        """Its optional constraints in words, by name."""
        return {}

    def conditions(self) -> Conditions:
        """What confines a proof: forced sites, limits on their number, and the like."""
        return Conditions()

    def more_tables(self) -> list[str]:
        """Those that its results have beyond the ones that its family's always do."""
        return []

    def without_limits(self) -> Self:
        """Without the constraints that a network can break and still be costed, such as capacities."""
        return self

    def breaches(self, design: Any) -> list[str]:
        """How a design breaks those."""
        return []

    @abstractmethod
    def sizes(self) -> str:
        """Such as "40 customers, 3 scenarios"."""

    def describe(self) -> str:
        return f"{self.model}: {self.sizes()}"

    def changed(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments replaced, and all checked again."""
        twin = replace(self, **changes)  # type: ignore[type-var]
        vars(twin).update(notes=self.notes, annotations=self.annotations)
        return twin

    def altered(self, **attributes: Any) -> Self:
        """For solvers: a copy with some attributes replaced. Nothing is checked, or worked out anew."""
        vars(twin := copy(self)).update(attributes)
        return twin

    def __repr__(self) -> str:
        return f"<{self.describe()}>"
