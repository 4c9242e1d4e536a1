"""A supply network with some sites decided and some flows left out, solved by an engine."""

import math
from contextlib import suppress
from typing import NamedTuple

from netdesign.engines.backend import Backend
from netdesign.engines.parallel.threads import OutOfTimeError
from netdesign.engines.run import SMALLEST_GAP, Run
from netdesign.heuristics.supply_network.restricted_search import Search
from netdesign.models.arrays import Ints
from netdesign.models.supply_network import SupplyNetworkProblem
from netdesign.models.supply_network.design import SupplyNetworkDesign
from netdesign.operations.supply_network.flows import Flows


class Outcome(NamedTuple):
    design: SupplyNetworkDesign | None
    """The best that was found, which `evaluate` accepts. It may cost more than the cutoff."""
    cost: float
    bound: float
    """For the restriction: inf only if it is proven infeasible, and -inf if nothing is known."""
    work: float
    """In about nanoseconds, by a formula."""


def solve_restricted(
    problem: SupplyNetworkProblem,
    run: Run,
    backend: Backend,
    state: Ints,
    flows: Flows | None = None,
    *,
    gap: float | None = None,
    node_limit: int | None = None,
    cutoff: float = math.inf,
) -> Outcome:
    """Any thread may call this. It repeats exactly unless `run` stops, and gives `run` no design or bound.

    Parameters
    ----------
    state : (J,) or (T, J)
        `FREE`, `CLOSED` or `OPEN`.
    flows
        The only ones that may be used, in any order. All, if None.
    gap
        The run's, if None.
    node_limit
        For each MIP. One that reaches it is the last.
    cutoff
        Designs that cost this much are not looked for. If there is no other, the bound is at least this.
    """
    own = run.aside(problem)
    own.gap = run.gap if gap is None else max(gap, SMALLEST_GAP)
    search = Search(problem, own, backend, node_limit, cutoff)
    with suppress(OutOfTimeError):
        search.solve(state, flows)
    return Outcome(own.design, own.objective, own.bound, search.work)
