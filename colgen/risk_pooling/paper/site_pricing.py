"""Pricing every site at given duals, and the Lagrangian bound that follows."""

import math
from functools import partial
from typing import Any

import numpy as np

from netdesign.colgen.risk_pooling.paper.restrictions import Restrictions
from netdesign.colgen.risk_pooling.paper.site_kernels import (
    Prices,
    Rules,
    Space,
    add_up_bound,
    measure_reach,
    price_sites,
)
from netdesign.engines.run import Run
from netdesign.heuristics.risk_pooling.paper.network import Network
from netdesign.models.arrays import Floats, Ints, require_memory
from netdesign.models.cost_functions import Concave
from netdesign.models.protocols import CLOSED
from netdesign.pricing import Pricer, for_kernels, scratch_of
from netdesign.pricing.minimum_norm import Terms
from netdesign.pricing.pricer import Halt

SHARED_SECONDS = 4e-4
"""A pass that takes less runs on one thread: waking another costs about a tenth of a millisecond."""

SLICE_SECONDS = 0.1
"""A long pass is cut into slices of about this length, and the deadline is checked between them."""

SLICE_LANES = 2_000_000
"""The most that a thread prices in one slice. New duals can make a pass far slower than the last."""

FIRST_BUFFER = 4
"""A thread's buffer starts with room for this many sets of all customers, and doubles when it is full."""


class SitePricing:
    """Solves Shu and Sun's pricing problems under a node's restrictions.

    After `price`: `prices` holds each site's best sets, `opened` marks the sites that the relaxation
    opens, and `slack` is 1 less the number of them that cover each customer, a subgradient.
    """

    def __init__(self, network: Network, pricer: Pricer, run: Run) -> None:
        problem = network.problem
        P, J, n = network.shape
        scenarios = problem.shape[0] // P
        self._pricer = pricer = for_kernels(pricer, run, scenarios == 1)
        if scenarios == 1:
            pricer.check(problem.mean, problem.variance, problem.throughput_cost, problem.variance_cost)
        self._network, self._net, self._run = network, network.arrays, run
        # Threads that call back into Python would only queue for the interpreter.
        python = any(isinstance(f, Concave) for f in (problem.throughput_cost, problem.variance_cost))
        threads = 1 if python else min(run.threads, J)
        self._halt = Halt(n)
        self._spaces = [self._space(pricer, scenarios) for _ in range(threads)]
        self._seconds_per_site, self._most_sites = SLICE_SECONDS, SLICE_LANES // (P * n * scenarios**2)
        self._reach = np.empty((len(self._net.table), n))
        self.prices = Prices(
            site=np.zeros(J),
            block=np.zeros((J, P)),
            size=np.zeros((J, P), np.int64),
            start=np.zeros((J, P), np.int64),
            buffer=np.zeros(J, np.int64),
            members=np.empty((threads, FIRST_BUFFER * n), np.int32),
            filled=np.zeros(threads, np.int64),
        )
        self.opened, self.slack = np.zeros(J), np.zeros((P, n))
        self._links: object = None
        self.restrict(Restrictions(self._net.state))

    def _space(self, pricer: Pricer, scenarios: int) -> tuple[Space, Any, Terms | None]:
        space, n = Space.empty(self._net), self._network.shape[2]
        if scenarios == 1:
            return space, self._halt.given_to(scratch_of(pricer, n)), None
        terms = Terms.empty(n, scenarios)._replace(a=space.items.a, chosen=space.items.chosen)
        return space, None, self._halt.given_to(terms)

    def restrict(self, restrictions: Restrictions) -> None:
        """Price under these decisions from now on. `sites` become those that are not closed."""
        self.restrictions = restrictions
        self.sites = np.flatnonzero(restrictions.state != CLOSED)
        if self._links != (restrictions.forced, restrictions.banned):
            self._links = (restrictions.forced, restrictions.banned)
            self.rules = self._rules(restrictions)

    def _rules(self, restrictions: Restrictions) -> Rules:
        P, J, n = self._network.shape
        own = [(p, j, i) for j, i in enumerate(self._net.own.tolist()) if i >= 0 for p in range(P)]
        required = dict.fromkeys(restrictions.banned, False) | dict.fromkeys(
            [*own, *restrictions.forced], True
        )
        p, j, i = np.array(list(required), np.int64).reshape(-1, 3).T
        order = np.argsort(j * P + p, kind="stable")
        taken = np.zeros((P, n))
        for scenario, _, customer in restrictions.forced:
            taken[scenario, customer] = np.inf
        starts = np.append(0, np.bincount(j * P + p, minlength=J * P).cumsum())
        return Rules(starts, i[order], np.array(list(required.values()), np.bool_)[order], taken)

    def price(self, duals: Floats) -> float:
        """Return Σπ + Σ_j min(r_j, 0), counting open sites' r_j in full; −inf if the run stops first.

        At duals of zero or more this is a bound: Proposition 2.
        """
        sites, run, done = self.sites, self._run, 0
        self.prices.filled[:], self.prices.size[:] = 0, 0
        measure_reach(self._net, duals, self._reach)
        while done < len(sites) and not run.stopped:
            each = min(int(SLICE_SECONDS / self._seconds_per_site), self._most_sites)
            batch = sites[done : done + len(self._spaces) * max(each, 1)]
            shared = done > 0 or run.stats["pricing_passes"] > 0
            threads = (
                len(self._spaces) if shared and self._seconds_per_site * len(batch) > SHARED_SECONDS else 1
            )
            start = run.elapsed
            self._halt.around(partial(self._price_on, threads, duals, batch), run)
            seconds = run.elapsed - start
            run.stats["pricing_seconds"] += seconds
            self._seconds_per_site = max(seconds * threads / len(batch), 1e-9)
            done += len(batch)
        self._network.check()
        if run.stopped:
            return -math.inf
        run.stats["pricing_passes"] += 1
        return add_up_bound(self.prices, self.restrictions.state, duals, sites, self.opened, self.slack)

    def _price_on(self, threads: int, duals: Floats, sites: Ints) -> None:
        # No answer depends on another, so how the sites are dealt out changes nothing.
        shares = [sites[k::threads].copy() for k in range(threads)]

        def price_share(k: int) -> Ints:
            given = self._net, self.rules, duals, self._reach, shares[k], *self._spaces[k]
            return shares[k][price_sites(*given, k, self.prices) :]

        while True:
            others = [self._run.workers.submit(price_share, k) for k in range(1, threads)]
            shares = [price_share(0), *(other.result() for other in others)]
            if not any(map(len, shares)):
                return
            members = self.prices.members
            require_memory(3 * members.nbytes, "keeping the sites' best sets", "use fewer sites or scenarios")
            self.prices = self.prices._replace(members=np.hstack([members, members]))

    def cover(self, sites: Ints) -> tuple[Ints, Ints]:
        """The rows (p·I + i) in the best sets of `sites`, and the site of each. Unpriced sites have none."""
        prices, (P, n) = self.prices, self.slack.shape
        sizes = prices.size[sites].ravel()
        k, p = np.divmod(np.repeat(np.arange(len(sizes)), sizes), P)
        place = np.arange(len(k)) + np.repeat(prices.start[sites].ravel() - sizes.cumsum() + sizes, sizes)
        return p * n + prices.members[prices.buffer[sites[k]], place], sites[k]
