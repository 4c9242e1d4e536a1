"""The solution of the set-covering master's linear relaxation, for users to read."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from netdesign.models.arrays import Floats


class UsedColumn(NamedTuple):
    """A share `weight` of `site` serves `customers` in `scenario`. All are positions."""

    site: int
    scenario: int
    customers: tuple[int, ...]
    weight: float


@dataclass(frozen=True, eq=False)
class LinearSolution:
    """The last restricted master.

    Attributes
    ----------
    value
        Its objective. That is no bound; `Result.bound` is.
    converged
        Whether pricing proved `value` to be the optimum of the whole relaxation, as far as the
        run's gap asks. Sites that variable fixing decided stay fixed in that relaxation.
    open : (J,)
        X, between 0 and 1.
    duals : (P, I)
        π: what covering each customer in each scenario is worth, with the probability included.
    columns
        The columns of positive weight.
    """

    value: float
    converged: bool
    open: Floats
    duals: Floats
    columns: tuple[UsedColumn, ...]

    def to_dict(self) -> dict[str, Any]:
        columns = [column._asdict() for column in self.columns]
        return vars(self) | {"open": self.open.tolist(), "duals": self.duals.tolist(), "columns": columns}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        columns = tuple(UsedColumn(**c | {"customers": tuple(c["customers"])}) for c in data["columns"])
        return cls(data["value"], data["converged"], np.array(data["open"]), np.array(data["duals"]), columns)
