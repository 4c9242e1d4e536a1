"""A decision for the risk-pooling model."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models.arrays import Bools, Ints, frozen, identifiers, whole_numbers
from netdesign.models.bases import BaseDesign
from netdesign.models.errors import InputError
from netdesign.models.protocols import Table


@dataclass(frozen=True, eq=False, init=False, repr=False)
class RiskPoolingDesign(BaseDesign):
    """Which sites open, and whom they serve.

    Parameters
    ----------
    open : (J,) bool
    assignment : (P, I) int
        The position of the site that serves each customer in each scenario. One row stands for all.
    site_ids, customer_ids, scenario_ids : optional
        A problem matches a design to itself by these where they are given, and otherwise by position.
    """

    model: ClassVar[str] = "risk-pooling"

    open: Bools
    assignment: Ints
    site_ids: tuple[str, ...]
    customer_ids: tuple[str, ...]
    scenario_ids: tuple[str, ...]

    def __init__(
        self,
        open: ArrayLike,
        assignment: ArrayLike,
        *,
        site_ids: Iterable[object] | None = None,
        customer_ids: Iterable[object] | None = None,
        scenario_ids: Iterable[object] | None = None,
    ) -> None:
        opened = np.atleast_1d(whole_numbers("open", open, 1)).astype(np.bool_)
        served = np.atleast_2d(whole_numbers("assignment", assignment, len(opened) - 1))
        if opened.ndim != 1 or served.ndim != 2:
            raise InputError(
                f"open and assignment have shapes {opened.shape} and {served.shape}; "
                "they must be (sites,) and (scenarios, customers)"
            )
        vars(self).update(
            open=frozen(opened),
            assignment=frozen(served),
            site_ids=identifiers("site_ids", site_ids, len(opened)),
            customer_ids=identifiers("customer_ids", customer_ids, served.shape[1]),
            scenario_ids=identifiers("scenario_ids", scenario_ids, len(served)),
        )

    @property
    def open_sites(self) -> list[str]:
        """The ids of the open sites."""
        return [self.site_ids[j] for j in np.flatnonzero(self.open)]

    def describe(self) -> str:
        return f"{self.open.sum()} of {len(self.open)} sites open: {'; '.join(self.open_sites)}"

    def tables(self) -> dict[str, Table]:
        scenarios, customers = self.assignment.shape
        return {
            "open_sites": {"site": self.open_sites},
            "assignments": {
                "scenario": [name for name in self.scenario_ids for _ in range(customers)],
                "customer": self.customer_ids * scenarios,
                "site": [self.site_ids[j] for j in self.assignment.ravel()],
            },
        }
