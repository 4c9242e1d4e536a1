"""Risk pooling as one mixed-integer conic program, handed to a general solver."""

from dataclasses import dataclass
from typing import ClassVar

from netdesign.bnb.risk_pooling.branch_and_price import BranchAndPrice
from netdesign.bnb.risk_pooling.compact_search import CompactSearch
from netdesign.bnb.risk_pooling.second_stage import SecondStage
from netdesign.bnb.second_stage import in_two_stages
from netdesign.engines.backend import CONIC_BACKENDS, Backend, check_backend
from netdesign.engines.run import Run
from netdesign.engines.solver import Solver
from netdesign.models.arrays import require_memory
from netdesign.models.prohibitive import Screened, screen
from netdesign.models.risk_pooling import RiskPoolingProblem
from netdesign.models.risk_pooling.prohibitive import PoolingEntries

BYTES_PER_VARIABLE = 4000
"""About what SCIP holds for each Y and its row once it has presolved."""


@dataclass(frozen=True, kw_only=True)
class CompactModel(Solver):
    """The conic formulation, with a Y for every scenario and lane. It is the peer in benchmarks.

    As Y² = Y, each root becomes a variable t with Σ μ Y² ≤ t². Cost functions must be square roots or
    linear. It takes every constraint, in the strong form: Y ≤ X for each lane, a capacity times X for each
    site, and a row by which the open sites hold all demand. A risk adds Rockafellar and Uryasev's rows.

    Attributes
    ----------
    backend
        "scip", "gurobi", or "highs" for a problem with no root. "auto" takes Gurobi where its licence
        allows, and otherwise HiGHS if it can, or SCIP.
    """

    name: ClassVar[str] = "compact"
    model: ClassVar[str] = RiskPoolingProblem.model
    handles: ClassVar[frozenset[str] | None] = frozenset(
        {"forced sites", "self-service", "shared assignment", "risk"}
        | {"capacities", "split demand", "a number of sites", "site groups", "unserved demand", "coverage"}
    )

    backend: str = "auto"

    def __post_init__(self) -> None:
        check_backend(self.backend, CONIC_BACKENDS)

    def screened(self, problem: RiskPoolingProblem) -> Screened:
        return screen(problem, PoolingEntries(problem))

    def search(self, problem: RiskPoolingProblem, run: Run) -> None:
        allowed = problem.allowed_lanes()
        require_memory(
            BYTES_PER_VARIABLE * int(allowed.sum()) * problem.shape[0] // len(allowed),
            f"the compact model of {problem.describe()}",
            "use the solver 'branch-and-price'",
        )
        if not problem.usable_sites().any():
            # To serve no one is the only design.
            run.prove(run.objective)
            return
        in_two_stages(run, lambda: CompactSearch(problem, run).finish(self.backend), lambda: _serve(run))


def _serve(run: Run) -> bool:
    """The second stage is the default solver's."""
    return SecondStage(BranchAndPrice(), run, Backend("highs", run.aside(run.problem)).program).serve()
