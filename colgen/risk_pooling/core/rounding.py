"""Turning what a relaxation has seen into designs."""

import math
from collections.abc import Callable
from hashlib import blake2b

import numpy as np

from netdesign.colgen.risk_pooling.core.node import Node, Usage
from netdesign.colgen.risk_pooling.core.relaxation import Effort, Relaxation
from netdesign.colgen.risk_pooling.core.selection import Selection, select
from netdesign.colgen.risk_pooling.core.settings import PricingSettings
from netdesign.engines.program import Program
from netdesign.heuristics.risk_pooling.core.assignment import Assigner
from netdesign.heuristics.risk_pooling.core.siting import SiteSearch
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import CLOSED, OPEN

SPARE = (0.0, 0.01, 0.04, 0.15, 0.5)
"""Shares of capacity to open beyond the demand, in turn, until the customers fit."""

DESCENT, QUICK, LONG, PROMISING = 6, 60, 600, 0.003
"""Sweeps over the customers: where no limit ties them; where one does; and again if that comes within this
share of the best design."""

SITE_REACH = 0.1
"""Sites are moved on the lanes that an ascent with this step would list."""

CANDIDATES_EACH, FEWEST_CANDIDATES = 8, 100
"""A rounded design moves among so many sites for each that it has open."""

DIVE, DIVE_NOISE, DIVE_STEPS = Effort(40, 0.1), 0.4, 6
"""A dive blurs each X by up to this much, and opens one in so many of the fractional sites at a time."""


class Rounding:
    """Without the setting `local_search`, customers move only until they fit, and sites not at all."""

    def __init__(
        self,
        relaxation: Relaxation,
        settings: PricingSettings,
        rng: np.random.Generator,
        program: Callable[[], Program],
    ) -> None:
        self._relaxation, self._network, self._settings, self._rng = (
            relaxation,
            relaxation.network,
            settings,
            rng,
        )
        self.assigner = Assigner(relaxation.network, rng, program)
        self._selection = Selection.empty(relaxation.network.quota)
        self._tried: dict[bytes, float] = {}

    @property
    def work(self) -> float:
        return self.assigner.work

    def _sites(self, node: Node, opened: Floats, spare: float) -> Bools | None:
        """The allowed set of sites that is nearest to these X, with a share of capacity to spare."""
        quota, counts, selection = self._network.quota, self._network.counts, self._selection
        # Neighbours often share one site's worth of X, so that none of them passes a half.
        count = min(max(round(opened.sum()), 1), len(opened))
        level = min(np.partition(opened, -count)[-count] * (1 - 1e-9), 0.5) if opened.any() else 0.5
        distance = (level - opened) * (1 + quota.size / (quota.size.mean() or 1))
        for need in (quota.need * (1 + spare), 0.0):
            if (
                select(
                    quota._replace(need=need),
                    node.decisions.state,
                    distance,
                    selection,
                    self._relaxation.trials.sack,
                )
                == math.inf
            ):
                return None
            if counts.allow(selection.chosen):
                break
        return selection.chosen.copy()

    def round(self, node: Node, opened: Floats, usage: Usage, thorough: bool = False) -> None:
        """Round estimates of X and Y. If `thorough`, or for a first design, it tries harder."""
        network, run, settings = self._network, self._relaxation.run, self._settings
        for spare in SPARE[: len(SPARE) if network.capacitated and (thorough or run.design is None) else 1]:
            if not settings.rounding or (chosen := self._sites(node, opened, spare)) is None:
                return
            cost = self.assign(node, chosen, usage)
            moving = thorough and settings.local_search and not network.capacitated
            if moving and not self._relaxation.settled(node):
                search = self.site_search(self._likely(node, opened, chosen), chosen)
                with run.timing("heuristic"):
                    found = search.anneal(run, self._rng, chosen, 0.0, 0.0)
                self.relocate(node, search, found, usage)
            if cost < math.inf:
                return

    def _likely(self, node: Node, opened: Floats, chosen: Bools) -> Node:
        """The node without the sites that the relaxation has least use for."""
        state, reduced = node.decisions.state, self._relaxation.trials.prices.site
        order = np.lexsort((reduced, -opened, ~chosen, state == CLOSED))
        unlikely = order[max(CANDIDATES_EACH * int(chosen.sum()), FEWEST_CANDIDATES) :]
        return node.child(node.decisions.with_sites(unlikely, CLOSED))

    def assign(self, node: Node, opened: Bools, usage: Usage) -> float:
        """Serve the customers from these sites, unless that was tried. Returns the cost, or inf."""
        run, network, decisions = self._relaxation.run, self._network, node.decisions
        links = b"" if network.exactly_assigned else decisions.served.tobytes() + decisions.banned.tobytes()
        if (key := blake2b(opened.tobytes() + links, digest_size=12).digest()) not in self._tried:
            with run.timing("heuristic"):
                cost = (
                    self.assigner.exactly(run, opened)
                    if network.exactly_assigned
                    else self._anneal(node, opened, usage)
                )
            self._tried[key] = math.inf if cost == -math.inf else cost
        return self._tried[key]

    def forget(self) -> None:
        """Let every set of sites be tried again, as a better estimate of Y may give a better design."""
        self._tried.clear()

    def _anneal(self, node: Node, opened: Bools, usage: Usage) -> float:
        run, network, searching = self._relaxation.run, self._network, self._settings.local_search
        tied, start = network.capacitated or network.covering, _likeliest(node, opened, usage)
        given = node.decisions.served, node.duals[network.rows]
        sweeps, heat = (QUICK, float(searching)) if tied else (DESCENT * searching, 0.0)
        cost, served = self.assigner.anneal(run, opened, start, *given, sweeps, heat)
        if searching and tied and cost < run.objective * (1 + PROMISING):
            cost = min(cost, self.assigner.anneal(run, opened, served, *given, LONG)[0])
        return cost

    def adopt(self, node: Node, opened: Bools, usage: Usage) -> None:
        """Offer a solution that is whole, or nearly so, as it stands."""
        if self._network.exactly_assigned:
            self.assign(node, opened, usage)
        else:
            self.assigner.take(self._relaxation.run, opened, _likeliest(node, opened, usage))

    def dive(self, root: Node, opened: Floats) -> None:
        """Open sites by their X, with some noise, and raise the bound again after each few."""
        relaxation, node = self._relaxation, root
        while self._settings.rounding:
            sites, parent = node.free_sites(opened), node
            order = sites[np.argsort(-opened[sites] - DIVE_NOISE * self._rng.random(len(sites)))]
            for decided, side in (
                (order[: 1 + int(opened[sites].sum() / DIVE_STEPS)], OPEN),
                (order[:1], CLOSED),
            ):
                node = parent.child(parent.decisions.with_sites(decided, side))
                relaxation.ascend(node, DIVE)
                if not relaxation.settled(node):
                    break
            else:
                return
            if not len(node.free_sites(opened := relaxation.opened)):
                self.round(node, opened, relaxation.trials.usage(), thorough=True)
                return

    def site_search(self, node: Node, opened: Bools) -> SiteSearch:
        """For about as many sites as these. It loads the node."""
        self._relaxation.load(node, step=SITE_REACH)
        core, price = self._relaxation.trials.core, node.duals[self._network.rows]
        return SiteSearch(self._network, core, node.decisions.state, price, int(opened.sum()))

    def relocate(self, node: Node, search: SiteSearch, found: Bools, usage: Usage) -> None:
        """Serve the customers from the sites that a search has found, and count its work."""
        self.assigner.work, search.work = self.assigner.work + search.work, 0.0
        self.assign(node, found, usage)


def _likeliest(node: Node, opened: Bools, usage: Usage) -> Ints:
    """(rows,) each row's decided site, or the one among these that served it most, or UNDECIDED."""
    served, order = node.decisions.served.copy(), np.flatnonzero(opened[usage.sites])
    order = order[usage.shares[order].argsort(kind="stable")]
    served[usage.rows[order]] = usage.sites[order]
    return served
