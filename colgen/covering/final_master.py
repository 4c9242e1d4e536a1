"""The master over every known pattern, as a result keeps it for `export`."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from netdesign.colgen.covering.catalogue import Catalogue
from netdesign.engines.export import NamedProgram, label
from netdesign.engines.program import Sense
from netdesign.models.arrays import Floats, Ints
from netdesign.models.covering import CoveringDesign, CoveringProblem

SENSES: dict[str, Sense] = {">=": ">", "=": "=", "<=": "<"}


@dataclass(frozen=True, eq=False)
class FinalMaster:
    """It has the problem's own rows, and no box, branch or cut. It holds no key or function of the user's."""

    rows: list[str]
    senses: list[Sense]
    rhs: Floats
    uses: csr_array
    """(patterns, rows)"""
    costs: Floats
    groups: Ints
    group_names: list[str]

    @classmethod
    def of(cls, problem: CoveringProblem, catalogue: Catalogue, best: CoveringDesign | None) -> Self:
        """The `best` design's patterns are in it, wherever they came from."""
        numbers = {name: g for g, name in enumerate(catalogue.group_names)}
        for group, pattern, _ in () if best is None else best.picks:
            catalogue.number(numbers[group], pattern)
        least = {group: n for group, n in (problem.least or {}).items() if n}
        keys = [*range(catalogue.first_choice), *(catalogue.first_count + numbers[group] for group in least)]
        uses = catalogue.matrix()[:, keys]
        uses.data *= catalogue.units_of(uses.indices)
        parts = {"demand": problem.demand, "limit": problem.limits, "least": least}
        senses = [*map(problem.sense, problem.demand), *["<="] * len(problem.limits), *[">="] * len(least)]
        return cls(
            rows=[label(kind, key) for kind, part in parts.items() for key in part],
            senses=[SENSES[sense] for sense in senses],
            rhs=np.array([amount for part in parts.values() for amount in part.values()], float),
            uses=uses,
            costs=catalogue.costs.copy(),
            groups=catalogue.groups.copy(),
            group_names=list(map(str, catalogue.group_names)),
        )

    def program(self) -> NamedProgram:
        size = len(self.costs)
        return NamedProgram(
            title="",
            columns=[label("pattern", self.group_names[g], k) for k, g in enumerate(self.groups.tolist())],
            cost=self.costs,
            lower=np.zeros(size),
            upper=np.full(size, np.inf),
            whole=np.ones(size, np.bool_),
            rows=self.rows,
            senses=self.senses,
            rhs=self.rhs,
            matrix=self.uses.T,
        )
