"""The register of problem families and their solvers.

Entries name their code as "module:attribute" under `netdesign`, so that it loads only when used.
"""

import pkgutil
from dataclasses import dataclass
from typing import Any

from netdesign.models.errors import InputError


@dataclass(frozen=True)
class Family:
    solvers: dict[str, tuple[str, str]]
    """By name: what makes the solver from its settings, and a line about it. The first is the default."""
    files: str
    """The module whose `read` and `write` handle the family's folders."""
    generator: str
    picture: str
    """A function of a problem and a result that returns a figure, or None if there is nothing to draw."""


FAMILIES = {
    "risk-pooling": Family(
        solvers={
            "branch-and-price": ("bnb.branch_and_price:BranchAndPrice", "searches until the gap is proven"),
            "column-generation": (
                "colgen.column_generation:ColumnGeneration",
                "the LP bound, its duals, and a design",
            ),
            "paper": (
                "colgen.column_generation:ColumnGeneration.paper",
                "column generation as Shu and Sun published it",
            ),
            "lagrangian": (
                "colgen.lagrangian:LagrangianRelaxation",
                "a bound and a design with no LP engine",
            ),
            "compact": (
                "bnb.compact:CompactModel",
                "the conic formulation in SCIP or Gurobi, for comparison",
            ),
        },
        files="files.risk_pooling",
        generator="models.generate:risk_pooling",
        picture="plot.risk_pooling:picture",
    ),
}


def load(name: str) -> Any:
    return pkgutil.resolve_name(f"netdesign.{name}")


def family_of(problem: object) -> Family:
    if (family := FAMILIES.get(getattr(problem, "model", ""))) is None:
        raise InputError(f"expected a problem, not {type(problem).__name__}; netdesign.read(path) reads one")
    return family
