"""A decision for the two-echelon model, and an entry in a list of the best ones."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models.arrays import Bools, Ints, frozen, identifiers, shaped, whole_numbers
from netdesign.models.bases import BaseDesign
from netdesign.models.errors import InputError
from netdesign.models.protocols import Table, counted


@dataclass(frozen=True, eq=False, init=False, repr=False)
class TwoEchelonDesign(BaseDesign):
    """Which centres open, who supplies each customer with each product, and who feeds the regional centres.

    Parameters
    ----------
    open : (V,) bool
        The entries of sources are not read.
    supplier : (K, D) int
        Positions of locations. Entries without demand are not read, and may be −1.
    via_central : (K, V) bool
        Whether a regional centre gets the product from the central one, and not from its source.
    location_ids, product_ids, customer_ids : optional
        A problem matches a design to itself by these where they are given, and otherwise by position.
    """

    model: ClassVar[str] = "two-echelon"

    open: Bools
    supplier: Ints
    via_central: Bools
    location_ids: tuple[str, ...]
    product_ids: tuple[str, ...]
    customer_ids: tuple[str, ...]

    def __init__(
        self,
        open: ArrayLike,
        supplier: ArrayLike,
        via_central: ArrayLike = False,
        *,
        location_ids: Iterable[object] | None = None,
        product_ids: Iterable[object] | None = None,
        customer_ids: Iterable[object] | None = None,
    ) -> None:
        opened = np.atleast_1d(whole_numbers("open", open, 1)).astype(np.bool_)
        served = np.atleast_2d(whole_numbers("supplier", supplier, len(opened) - 1, lowest=-1))
        if opened.ndim != 1 or served.ndim != 2:
            raise InputError(
                f"open and supplier have shapes {opened.shape} and {served.shape}; "
                "they must be (locations,) and (products, customers)"
            )
        via = whole_numbers("via_central", via_central, 1).astype(np.bool_)
        vars(self).update(
            open=frozen(opened),
            supplier=frozen(served),
            via_central=shaped("via_central", via, (len(served), len(opened)), "products, locations"),
            location_ids=identifiers("location_ids", location_ids, len(opened)),
            product_ids=identifiers("product_ids", product_ids, len(served)),
            customer_ids=identifiers("customer_ids", customer_ids, served.shape[1]),
        )

    @property
    def open_centres(self) -> list[str]:
        """The ids of the open centres, the central one first."""
        return [self.location_ids[j] for j in np.flatnonzero(self.open)]

    def describe(self) -> str:
        if not (names := self.open_centres):
            return "no centre open: the sources supply every customer"
        echelons = "two echelons" if self.via_central.any() else "one echelon"
        return f"{echelons}, {counted(centre=len(names))} open: {'; '.join(names)}"

    def tables(self) -> dict[str, Table]:
        """None of its own: its evaluation has them, with the amounts."""
        return {}


@dataclass(frozen=True)
class Alternative:
    """The best design found with one set of centres. It can stand in for its design."""

    design: TwoEchelonDesign
    costs: dict[str, float]

    @property
    def objective(self) -> float:
        return sum(self.costs.values())

    @property
    def open(self) -> Bools:
        return self.design.open

    def to_dict(self) -> dict[str, Any]:
        return {"design": self.design.to_dict(), "costs": self.costs}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls(TwoEchelonDesign(**data["design"]), data["costs"])
