"""Lagrangian relaxation of the covering rows: the paper's bound, and its fixing."""

from collections.abc import Callable

import numpy as np

from netdesign.colgen.relaxation.volume import WINDOW, Volume
from netdesign.colgen.risk_pooling.paper.first_duals import cost_shares
from netdesign.colgen.risk_pooling.paper.node import Node
from netdesign.colgen.risk_pooling.paper.restrictions import Restrictions
from netdesign.colgen.risk_pooling.paper.site_pricing import SitePricing
from netdesign.colgen.risk_pooling.settings import PricingSolver
from netdesign.engines.run import SMALLEST_GAP, Run
from netdesign.heuristics.risk_pooling.paper.local_search import LocalSearch
from netdesign.heuristics.risk_pooling.paper.network import Network
from netdesign.models.arrays import Floats
from netdesign.models.risk_pooling import RiskPoolingProblem
from netdesign.pricing import as_pricer

PATIENT = 0.01
"""An ascent ends when its last sixty trials closed less than this share of the gap that is left."""

SLIGHT = 0.02
"""Rounding passes over a site with a smaller X."""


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
                    run.record(bound=node.bound, phase="ascent", trials=WINDOW // 2)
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
