"""Why a supply network has no design, as far as sums and cuts can tell."""

from collections.abc import Iterator
from itertools import chain, compress
from typing import Any

import numpy as np

from netdesign.models.arrays import Bools, Floats
from netdesign.models.protocols import counted, figure
from netdesign.models.supply_network.breaches import open_counts
from netdesign.models.supply_network.conditions import chosen_limits, limits
from netdesign.models.supply_network.cuts import bottlenecks
from netdesign.models.supply_network.data import SupplyNetworkData
from netdesign.models.supply_network.notes import some
from netdesign.models.supply_network.reach import Reach, exceeds, weighed
from netdesign.models.supply_network.unreachable_limits import unreachable_limits

REMEDY = "Give an unserved_cost to let some demand go unserved"

ARCS_BEFORE, ARCS_AFTER = 400_000, 2_000_000
"""The effort for cuts before a search, and after one that has found no design."""


def reasons(problem: SupplyNetworkData, effort: int = ARCS_BEFORE) -> Iterator[str]:
    """Only the first is sure to make sense. Without any, a search may still prove that there is no design."""
    reach = Reach(problem.arrays, bool(problem.single_sourcing))
    yield from _forced(problem, reach)
    yield from _counts(problem, reach)
    shortages = (check(problem, reach) for check in (_supplies, _lanes, _whole_rows, _throughput))
    for shortage in chain(*shortages, bottlenecks(problem, reach, effort)):
        yield f"{shortage}. {REMEDY}"
    yield from _minimums(problem, reach)
    yield from unreachable_limits(problem, reach)


def _shortest(need: Floats, room: Any) -> Iterator[tuple[Any, ...]]:
    """Where the need passes the room by the most, if it does anywhere."""
    if (short := exceeds(need, room)).any():
        yield np.unravel_index(np.where(short, need - room, -np.inf).argmax(), short.shape)


def _forced(problem: SupplyNetworkData, reach: Reach) -> Iterator[str]:
    sites, sizes = problem.arrays.sites, problem.arrays.sizes
    for j in np.flatnonzero(problem.forced_open & ~reach.able).tolist():
        own, most = np.flatnonzero(sizes.site == j), reach.whole.min(axis=1).max()
        z = own[sizes.min_throughput[own].argsort()[:1]]
        least = sizes.min_throughput[z].max(initial=sites.min_throughput[j])
        room = sizes.capacity[z].min(initial=sites.capacity[j])
        cause = f"its capacity is {figure(room)}" if room < least else f"all demand comes to {figure(most)}"
        yield (
            f"site {problem.site_ids[j]!r} is forced open, but its min_throughput is {figure(least)} and "
            f"{cause}{'; no other size fits either' * (len(own) > 1)}"
        )


def _counts(problem: SupplyNetworkData, reach: Reach) -> Iterator[str]:
    counts = problem.arrays.counts
    forced, able = open_counts(counts, problem.forced_open), open_counts(counts, reach.able)
    for g, name in enumerate(problem.group_limits):
        if forced[g] > counts.most[g]:
            yield f"group {name!r} may open {counted(site=counts.most[g])}, but {forced[g]} are forced open"
        if able[g] < counts.least[g]:
            yield f"group {name!r} must open {counted(site=counts.least[g])}, but only {able[g]} can open"
    # A group's limits also count its sites with supply, which `min_open` and `max_open` may not.
    free_forced, free_able = (
        open_counts(counts, m & ~counts.counted)[:-1] for m in (problem.forced_open, reach.able)
    )
    needed = forced[-1] + np.maximum(counts.least - free_able - (forced[:-1] - free_forced), 0).sum()
    allowed = able[-1] - np.maximum(able[:-1] - free_able - (counts.most - free_forced), 0).sum()
    which = " without supply" * (not counts.counted.all())
    if needed > counts.max_open:
        cause = "forced sites and group_limits need" if needed > forced[-1] else "forced_open holds"
        yield f"max_open is {problem.max_open}, but {cause} {counted(site=needed)}{which}"
    if allowed < counts.min_open:
        within = " within group_limits" * bool(allowed < able[-1])
        yield f"min_open is {problem.min_open}, but only {counted(site=allowed)}{which} can open{within}"


def _shut(problem: SupplyNetworkData, reach: Reach, concerned: Bools) -> str:
    """Why some of these sites are of no help."""
    sites, found = problem.site_ids, []
    for marks, cause in (
        (problem.forced_closed, "forced closed"),
        (~reach.able & ~problem.forced_closed, "unable to reach a min_throughput"),
        (reach.able & ~reach.usable, "ruled out by max_open or group_limits"),
    ):
        if ids := list(compress(sites, marks & concerned)):
            found.append(f"{some('site', ids)} {cause}")
    return f", with {' and '.join(found)}" * bool(found)


def _supplies(problem: SupplyNetworkData, reach: Reach) -> Iterator[str]:
    wanted, output = reach.need.sum(axis=2), reach.output.sum(axis=0)
    for t, p, k in _shortest(wanted, output):
        yield (
            f"plants can make {figure(output[k])}{problem.of_product(k)}, and {figure(wanted[t, p, k])} are "
            f"wanted{problem.when(t, p)}{_shut(problem, reach, problem.arrays.supply.capacity[:, k] > 0)}"
        )


def _lanes(problem: SupplyNetworkData, reach: Reach) -> Iterator[str]:
    lanes, need = problem.arrays.lanes, reach.need
    stranded = (need > 0) & (reach.over_lanes(np.maximum, reach.live, 0.0) == 0)
    if (idle := reach.must & (need == 0)).any():
        stranded |= idle & (reach.over_lanes(np.maximum, reach.allowed, 0.0) == 0)
    for t, p, i, k in np.argwhere(stranded)[:1]:
        near = lanes.site[(lanes.customer == i) & np.isfinite(lanes.unit_cost[:, k])]
        cause = "it has no lane" + " for that product" * bool(
            (lanes.customer == i).any() and problem.product_ids[k]
        )
        if len(near):
            ids = [problem.site_ids[j] for j in near]
            cause = f"its lanes are from {some('site', ids)}, where no goods can come from"
            cause += _shut(problem, reach, ~reach.usable)
        others = stranded.any(axis=(0, 1, 3)).sum() - 1
        yield (
            f"customer {problem.customer_ids[i]!r} wants {figure(need[t, p, i, k])}{problem.of_product(k)}"
            f"{problem.when(t, p)}, but {cause}{f' ({others:,} more cannot be reached)' * bool(others)}"
        )


def _whole_rows(problem: SupplyNetworkData, reach: Reach) -> Iterator[str]:
    """Under single sourcing: a customer whom no one site can serve."""
    if not problem.single_sourcing:
        return
    arrays, lanes, need = problem.arrays, problem.arrays.lanes, reach.need
    remedy = "set single_sourcing=False to split it"
    largest = reach.over_lanes(np.maximum, np.where(reach.live, reach.outflow[lanes.site], 0.0), 0.0)
    for t, p, i, k in _shortest(need, largest):
        yield (
            f"customer {problem.customer_ids[i]!r} wants {figure(need[t, p, i, k])}{problem.of_product(k)}"
            f"{problem.when(t, p)}, and the largest site that can serve it holds "
            f"{figure(largest[i, k])}; {remedy}"
        )
    if problem.single_sourcing is not True or len(arrays.weight) == 1:
        return
    weights = weighed(need, arrays.weight)
    # Each customer is tried in the period and scenario in which it wants the most.
    when = np.unravel_index(weights.reshape(-1, weights.shape[-1]).argmax(axis=0), weights.shape[:2])
    rows = (*when, np.arange(weights.shape[-1]))
    lacks = np.where(
        (need[rows] > 0)[lanes.customer], ~reach.live, reach.must[rows][lanes.customer] & ~reach.allowed
    )
    offered = np.where(lacks.any(axis=1), -np.inf, reach.room[lanes.site])
    room = reach.over_lanes(np.maximum, offered[:, None], -np.inf)[:, 0]
    for i in np.flatnonzero((room < 0) & reach.must[rows].any(axis=1))[:1]:
        yield (
            f"customer {problem.customer_ids[i]!r} wants {counted(product=reach.must[rows][i].sum())}"
            f"{problem.when(when[0][i], when[1][i])}, and no one site can send it them all; "
            "set single_sourcing='product' to let several"
        )
    for (i,) in _shortest(weights[rows], np.maximum(room, 0.0)):
        yield (
            f"customer {problem.customer_ids[i]!r} wants {figure(weights[rows][i])} in all"
            f"{problem.when(when[0][i], when[1][i])}, and the largest site that can serve it holds "
            f"{figure(room[i])}; {remedy}"
        )


def _largest(problem: SupplyNetworkData, room: Floats) -> Bools:
    """Sites that hold at least as much as any that the counts let open together."""
    counts, chosen = problem.arrays.counts, (room > 0) | problem.forced_open
    order = np.lexsort((-room, ~problem.forced_open))
    # The two limits are nested only among the counted sites, so the others are left free.
    for g, most in enumerate(counts.most):
        chosen[order[(chosen & counts.counted & (counts.group == g))[order]][most:]] = False
    chosen[order[(chosen & counts.counted)[order]][counts.max_open :]] = False
    return chosen & (room > 0)


def _throughput(problem: SupplyNetworkData, reach: Reach) -> Iterator[str]:
    """All that is delivered goes out of a site with supply, and out of a site with lanes."""
    weight = problem.arrays.weight
    wanted, measure = weighed(reach.need, weight).sum(axis=-1), " by weight" * bool((weight != 1).any())
    for amounts, verb, concerned in (
        (reach.output, "make goods", problem.tiers == 0),
        (np.where(reach.delivering[:, None], reach.outflow, 0.0), "deliver", ~reach.usable),
    ):
        room = np.minimum(reach.room, weighed(amounts, weight))
        held = room[chosen := _largest(problem, room)].sum()
        for t, p in _shortest(wanted, held):
            count, limited = int(chosen.sum()), chosen.sum() < (room > 0).sum()
            those = f"{count:,} sites" if count != 1 else "largest site" if limited else "only site"
            sites = f"the {those} that can {verb}"
            if limited:
                sites = f"the {those.replace(' sites', ' largest sites')} that may open to {verb}"
            yield (
                f"{sites} hold{'s' * (count == 1)} {figure(held)}, and {figure(wanted[t, p])} are wanted"
                f"{measure}{problem.when(t, p)}{_shut(problem, reach, concerned)}"
            )


def _minimums(problem: SupplyNetworkData, reach: Reach) -> Iterator[str]:
    arrays, forced = problem.arrays, problem.forced_open
    t, p = np.unravel_index(reach.whole.argmin(), reach.whole.shape)
    demand, when, lanes = weighed(arrays.demand.mean[t, p], arrays.weight), problem.when(t, p), arrays.lanes
    # What goes out of a site with no transfers is delivered, so such sites share the demand.
    last = np.bincount(arrays.transfers.origin, minlength=len(forced)) == 0
    most = np.where(last, np.bincount(lanes.site, demand[lanes.customer], len(forced)), demand.sum())
    most = np.where(reach.stocked.any(axis=1), most, 0.0)
    for (j,) in _shortest(np.where(forced, reach.minimum, 0.0), most):
        yield (
            f"site {problem.site_ids[j]!r} is forced open with a min_throughput of "
            f"{figure(reach.minimum[j])}, but at most {figure(most[j])} can go from it to customers{when}"
        )
    least, counted_sites = np.where(last, reach.minimum, 0.0), arrays.counts.counted
    more = max(arrays.counts.min_open - int((forced & counted_sites).sum()), 0)
    needed = least[forced].sum() + np.sort(least[reach.usable & counted_sites & ~forced])[:more].sum()
    if exceeds(needed, demand.sum()):
        sites = (
            f"the sites that min_open={problem.min_open} needs" if more else "the sites that are forced open"
        )
        yield (
            f"the min_throughput of {sites} comes to {figure(needed)}, "
            f"but all demand{when} is {figure(demand.sum())}"
        )


def after_search(problem: SupplyNetworkData) -> str:
    """What to say when only a search could show that there is no design."""
    if reason := next(reasons(problem, ARCS_AFTER), None):
        return reason
    arrays, asked = problem.arrays, limits(problem)
    kept = ("capacity", "minimum throughput", "supply", "handling", "transfer capacity", "single sourcing")
    found = [f"{name} ({asked[name]})" for name in kept if name in asked] + chosen_limits(problem)
    for marks, state in ((problem.forced_open, "open"), (problem.forced_closed, "closed")):
        found += [
            f"{some('site', ids)} forced {state}" for ids in [list(compress(problem.site_ids, marks))] if ids
        ]
    need = weighed(Reach(arrays, bool(problem.single_sourcing)).need, arrays.weight).sum(axis=-1)
    t, p = np.unravel_index(need.argmax(), need.shape)
    found += [f"a demand of {figure(need[t, p])}{problem.when(t, p)} that must be served"] * bool(need.any())
    remedy = f"{REMEDY}, or loosen a limit" if need.any() else "Loosen one of them"
    return f"the search proved that no design keeps all of these: {'; '.join(found)}. {remedy}"
