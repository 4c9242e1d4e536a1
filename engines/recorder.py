"""Taking down what a formulation would hand to an engine."""

from typing import Any

import numpy as np
from scipy import sparse

from netdesign.engines.program import Sense, Sparse
from netdesign.models.arrays import Floats


class Recorder:
    """Stands in for a `Program` while that is built. It solves nothing."""

    def __init__(self) -> None:
        self.senses: list[Sense] = []
        self._rhs = [np.empty(0)]
        self._columns = [np.empty((3, 0))]
        self._entries = [Sparse(np.zeros(1, np.int64), np.empty(0, np.int64), np.empty(0))]

    def add_rows(self, senses: list[Sense], rhs: Floats) -> None:
        self.senses += senses
        self._rhs.append(rhs)

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, matrix: Sparse) -> None:
        self._columns.append(np.array([cost, lower, upper]))
        self._entries.append(matrix)

    def arrays(self) -> dict[str, Any]:
        """The fields of a `NamedProgram` that are numbers, and the senses."""
        cost, lower, upper = np.hstack(self._columns)
        starts, rows, values = zip(*self._entries, strict=True)
        ends = np.concatenate([[0], *map(np.diff, starts)]).cumsum()
        entries = np.concatenate(values), np.concatenate(rows), ends
        matrix = sparse.csc_array(entries, shape=(len(self.senses), len(cost)))
        rhs = np.concatenate(self._rhs)
        return {
            "cost": cost,
            "lower": lower,
            "upper": upper,
            "senses": self.senses,
            "rhs": rhs,
            "matrix": matrix,
        }
