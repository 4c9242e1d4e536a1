"""Pricing every site at given duals, and the Lagrangian bound that follows."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdesign.colgen.restrictions import Restrictions
from netdesign.engines.jit import kernel
from netdesign.engines.run import Run
from netdesign.heuristics.risk_pooling.moves import lane
from netdesign.heuristics.risk_pooling.network import CLOSED, OPEN, Arrays, Network
from netdesign.models.arrays import Bools, Floats, Ints, require_memory
from netdesign.models.cost_functions import Concave
from netdesign.pricing import Pricer
from netdesign.pricing.curves import cost
from netdesign.pricing.pricer import Items, minimize_items

SHARED_SECONDS = 4e-4
"""A pass that takes less runs on one thread: waking another costs about a tenth of a millisecond."""

SLICE_SECONDS = 0.1
"""A long pass is cut into slices of about this length, and the deadline is checked between them."""


class Rules(NamedTuple):
    """Link decisions, grouped by block j·P + p: ``customer[starts[block]:starts[block + 1]]``."""

    starts: Ints
    customer: Ints
    required: Bools
    """Whether the block must serve that customer, or must not."""
    taken: Floats
    """(P, I): inf where a customer is forced on some site, else 0."""


class Prices(NamedTuple):
    """The best set of each site and scenario, as of the site's last pricing."""

    site: Floats
    """(J,) r_j: the fixed cost plus the site's block values."""
    block: Floats
    """(J, P) the set's cost less its customers' duals."""
    size: Ints
    members: NDArray[np.int32]
    """(J, P, I), of which the first `size` are the set."""


@kernel
def _price(
    net: Arrays, rules: Rules, duals: Floats, sites: Ints, scratch: Any, items: Items, out: Prices
) -> None:
    P, n = duals.shape
    a = items.a
    for j in sites:
        total = net.fixed[j]
        for p in range(P):
            unit, members = net.unit[p if len(net.unit) > 1 else 0, j], out.members[j, p]
            for i in range(n):
                a[i] = unit[i] * net.weight[p, i] - duals[p, i] + rules.taken[p, i]

            # Required customers leave the choice and shift the arguments of G and H.
            value, b0, c0, required = 0.0, 0.0, 0.0, 0
            for k in range(rules.starts[j * P + p], rules.starts[j * P + p + 1]):
                i = rules.customer[k]
                a[i] = math.inf
                if rules.required[k]:
                    value += lane(net, p, j, i) - duals[p, i]
                    b0, c0 = b0 + net.mean[p, i], c0 + net.variance[p, i]
                    members[required] = i
                    required += 1

            # A forbidden lane gives inf, or NaN with no demand: neither is below zero.
            last = required
            for i in range(n):
                members[last] = i
                last += a[i] < 0
            for k in range(last - required):
                i = members[required + k]
                a[k], items.b[k], items.c[k] = a[i], net.mean[p, i], net.variance[p, i]

            count = required
            if last == required:
                value += cost(net.g[p, j], b0) + cost(net.h[p, j], c0)
            else:
                value += minimize_items(scratch, items, last - required, net.g[p, j], net.h[p, j], b0, c0)
                for k in range(last - required):
                    members[count] = members[required + k]
                    count += items.chosen[k]
            if required == 0 and (count == 0 or value >= 0):
                value, count = 0.0, 0
            out.block[j, p], out.size[j, p] = value, count
            total += value
        out.site[j] = total


@kernel
def _tally(prices: Prices, state: Ints, duals: Floats, sites: Ints, opened: Floats, slack: Floats) -> float:
    total = 0.0
    for p in range(duals.shape[0]):
        for i in range(duals.shape[1]):
            total += duals[p, i]
            slack[p, i] = 1.0
    for j in range(len(opened)):
        opened[j] = 0.0
    for j in sites:
        if state[j] == OPEN or prices.site[j] < 0:
            total += prices.site[j]
            opened[j] = 1.0
            for p in range(duals.shape[0]):
                for k in range(prices.size[j, p]):
                    slack[p, prices.members[j, p, k]] -= 1.0
    return total


class SitePricing:
    """Solves Shu and Sun's pricing problems under a node's restrictions.

    After `price`: `prices` holds each site's best sets, `opened` marks the sites that the relaxation
    opens, and `slack` is 1 less the number of them that cover each customer, a subgradient.
    """

    def __init__(self, network: Network, pricer: Pricer, run: Run) -> None:
        problem = network.problem
        P, J, n = problem.shape
        pricer.check(problem.mean, problem.variance, problem.throughput_cost, problem.variance_cost)
        require_memory(4 * P * J * n, f"pricing for {problem.describe()}", "use fewer sites or scenarios")
        self._network, self._net, self._run = network, network.arrays, run
        # Threads that call back into Python would only queue for the interpreter.
        python = any(isinstance(f, Concave) for f in (problem.throughput_cost, problem.variance_cost))
        self._spaces = [
            (pricer.scratch(n), Items.empty(n)) for _ in range(1 if python else min(run.threads, J))
        ]
        self._seconds_per_site = SLICE_SECONDS
        members = np.empty((J, P, n + 1), np.int32)
        self.prices = Prices(np.zeros(J), np.zeros((J, P)), np.zeros((J, P), np.int64), members)
        self.opened, self.slack = np.zeros(J), np.zeros((P, n))
        self._links: object = None
        self.restrict(Restrictions(self._net.state))

    def restrict(self, restrictions: Restrictions) -> None:
        """Price under these decisions from now on. `sites` become those that are not closed."""
        self.restrictions = restrictions
        self.sites = np.flatnonzero(restrictions.state != CLOSED)
        if self._links != (restrictions.forced, restrictions.banned):
            self._links = (restrictions.forced, restrictions.banned)
            self.rules = self._rules(restrictions)

    def _rules(self, restrictions: Restrictions) -> Rules:
        P, J, n = self._network.problem.shape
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
        while done < len(sites):
            if run.stopped:
                return -math.inf
            part = sites[
                done : done + len(self._spaces) * max(int(SLICE_SECONDS / self._seconds_per_site), 1)
            ]
            shared = done > 0 or run.stats["pricing_passes"] > 0
            threads = (
                len(self._spaces) if shared and self._seconds_per_site * len(part) > SHARED_SECONDS else 1
            )
            start = run.elapsed
            self._price_on(threads, duals, part)
            seconds = run.elapsed - start
            run.stats["pricing_seconds"] += seconds
            self._seconds_per_site = max(seconds * threads / len(part), 1e-9)
            done += len(part)
        run.stats["pricing_passes"] += 1
        self._network.check()
        return _tally(self.prices, self.restrictions.state, duals, sites, self.opened, self.slack)

    def _price_on(self, threads: int, duals: Floats, sites: Ints) -> None:
        # Each site's answer has its own place, so how the sites are dealt out changes nothing.
        shared = (self._net, self.rules, duals)
        others = [
            self._run.workers.submit(_price, *shared, sites[k::threads].copy(), *self._spaces[k], self.prices)
            for k in range(1, threads)
        ]
        _price(*shared, sites[::threads].copy(), *self._spaces[0], self.prices)
        for other in others:
            other.result()

    def cover(self, sites: Ints) -> tuple[Ints, Ints]:
        """The rows (p·I + i) in the best sets of `sites`, and the site of each."""
        counts = self.prices.size[sites]
        widest = counts.max(initial=0)
        k, p, place = np.nonzero(np.arange(widest) < counts[..., None])
        return p * self.slack.shape[1] + self.prices.members[sites[k], p, place], sites[k]
