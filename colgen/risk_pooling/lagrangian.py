"""Lagrangian relaxation of the covering rows: the bound that every method here rests on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from netdesign.colgen.risk_pooling.core.root import lagrangian
from netdesign.colgen.risk_pooling.first_duals import cost_shares
from netdesign.colgen.risk_pooling.node import Node
from netdesign.colgen.risk_pooling.restrictions import Restrictions
from netdesign.colgen.risk_pooling.site_pricing import SitePricing
from netdesign.colgen.volume import WINDOW, Volume
from netdesign.engines.run import SMALLEST_GAP, Run
from netdesign.engines.solver import Solver
from netdesign.heuristics.risk_pooling.local_search import LocalSearch
from netdesign.models.arrays import Floats
from netdesign.models.prohibitive import Screened, screen
from netdesign.models.risk_pooling import RiskPoolingProblem
from netdesign.models.risk_pooling.prohibitive import PoolingEntries
from netdesign.operations.risk_pooling.network import Network
from netdesign.pricing import Pricer, as_pricer

PATIENT = 0.01
"""An ascent ends when its last sixty trials closed less than this share of the gap that is left."""

SLIGHT = 0.02
"""Rounding passes over a site with a smaller X."""


@dataclass(frozen=True, kw_only=True)
class PricingSolver(Solver):
    """The settings of every solver that prices sites.

    Attributes
    ----------
    pricer
        A `Pricer`, or "slope-search", "line-sweep", "ratio-sort" or "enumeration". These take two concave
        terms, so an assignment that several scenarios share is always priced by `MinimumNormPoint`.
    fix_closed, fix_open
        Close, and open, each site that the bound decides.
    rounding
        Round fractional solutions into designs.
    local_search
        Improve designs by moving customers and sites.
    """

    model: ClassVar[str] = RiskPoolingProblem.model
    handles: ClassVar[frozenset[str] | None] = frozenset(
        {"forced sites", "self-service", "shared assignment", "any concave cost"}
        | {"capacities", "split demand", "a number of sites", "site groups", "unserved demand", "coverage"}
    )

    pricer: Pricer | str = "slope-search"
    fix_closed: bool = True
    fix_open: bool = True
    rounding: bool = True
    local_search: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        as_pricer(self.pricer)

    def screened(self, problem: RiskPoolingProblem) -> Screened:
        return screen(problem, PoolingEntries(problem))


class Relaxation:
    """Raises the bound of a `Node`, fixes its sites, and rounds what it sees into designs.

    Parameters
    ----------
    prove
        Told each new bound of the node in hand.
    keep_optimum
        Fix only what no optimal design contradicts. Otherwise anything that cannot beat the best design
        by the gap may go, which fixes more.
    """

    def __init__(
        self,
        problem: RiskPoolingProblem,
        settings: PricingSolver,
        run: Run,
        prove: Callable[[float], None],
        keep_optimum: bool = False,
    ) -> None:
        self.run, self._settings, self._prove, self._keep_optimum = run, settings, prove, keep_optimum
        self.network = Network(problem)
        self.pricing = SitePricing(self.network, as_pricer(settings.pricer), run)
        self.search = LocalSearch(self.network, run, settings.local_search)
        self.search.polish_incumbent()
        duals, self.scale = cost_shares(self.network, run.design)
        self.root = Node(Restrictions(self.network.arrays.state), duals)
        run.stats.update(sites_fixed_closed=0, sites_fixed_open=0)
        prove(self.root.bound)
        run.report("heuristic")

    def settled(self, node: Node) -> bool:
        """Whether there is no need, or no time, to work on the node."""
        return node.bound >= self.run.cutoff or self.run.stopped

    def price(self, node: Node, duals: Floats) -> float:
        """Price every site of the node, and keep the bound if it is the best."""
        if self.pricing.restrictions is not node.restrictions:
            self.pricing.restrict(node.restrictions)
        value = self.pricing.price(duals)
        node.record(duals, value, self.pricing.prices.site)
        return value

    def fix(self, node: Node) -> bool:
        """Pass on the node's bound and fix what it decides. Returns whether anything was."""
        self._prove(node.bound)
        limit = self.run.objective * (1 + SMALLEST_GAP) if self._keep_optimum else self.run.cutoff
        closed, opened = node.fix_sites(limit, self._settings.fix_closed, self._settings.fix_open)
        if node is self.root and self.run.outermost:
            self.run.stats.update(sites_fixed_closed=closed, sites_fixed_open=opened)
        return closed + opened > 0

    def ascend(self, node: Node, patience: float = PATIENT, thorough: bool = False) -> Floats:
        """Run the volume algorithm until the node is settled or progress stalls. Returns its estimate of X.

        A `thorough` ascent tries ever shorter steps before it accepts a stall.
        """
        run, pricing = self.run, self.pricing
        value = self.price(node, node.duals)
        volume = Volume(node.duals, self.scale, value, pricing.slack, pricing.opened)
        while not self.settled(node):
            if volume.stalled(run.cutoff, patience) and not (thorough and volume.shorten()):
                break
            value = self.price(node, volume.propose(run.objective))
            if run.stopped:
                break
            volume.update(value, pricing.slack, pricing.opened, run.objective)
            if volume.trials % (WINDOW // 2) == 0:
                if node is self.root and volume.trials % WINDOW == 0:
                    self._round(volume.opened)
                self.fix(node)
                if node is self.root:
                    run.report("ascent", f"trial {volume.trials}, {len(pricing.sites)} sites in play")
        if not self.settled(node):
            self._round(volume.opened, thorough=node is self.root)
        self.fix(node)
        return volume.opened

    def _round(self, opened: Floats, thorough: bool = False) -> None:
        """Open the sites that are mostly open, then by falling X those whose customers are mostly unserved.

        Neighbours often share one site's worth of X among them, so that none of them passes a half.
        """
        if not self._settings.rounding:
            return
        rows, sites = self.pricing.cover(np.flatnonzero(opened > SLIGHT))
        chosen, covered = opened > 0.5, np.zeros(self.scale.size, np.bool_)
        covered[rows[chosen[sites]]] = True
        candidates = np.unique(sites[~chosen[sites] & ~covered[rows]])
        for j in candidates[np.argsort(-opened[candidates], kind="stable")].tolist():
            own = rows[sites.searchsorted(j) : sites.searchsorted(j, "right")]
            if 2 * np.count_nonzero(covered[own]) < len(own):
                chosen[j] = covered[own] = True
        self.search.round(chosen, rows[chosen[sites]], sites[chosen[sites]], thorough)


@dataclass(frozen=True, kw_only=True)
class LagrangianRelaxation(PricingSolver):
    """Dual ascent with variable fixing and rounding. It needs no LP engine, and does not branch.

    The bound approaches the set-covering LP's from below. Where that falls short of the gap asked
    for, the status is "feasible". The settings are those of `PricingSolver`.
    """

    name: ClassVar[str] = "lagrangian"

    def search(self, problem: RiskPoolingProblem, run: Run) -> None:
        if problem.constrained:
            lagrangian(self, problem, run)
            return
        relaxation = Relaxation(problem, self, run, run.prove)
        relaxation.ascend(relaxation.root, PATIENT / 10, thorough=True)
