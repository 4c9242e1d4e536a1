"""How a design breaks a supply network's constraints."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import counted, figure
from netdesign.models.supply_network.arrays import Arrays, Counts
from netdesign.models.supply_network.data import TOLERANCE, SupplyNetworkData
from netdesign.models.supply_network.design import NO_SIZE
from netdesign.models.supply_network.totals import Totals, add_up

TRACE = 1e-8
"""An engine's rounding also has a part that no small flow makes smaller: this share of a product's largest
demand."""


def traces(arrays: Arrays) -> Floats:
    """(K,) amounts that are rounding wherever they turn up."""
    return np.asarray(TRACE * arrays.demand.mean.max(axis=(0, 1, 2)))


def _first(wrong: Bools) -> Iterator[tuple[Any, ...]]:
    if wrong.any():
        yield np.unravel_index(wrong.argmax(), wrong.shape)


def _worst(excess: Floats) -> Iterator[tuple[Any, ...]]:
    """Of (T, P, ...) amounts: for each place where any is positive, the index of its largest."""
    for place in np.argwhere((excess > 0).any(axis=(0, 1))).tolist():
        index: tuple[Any, ...] = (..., *place)
        when = excess[index]
        yield (*np.unravel_index(when.argmax(), when.shape), *place)


def faults(problem: SupplyNetworkData, totals: Totals) -> Iterator[str]:
    """What leaves a design with no cost at all. Only the first is sure to make sense."""
    yield from _sites(problem, totals)
    yield from _shipments(problem, totals)
    yield from _demand(problem, totals)
    yield from _balance(problem, totals)


def breaches(problem: SupplyNetworkData, totals: Totals) -> Iterator[str]:
    """The limits that a design without `faults` passes. Each is named once, where it is passed the most."""
    yield from _counts(problem, totals.design.open)
    yield from _throughput(problem, totals)
    yield from _lines(problem, totals)
    yield from _transfers(problem, totals)
    yield from _sourcing(problem, totals)
    yield from _budget_and_distance(problem, totals)


def _sites(problem: SupplyNetworkData, totals: Totals) -> Iterator[str]:
    arrays, design = problem.arrays, totals.design
    has_sizes = np.bincount(arrays.sizes.site, minlength=len(problem.site_ids)) > 0
    for wrong, fault in (
        (arrays.sites.forced_open & ~design.open, "is forced open, but the design closes it"),
        (arrays.sites.forced_closed & design.open, "is forced closed, but the design opens it"),
        (has_sizes & design.open & (design.size == NO_SIZE), "has sizes, but the design opens it with none"),
    ):
        for t, j in _first(wrong):
            yield f"site {problem.site_ids[j]!r} {fault}{problem.when(t)}"


def _shipments(problem: SupplyNetworkData, totals: Totals) -> Iterator[str]:
    opened, out, moved = totals.design.open, totals.design.delivered, totals.design.transferred
    for shipments, noun, ends, checks in (
        (
            out,
            "customer",
            problem.customer_ids,
            {
                "the site is closed": ~opened[out.period, out.origin],
                "there is no such lane": np.isinf(totals.lane_cost),
                "there is no such demand": ~problem.arrays.demand.listed[totals.rows],
            },
        ),
        (
            moved,
            "site",
            problem.site_ids,
            {
                "the first is closed": ~opened[moved.period, moved.origin],
                "the second is closed": ~opened[moved.period, moved.destination],
                "there is no such transfer": np.isinf(totals.transfer_cost),
            },
        ),
    ):
        for fault, wrong in checks.items():
            for (n,) in _first(wrong):
                t, p, j, end, k, quantity = (column[n] for column in shipments)
                yield (
                    f"site {problem.site_ids[j]!r} sends {figure(quantity)}{problem.of_product(k)} to "
                    f"{noun} {ends[end]!r}{problem.when(t, p)}, but {fault}"
                )


def _gets(problem: SupplyNetworkData, totals: Totals, row: tuple[Any, ...]) -> str:
    t, p, i, k = row
    return (
        f"customer {problem.customer_ids[i]!r} wants {figure(problem.arrays.demand.mean[row])}"
        f"{problem.of_product(k)}{problem.when(t, p)} and gets {figure(totals.served[row])}"
    )


def _sources(totals: Totals) -> Floats:
    """(T, P, I, K) how many sites serve each row."""
    return add_up(totals.served.shape, totals.rows, None)


def _demand(problem: SupplyNetworkData, totals: Totals) -> Iterator[str]:
    demand = problem.arrays.demand
    must = demand.listed & np.isinf(demand.unserved_cost)
    for row in _first(totals.served > demand.mean * (1 + TOLERANCE)):
        yield f"{_gets(problem, totals, row)}, which is more"
    for row in _first(must & (totals.unserved > 0)):
        yield f"{_gets(problem, totals, row)}, but has no unserved_cost"
    for row in _first(must & (_sources(totals) == 0)) if problem.single_sourcing else ():
        yield f"{_gets(problem, totals, row)} from no site, but under single_sourcing it needs one"


def _balance(problem: SupplyNetworkData, totals: Totals) -> Iterator[str]:
    sent, received, trace = totals.sent, totals.received, traces(problem.arrays)
    for wrong, fault in (
        (received > sent * (1 + TOLERANCE) + trace, "no goods may stay at a site"),
        (
            (totals.made > trace) & (problem.arrays.supply.capacity == 0),
            "it has no supply to make up the rest",
        ),
    ):
        for t, p, j, k in _first(wrong):
            yield (
                f"site {problem.site_ids[j]!r} receives {figure(received[t, p, j, k])}{problem.of_product(k)}"
                f"{problem.when(t, p)} and sends {figure(sent[t, p, j, k])}, but {fault}"
            )


def open_counts(counts: Counts, opened: Bools) -> Ints:
    """How many of these (J,) sites each group has, and last how many `min_open` and `max_open` count."""
    in_groups = np.bincount(counts.group[opened & (counts.group >= 0)], minlength=len(counts.least))
    return np.append(in_groups, (opened & counts.counted).sum())


def _counts(problem: SupplyNetworkData, opened: Bools) -> Iterator[str]:
    counts, groups = problem.arrays.counts, list(problem.group_limits)
    least, most = np.append(counts.least, counts.min_open), np.append(counts.most, counts.max_open)
    for t, marks in enumerate(opened):
        found = open_counts(counts, marks)
        for g in np.flatnonzero((found < least) | (found > most)).tolist():
            side, limit = ("min", least[g]) if found[g] < least[g] else ("max", most[g])
            which, rule = " without supply" * (not counts.counted.all()), f"{side}_open"
            if g < len(groups):
                which, rule = f" in group {groups[g]!r}", f"its {side}imum in group_limits"
            yield f"the design opens {counted(site=found[g])}{which}{problem.when(t)}, but {rule} is {limit}"


def _throughput(problem: SupplyNetworkData, totals: Totals) -> Iterator[str]:
    arrays, load = problem.arrays, totals.throughput
    trace, capacity, minimum = (traces(arrays) * arrays.weight).sum(), totals.capacity, totals.minimum
    for name, limit, excess in (
        ("capacity", capacity, load - capacity[:, None] * (1 + TOLERANCE) - trace),
        ("min_throughput", minimum, minimum[:, None] * (1 - TOLERANCE) - trace - load),
    ):
        for t, p, j in _worst(excess):
            own = limit[t, j] == getattr(arrays.sites, name)[j]
            whose = (
                f"its {name}"
                if own
                else f"the {name} of its size {problem.size_ids[totals.design.size[t, j]]!r}"
            )
            yield (
                f"site {problem.site_ids[j]!r} has a throughput of {figure(load[t, p, j])}"
                f"{problem.when(t, p)}, but {whose} is {figure(limit[t, j])}"
            )


def _lines(problem: SupplyNetworkData, totals: Totals) -> Iterator[str]:
    arrays = problem.arrays
    # What is made is a difference, whose rounding is that of all that goes out.
    slack = TOLERANCE * totals.sent + traces(arrays)
    for verb, table, amounts in (("makes", "supply", totals.made), ("sends", "handling", totals.sent)):
        capacity = getattr(arrays, table).capacity
        for t, p, j, k in _worst(amounts - slack - capacity):
            yield (
                f"site {problem.site_ids[j]!r} {verb} {figure(amounts[t, p, j, k])}{problem.of_product(k)}"
                f"{problem.when(t, p)}, but its capacity in {table} is {figure(capacity[j, k])}"
            )


def _transfers(problem: SupplyNetworkData, totals: Totals) -> Iterator[str]:
    arrays, moved, (T, P, _, _, K) = problem.arrays, totals.design.transferred, problem.arrays.shape
    links, trace, (used, which) = (
        arrays.transfers,
        traces(arrays),
        np.unique(totals.link, return_inverse=True),
    )
    amounts = add_up(
        (T, P, len(used), K), (moved.period, moved.scenario, which, moved.product), moved.quantity
    )
    weights = (amounts * arrays.weight).sum(axis=-1)

    def carries(a: int) -> str:
        origin, destination = (problem.site_ids[end[used[a]]] for end in links[:2])
        return f"the transfer from {origin!r} to {destination!r} carries"

    for t, p, a, k in _worst(amounts - trace - links.capacity[used] * (1 + TOLERANCE)):
        yield (
            f"{carries(a)} {figure(amounts[t, p, a, k])}{problem.of_product(k)}{problem.when(t, p)}, "
            f"but its capacity is {figure(links.capacity[used[a], k])}"
        )
    shared = links.shared_capacity[used]
    for t, p, a in _worst(weights - (trace * arrays.weight).sum() - shared * (1 + TOLERANCE)):
        yield (
            f"{carries(a)} {figure(weights[t, p, a])} in all{problem.when(t, p)}, "
            f"but its capacity is {figure(shared[a])}"
        )


def _sourcing(problem: SupplyNetworkData, totals: Totals) -> Iterator[str]:
    if not problem.single_sourcing:
        return
    out, sources = totals.design.delivered, _sources(totals)
    split = (sources > 1).any(axis=-1)
    if problem.single_sourcing is True:
        any_site = np.zeros(split.shape, np.int64)
        any_site[totals.rows[:3]] = out.origin
        split |= add_up(split.shape, totals.rows[:3], any_site[totals.rows[:3]] != out.origin) > 0
    for t, p, i in _worst(np.asarray(split, np.float64)):
        serving = np.unique(out.origin[(out.period == t) & (out.scenario == p) & (out.destination == i)])
        yield (
            f"customer {problem.customer_ids[i]!r} is served by {len(serving)} sites{problem.when(t, p)} "
            f"({', '.join(repr(problem.site_ids[j]) for j in serving)}), against single_sourcing"
        )
    for row in _worst(np.where(sources > 0, totals.unserved, 0.0)):
        yield f"{_gets(problem, totals, row)}, but single_sourcing serves a row whole or not at all"


def _budget_and_distance(problem: SupplyNetworkData, totals: Totals) -> Iterator[str]:
    if problem.budget is not None:
        # A size's fixed cost may be negative, so the sum may be far smaller than its rounding's cause.
        spent, gross = totals.committed, np.abs([*totals.commitments.values()]).sum(axis=(0, 2))
        for t in np.flatnonzero(spent > problem.budget + TOLERANCE * gross):
            yield (
                f"the design's fixed costs come to {figure(spent[t])}{problem.when(t)}, "
                f"but the budget is {figure(problem.budget)}"
            )
    if (most := problem.max_mean_distance) is not None:
        mean = totals.mean_distance()
        for t in np.flatnonzero(mean > most * (1 + TOLERANCE) + TRACE * totals.distance.max(initial=0)):
            yield (
                f"deliveries go a mean distance of {figure(mean[t])}{problem.when(t)}, "
                f"but max_mean_distance is {figure(most)}"
            )
    if problem.coverage and problem.coverage_distance is not None:
        share = totals.covered(problem.coverage_distance)
        for t in np.flatnonzero(share < problem.coverage - TOLERANCE):
            yield (
                f"the design delivers {share[t]:.4%} of the demand within {figure(problem.coverage_distance)}"
                f"{problem.when(t)}, but coverage is {problem.coverage:g}"
            )
