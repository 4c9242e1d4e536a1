"""Branch-and-price for risk pooling."""

from dataclasses import dataclass
from typing import ClassVar

from netdesign.bnb.risk_pooling.search import Search
from netdesign.bnb.risk_pooling.worker import SearchSettings
from netdesign.engines.backend import Backend
from netdesign.engines.run import Run
from netdesign.models.risk_pooling import RiskPoolingProblem
from netdesign.operations.risk_pooling.network import Network


@dataclass(frozen=True, kw_only=True)
class BranchAndPrice(SearchSettings):
    """Lagrangian bounds or column generation in a best-first tree, branching on sites and then on links.

    It ends with the gap proven unless it is stopped. The settings are those of `MasterSolver`, and:

    Attributes
    ----------
    early_branching
        Branch on what the dual warm start shows to be fractional, without solving the master.
    end_game
        Where costs are linear and the tree is slow to close the gap, call on HiGHS, whatever the `backend`:
        for an LP over the lanes in play or, under capacities or coverage, for the MIP of what is left.
    """

    name: ClassVar[str] = "branch-and-price"

    def search(self, problem: RiskPoolingProblem, run: Run) -> None:
        search = Search(self, Network(problem), run, Backend(self.backend, run).program)
        search.begin()
        search.solve()
        if run.proven and search.closed_by:
            run.notes.append(search.closed_by)
        elif run.proven and run.design is not None and not run.stats["engine_solves"]:
            run.notes.append("Lagrangian bounds proved the gap, so no LP was solved")
