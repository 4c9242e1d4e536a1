"""Branch-and-price for a `CoveringProblem`."""

import math
from dataclasses import dataclass, field
from itertools import islice
from typing import ClassVar

import numpy as np

from netdesign.bnb.covering.expansion import Search, Settings
from netdesign.bnb.covering.seams import check_methods
from netdesign.colgen.covering.final_master import FinalMaster
from netdesign.engines.backend import check_backend
from netdesign.engines.run import Run
from netdesign.engines.solver import NOT_FOUND, Solver
from netdesign.models.arrays import check_whole
from netdesign.models.covering import CoveringProblem
from netdesign.models.covering_seams import BranchingRule, PrimalHeuristic, Separator, Stabilisation
from netdesign.models.errors import InputError, unknown

UNSPLIT = (
    "the search could neither prove a node nor split it; have the patterns name more of their choices, "
    "and the pricing function return its best pattern even at a positive reduced cost"
)

DOUBTED = "a node is left unproven, as its LP could not be solved to the precision that the data need"

HEURISTIC = "the pricing function is declared a heuristic, so nothing is proven"

IGNORES_GROUP = (
    "the pricing function returned nothing without reading prices.group, which cannot prove a node that asks "
    "for more patterns; have it return any pattern below prices.group less its tolerance, and state that as "
    "tolerance="
)

WEAK_BOUNDS = "a node is proven only as far as the bounds that the pricing function returned"

BRANCHING_RULES, STABILISATIONS = ("choices", "ryan-foster"), ("box", "smoothing")

ADDED_LATER = {"added_later": True}

NAMED = 5
"""The demands that a note names."""


@dataclass(frozen=True, kw_only=True)
class CoveringSearch(Solver):
    """Column generation in a best-first tree, for a problem that brings its own pricing function.

    Subgradient steps give the first duals, and dives that backtrack supply the designs.

    Attributes
    ----------
    backend, pool, integer_master
        As in `MasterSolver`.
    stabilisation
        True or "box"; "smoothing", which is ``Smoothing()``; a `Stabilisation` of your own; or False.
    branching
        "choices": on how many patterns a group gives, and then on how often a choice is made. Such a branch
        is a row of the master, so the pricing function sees only another price. "ryan-foster": on pairs of
        demands, which that function must keep together or apart. Or a `BranchingRule`.
    node_limit
        The most nodes to solve. With 1 the run ends after the root.
    primal_heuristic
        A `PrimalHeuristic`, asked at each node that is to be split.
    cuts
        A `Separator`, asked at each node until it finds nothing.
    check_pricing
        Test every answer of the exact pricing function against all the patterns seen so far.
    """

    name: ClassVar[str] = "covering-search"
    model: ClassVar[str] = CoveringProblem.model

    backend: str = "auto"
    stabilisation: bool | str | Stabilisation = True
    pool: bool = True
    integer_master: bool = True
    branching: str | BranchingRule = field(default="choices", metadata=ADDED_LATER)
    node_limit: int | None = field(default=None, metadata=ADDED_LATER)
    primal_heuristic: PrimalHeuristic | None = field(default=None, metadata=ADDED_LATER)
    cuts: Separator | None = field(default=None, metadata=ADDED_LATER)
    check_pricing: bool = field(default=False, metadata=ADDED_LATER)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_backend(self.backend)
        if isinstance(self.stabilisation, bool | np.bool_):
            vars(self).update(stabilisation=bool(self.stabilisation))
        elif not isinstance(self.stabilisation, str):
            check_methods(
                "stabilisation", self.stabilisation, "point", "update", besides="true, false, a name"
            )
        elif self.stabilisation not in STABILISATIONS:
            raise InputError(unknown("stabilisation", self.stabilisation, STABILISATIONS))
        if not isinstance(self.branching, str):
            check_methods("branching", self.branching, "branch", besides="a name")
        elif self.branching not in BRANCHING_RULES:
            raise InputError(unknown("branching", self.branching, BRANCHING_RULES))
        if self.node_limit is not None:
            check_whole("node_limit", self.node_limit, 1)
        if self.primal_heuristic is not None:
            check_methods("primal_heuristic", self.primal_heuristic, "design")
        if self.cuts is not None:
            check_methods("cuts", self.cuts, "separate")

    def begin(self, problem: CoveringProblem, run: Run) -> None:
        """No design is known beforehand, unless one is given."""
        if run.start is not None:
            run.offer(run.start)

    def search(self, problem: CoveringProblem, run: Run) -> None:
        if not problem.exact:
            if self.check_pricing:
                raise InputError("check_pricing tests an exact pricing function, but exact is False")
            run.withdraw_bounds(HEURISTIC)
        search = Search(Settings(*(getattr(self, name) for name in Settings._fields)), problem, run)
        try:
            search.solve()
        finally:
            root = min(search.generation.root.bound, run.objective)
            run.stats["root_bound"] = float(root) if math.isfinite(root) and not run.heuristic else None
            run.master = FinalMaster.of(problem, search.generation.catalogue, run.design)
        self._explain(search, problem, run)
        if run.design is None and run.status != "infeasible":
            run.note(NOT_FOUND)
        if search.pairs is not None and len(search.pairs.keys) < 2 and run.stats["nodes"] > 1:
            run.note("no two demands are 1 under '=' or '<=', so the branches were on choices, not on pairs")
        if run.design is not None:
            _note_surplus(problem, run)

    def _explain(self, search: Search, problem: CoveringProblem, run: Run) -> None:
        """Say why a run that was not stopped has no proof, or no design."""
        caller = search.generation.caller
        if run.proven and not run.heuristic and run.design is None:
            run.note(f"no design meets the demand within the limits and the ceiling of {problem.ceiling:g}")
        if run.proven or run.stopped:
            return
        if search.tree.waiting_count:
            run.note(f"the search ended at its node_limit of {self.node_limit}")
        elif not run.heuristic:
            causes = {
                WEAK_BOUNDS: caller.gives_bounds,
                f"the bound allows for a tolerance of {problem.tolerance:g} a pattern": problem.tolerance,
                IGNORES_GROUP: caller.ignores_group,
            }
            found = [text for text, applies in causes.items() if applies]
            if run.design is None and not (search.doubted or caller.gives_bounds):
                raise InputError("; ".join([f"no design was found: {UNSPLIT}", *found]))
            for text in (DOUBTED if search.doubted and not caller.gives_bounds else UNSPLIT, *found):
                run.note(text)


def _note_surplus(problem: CoveringProblem, run: Run) -> None:
    over = {key: used for key, used in problem.unequal(run.design).items() if used > problem.demand[key] > 0}
    if over:
        named = [
            f"{key!r} ({n:.10g} for {problem.demand[key]:.10g})" for key, n in islice(over.items(), NAMED)
        ]
        more = f" and {len(over) - NAMED} more" if len(over) > NAMED else ""
        run.note(f"the design over-covers {', '.join(named)}{more}; senses='=' asks for exactly the demand")
