"""The kernels that find each site's best sets, and add them up to a bound."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.engines.run import DUAL_ROUNDING
from netdesign.heuristics.risk_pooling.paper.network import Arrays, lane
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import OPEN
from netdesign.pricing.minimum_norm import Terms, minimize_terms
from netdesign.pricing.pricer import Items, minimize_items


class Rules(NamedTuple):
    """Link decisions, grouped by block j·P + p: ``customer[starts[block]:starts[block + 1]]``."""

    starts: Ints
    customer: Ints
    required: Bools
    """Whether the block must serve that customer, or must not."""
    taken: Floats
    """(P, I): inf where a customer is forced on some site, else 0."""


class Prices(NamedTuple):
    """The best set of each site and scenario in the last pass."""

    site: Floats
    """(J,) r_j: the fixed cost plus a bound on each of the site's block values."""
    block: Floats
    """(J, P) the set's cost less its customers' duals."""
    size: Ints
    start: Ints
    buffer: Ints
    """(J,). A set is ``members[buffer[j], start[j, p]:][:size[j, p]]``."""
    members: NDArray[np.int32]
    """A buffer for each thread, on which it puts its sets end to end."""
    filled: Ints


class Space(NamedTuple):
    """One thread's room to work."""

    items: Items
    base: Floats
    """The amounts of the customers that a site must serve."""
    nearby: Ints

    @classmethod
    def empty(cls, net: Arrays) -> "Space":
        _, n, width = net.amounts.shape
        return cls(Items.empty(n), np.empty(width), np.empty(n + 1, np.int64))


@kernel
def measure_reach(net: Arrays, duals: Floats, reach: Floats) -> None:
    """For each table of lanes, the entry from which no scenario's dual pays for a customer."""
    for table in range(len(reach)):
        for i in range(reach.shape[1]):
            most = 0.0
            for p in range(table, len(duals), len(reach)):
                if duals[p, i] > 0:
                    paid = duals[p, i] / (net.weight[p, i] * net.floor[p, 0])
                    most = max(most, paid * (1 + 1e-15) - net.floor[p, 1])
            reach[table, i] = most


@inner_kernel
def _choose(
    net: Arrays, p: int, j: int, listed: NDArray[np.int32], space: Space, scratch: Any, terms: Terms | None
) -> tuple[float, float]:
    """Fill in `chosen` for the listed customers. Returns the set's value, and a bound on the best."""
    items, base, amounts, n = space.items, space.base, net.amounts[p], len(listed)
    # One of the two is None, and numba does not compile its branch.
    value = bound = 0.0
    if scratch is not None:
        for k in range(n):
            items.b[k], items.c[k] = amounts[listed[k], 0], amounts[listed[k], 1]
        value = bound = minimize_items(scratch, items, n, net.g[p, j, 0], net.h[p, j, 0], base[0], base[1])
    if terms is not None:
        for m in range(len(base)):
            terms.base[m] = base[m]
        for k in range(n):
            for m in range(len(base)):
                terms.amounts[k, m] = amounts[listed[k], m]
        value, bound = minimize_terms(terms, n, net.g[p, j], net.h[p, j])
    return value, bound


@kernel
def price_sites(
    net: Arrays,
    rules: Rules,
    duals: Floats,
    reach: Floats,
    sites: Ints,
    space: Space,
    scratch: Any,
    terms: Terms | None,
    buffer: int,
    out: Prices,
) -> int:
    """Price sites until the buffer is full, and count them. `terms` shares `a` and `chosen` with `space`."""
    P, n = duals.shape
    a, base, nearby, filled = space.items.a, space.base, space.nearby, out.filled[buffer]
    for done in range(len(sites)):
        j = sites[done]
        total, within, row = net.fixed[j], 0, net.table[0, j]
        for p in range(P):
            if p < len(net.table):
                row, within = net.table[p, j], 0
                for i in range(n):
                    nearby[within] = i
                    within += row[i] < reach[p, i]
            members = out.members[buffer, filled:]
            if len(members) <= n:
                return done

            # Required customers leave the choice and shift the arguments of G and H.
            first, last = rules.starts[j * P + p], rules.starts[j * P + p + 1]
            linear, required = 0.0, 0
            for m in range(len(base)):
                base[m] = 0.0
            for k in range(first, last):
                if rules.required[k]:
                    i = members[required] = rules.customer[k]
                    linear, required = linear + lane(net, p, j, i) - duals[p, i], required + 1
                    for m in range(len(base)):
                        base[m] += net.amounts[p, i, m]
            listed, count, scale, shift = members[required:], 0, net.scale[p, j], net.shift[p, j]
            for i in nearby[:within]:
                value = scale * (row[i] + shift) * net.weight[p, i] - duals[p, i] + rules.taken[p, i]
                for k in range(first, last):
                    value = math.inf if rules.customer[k] == i else value
                a[count], listed[count] = value, i
                count += value < 0

            value, bound = _choose(net, p, j, listed[:count], space, scratch, terms)
            size = required
            for k in range(count):
                members[size] = listed[k]
                size += space.items.chosen[k]
            if required == 0:
                bound = min(bound, 0.0)
                if size == 0 or value >= 0:
                    value, size = 0.0, 0
            out.block[j, p], out.size[j, p], out.start[j, p] = linear + value, size, filled
            total, filled = total + linear + bound, filled + size
        out.site[j], out.buffer[j], out.filled[buffer] = total, buffer, filled
    return len(sites)


@kernel
def add_up_bound(
    prices: Prices, state: Ints, duals: Floats, sites: Ints, opened: Floats, slack: Floats
) -> float:
    """Return the bound, and fill in the sites that the relaxation opens and the rows' slack."""
    total = 0.0
    for p in range(duals.shape[0]):
        for i in range(duals.shape[1]):
            total += (1 - DUAL_ROUNDING) * duals[p, i]
            slack[p, i] = 1.0
    for j in range(len(opened)):
        opened[j] = 0.0
    for j in sites:
        if state[j] == OPEN or prices.site[j] < 0:
            total += prices.site[j]
            opened[j] = 1.0
            for p in range(duals.shape[0]):
                for i in prices.members[prices.buffer[j], prices.start[j, p] :][: prices.size[j, p]]:
                    slack[p, i] -= 1.0
    return total
