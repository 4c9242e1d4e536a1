"""Turning what a relaxation has seen into designs."""

import math
from collections.abc import Callable
from hashlib import blake2b

import numpy as np

from netdesign.colgen.risk_pooling.constrained.relaxation import Effort, Node, Relaxation, Usage
from netdesign.colgen.risk_pooling.constrained.settings import PricingSettings
from netdesign.engines.program import Program
from netdesign.heuristics.risk_pooling.constrained.assignment import Assigner
from netdesign.heuristics.risk_pooling.constrained.siting import SiteSearch
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import CLOSED, FREE, OPEN

SPARE = (0.0, 0.01, 0.04, 0.15, 0.5)
"""Shares of capacity to open beyond the demand, in turn, until the customers fit."""

FRACTIONAL = 0.05
"""An ascent's estimate of X is whole if it is this near."""

T = dict(dive=40, dstep=0.1, quick=60, promising=0.003, long=600)


class Rounding:
    """Without `local_search`, customers are moved only until they fit, and sites not at all."""

    def __init__(
        self,
        relaxation: Relaxation,
        settings: PricingSettings,
        rng: np.random.Generator,
        program: Callable[[], Program],
    ) -> None:
        self._relaxation, self._network, self._rng, self.local_search = (
            relaxation,
            relaxation.network,
            rng,
            settings.local_search,
        )
        self._enabled = settings.rounding
        self.assigner = Assigner(relaxation.network, rng, program)
        self.tried: dict[bytes, float] = {}
        self._work = 0.0

    @property
    def work(self) -> float:
        return self._work + self.assigner.work

    def sites(self, node: Node, opened: Floats, spare: float = 0.0) -> Bools | None:
        """The allowed set of sites that is nearest to these values of X."""
        state, counts = node.decisions.state, self._network.counts
        # Neighbours often share one site's worth of X, so that none of them passes a half.
        count = min(max(round(opened.sum()), 1), len(opened))
        level = np.partition(opened, -count)[-count] * (1 - 1e-9) if opened.any() else 0.5
        return self._relaxation.selected(state, (min(level, 0.5) - opened) * self._relaxation.weights, spare)

    def assign(self, node: Node, opened: Bools, usage: Usage | None = None) -> float:
        """Serve the customers from these sites, unless that was tried. Returns the cost, or inf."""
        network = self._network
        links = (
            b""
            if network.exactly_assigned
            else node.decisions.served.tobytes() + node.decisions.banned.tobytes()
        )
        if (key := blake2b(opened.tobytes() + links, digest_size=12).digest()) not in self.tried:
            self.tried[key] = self._assigned(node, opened, likeliest(node, opened, usage))
        return self.tried[key]

    def _assigned(self, node: Node, opened: Bools, start: Ints) -> float:
        run, network = self._relaxation.run, self._network
        if network.exactly_assigned:
            cost = self.assigner.exactly(run, opened)
            return math.inf if cost is None else cost
        price, pinned = node.duals[network.rows], node.decisions.served
        tied = network.capacitated or network.covering
        cost, served = self.assigner.anneal(
            run,
            opened,
            start,
            pinned,
            T["quick"] if tied else 10 * self.local_search,
            float(self.local_search),
            price,
        )
        if self.local_search and tied and cost < run.objective * (1 + T["promising"]):
            cost = min(cost, self.assigner.anneal(run, opened, served, pinned, T["long"], 1.0, price)[0])
        return cost

    def adopt(self, node: Node, opened: Bools, usage: Usage) -> None:
        """Offer a solution that is whole, or nearly so, as it stands."""
        if self._network.exactly_assigned:
            self.assign(node, opened)
        else:
            self.assigner.take(self._relaxation.run, opened, likeliest(node, opened, usage))

    def round(self, node: Node, opened: Floats, usage: Usage | None, thorough: bool = False) -> None:
        """Round estimates of X and Y. If `thorough`, or for a first design, it tries harder."""
        relaxation, network = self._relaxation, self._network
        if not self._enabled:
            return
        for spare in (
            SPARE if network.capacitated and (thorough or relaxation.run.design is None) else SPARE[:1]
        ):
            if (chosen := self.sites(node, opened, spare)) is None:
                return
            if thorough and self.local_search and not network.capacitated:
                chosen = self.relocated(
                    self.site_search(node, chosen), chosen, np.flatnonzero(node.decisions.state), 0
                )
            if self.assign(node, chosen, usage) < math.inf:
                return

    def dive(self, root: Node, opened: Floats) -> None:
        """Open sites by their X, with some noise, and raise the bound again after each few."""
        relaxation, node = self._relaxation, root.child(root.decisions)
        while self._enabled:
            doubtful = undecided_sites(node, opened)
            order = doubtful[np.argsort(-opened[doubtful] - 0.4 * self._rng.random(len(doubtful)))]
            parent, count = node, 1 + int(opened[doubtful].sum() / 6)
            for sites, side in ((order[:count], OPEN), (order[:1], CLOSED)):
                relaxation.ascend(
                    node := parent.child(parent.decisions.with_sites(sites, side)),
                    Effort(T["dive"], T["dstep"]),
                )
                if not relaxation.settled(node):
                    break
            else:
                return None
            opened = relaxation.opened
            if not len(undecided_sites(node, opened)):
                return self.round(node, opened, relaxation.usage(), thorough=True)

    def site_search(self, node: Node, opened: Bools) -> SiteSearch:
        """On the lanes that the relaxation has listed for the node."""
        return SiteSearch(
            self._network,
            self._relaxation.core,
            node.decisions.state,
            node.duals[self._network.rows],
            int(opened.sum()),
        )

    def relocated(
        self,
        search: SiteSearch,
        opened: Bools,
        candidates: Ints,
        work: float,
        heats: tuple[float, float] = (0, 0),
    ) -> Bools:
        found = search.anneal(opened, candidates, work, heats, self._relaxation.run, self._rng)
        self._work, search.work = self._work + search.work, 0.0
        return found


def likeliest(node: Node, opened: Bools, usage: Usage | None) -> Ints:
    """(rows,) each row's decided site, or the one among these that served it most, or UNDECIDED."""
    served = node.decisions.served.copy()
    if usage is not None:
        rows, sites, shares = usage
        order = np.flatnonzero(opened[sites])
        order = order[shares[order].argsort(kind="stable")]
        served[rows[order]] = sites[order]
    return served


def undecided_sites(node: Node, opened: Floats, least: float = FRACTIONAL) -> Ints:
    """The free sites whose X is further than `least` from whole."""
    return np.flatnonzero((node.decisions.state == FREE) & (np.minimum(opened, 1 - opened) > least))
