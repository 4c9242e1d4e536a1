"""A supply network's constraints in words, and how a design stands to each."""

import numpy as np

from netdesign.models.arrays import Floats, compact
from netdesign.models.conditions import Conditions, between, count_limit, group_limit, marked_ids
from netdesign.models.protocols import Table, counted, figure, span
from netdesign.models.supply_network.breaches import open_counts
from netdesign.models.supply_network.data import TOLERANCE, SupplyNetworkData
from netdesign.models.supply_network.totals import Totals, add_up
from netdesign.models.wording import amount, length, priced

SOURCING = {True: "one site for each customer", "product": "one site for each customer and product"}


def _far(problem: SupplyNetworkData, distance: float | None) -> str:
    return f"{distance:,.10g} {problem.distance_unit}".strip()


def chosen_limits(problem: SupplyNetworkData) -> list[str]:
    """Those that a user sets on the network as a whole, in words that can follow "with"."""
    which = " without supply" * (not problem.arrays.counts.counted.all())
    found = [words + which for words in count_limit(problem.min_open, problem.max_open, "site")]
    found += group_limit(problem.group_limits)
    if problem.budget is not None:
        found.append(f"a budget of {priced(figure(problem.budget), problem.annotations.currency)}")
    if problem.max_mean_distance is not None:
        found.append(f"a mean distance of at most {_far(problem, problem.max_mean_distance)}")
    if problem.coverage:
        near = _far(problem, problem.coverage_distance)
        found.append(f"at least {100 * problem.coverage:g}% of the demand within {near}")
    return found


def conditions(problem: SupplyNetworkData) -> Conditions:
    opened, closed = (
        marked_ids(problem.site_ids, each) for each in (problem.forced_open, problem.forced_closed)
    )
    return Conditions(opened, closed, tuple(chosen_limits(problem)))


def _at_sites(problem: SupplyNetworkData, of_sites: Floats, of_sizes: Floats) -> str:
    """The finite ones of these limits."""
    values = np.append(of_sites, of_sizes)
    sites = np.append(np.arange(len(of_sites)), problem.arrays.sizes.site)[np.isfinite(values)]
    return f"{span(values)}, at {counted(site=len(np.unique(sites)))}" if len(sites) else ""


def _positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.inf)


def limits(problem: SupplyNetworkData) -> dict[str, str]:
    """What each constraint asks, by its name."""
    arrays, currency = problem.arrays, problem.annotations.currency
    sites, sizes, links = arrays.sites, arrays.sizes, arrays.transfers
    found = {
        "capacity": _at_sites(problem, sites.capacity, sizes.capacity),
        "minimum throughput": _at_sites(
            problem, _positive(sites.min_throughput), _positive(sizes.min_throughput)
        ),
        "supply": span(_positive(arrays.supply.capacity)),
        "handling": span(_positive(arrays.handling.capacity)),
        "transfer capacity": span(np.append(compact(links.capacity), links.shared_capacity)),
        "single sourcing": SOURCING.get(problem.single_sourcing, ""),
    }
    if problem.min_open or problem.max_open is not None:
        found["open sites"] = between(problem.min_open, problem.max_open)
    found |= {f"open in {name}": between(*pair) for name, pair in problem.group_limits.items()}
    if costs := span(arrays.demand.unserved_cost):
        found["unserved demand"] = f"allowed at {priced(costs, currency)} a unit"
    if problem.budget is not None:
        found["budget"] = f"at most {priced(figure(problem.budget), currency)}"
    if problem.max_mean_distance is not None:
        found["mean distance"] = f"at most {_far(problem, problem.max_mean_distance)}"
    if problem.coverage:
        found["coverage"] = (
            f"at least {100 * problem.coverage:g}% within {_far(problem, problem.coverage_distance)}"
        )
    return {name: words for name, words in found.items() if words}


def _use(load: Floats, capacity: Floats) -> Floats:
    return np.asarray(np.divide(load, capacity, out=np.zeros(load.shape), where=capacity > 0))


def _fullest(problem: SupplyNetworkData, use: Floats) -> str:
    """`use` is (T, P, J) or (T, P, J, K)."""
    _, _, j, *k = np.unravel_index(use.argmax(), use.shape)
    [site] = problem.annotations.labels("site", [problem.site_ids[j]])
    product = f" for {problem.product_ids[k[0]]}" if k and problem.product_ids[k[0]] else ""
    return f"{use.max():.1%} used at the fullest, {site}{product}" if use.any() else "none used"


def _transfer_use(totals: Totals) -> float:
    arrays, moved, links = totals.arrays, totals.design.transferred, totals.arrays.transfers
    used, link = np.unique(totals.link, return_inverse=True)
    where, weight = (moved.period, moved.scenario, link), moved.quantity * arrays.weight[moved.product]
    shared = _use(add_up((*arrays.shape[:2], len(used)), where, weight), links.shared_capacity[used])
    return float(
        np.append(shared, _use(moved.quantity, links.capacity[totals.link, moved.product])).max(initial=0)
    )


def compliance(problem: SupplyNetworkData, totals: Totals, unserved_share: float) -> Table:
    """A row for each of `limits`, with what the design reaches where it comes nearest."""
    arrays, asked, minimum = problem.arrays, limits(problem), totals.minimum
    counts = np.array([open_counts(arrays.counts, marks) for marks in totals.design.open], np.float64).T
    at_minimum = (minimum > 0) & (totals.throughput.min(axis=1) <= minimum * (1 + TOLERANCE))
    short = counted(customer=totals.unserved.any(axis=(0, 1, 3)).sum())
    reached = {f"open in {name}": span(counts[g]) for g, name in enumerate(problem.group_limits)} | {
        "capacity": _fullest(problem, _use(totals.throughput, totals.capacity[:, None])),
        "minimum throughput": f"{counted(site=at_minimum.any(axis=0).sum())} at the minimum",
        "supply": _fullest(problem, _use(totals.made, arrays.supply.capacity)),
        "handling": _fullest(problem, _use(totals.sent, arrays.handling.capacity)),
        "transfer capacity": f"{_transfer_use(totals):.1%} used on the fullest",
        "single sourcing": "kept",
        "open sites": span(counts[-1]),
        "unserved demand": f"{unserved_share:.2%}, at {short}",
        "budget": amount(totals.committed.max(), problem.annotations.currency),
    }
    if problem.max_mean_distance is not None:
        reached["mean distance"] = length(totals.mean_distance().max(), problem.distance_unit)
    if problem.coverage_distance is not None:
        reached["coverage"] = f"{totals.covered(problem.coverage_distance).min():.2%}"
    return {"constraint": list(asked), "limit": list(asked.values()), "design": [reached[n] for n in asked]}
