"""Why a risk-pooling problem has no design, as far as counting can tell."""

from collections.abc import Iterator

import numpy as np

from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import counted
from netdesign.models.risk_pooling.counts import Counts
from netdesign.models.risk_pooling.data import RiskPoolingData, figure
from netdesign.models.risk_pooling.lane_tables.table import slices

REMEDY = "Give an unserved_cost to let some demand go unserved"

WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


def reasons(problem: RiskPoolingData) -> Iterator[str]:
    """Only the first is sure to make sense. Without any, a search may still prove that there is no design."""
    usable = problem.usable_sites()
    yield from _forced(problem, usable)
    if problem.constrained:
        yield from _counts(problem, usable)
    yield from _lanes(problem, usable)
    if problem.constrained:
        yield from _sizes(problem, usable)
        yield from _totals(problem, usable)
        yield from _coverage(problem, usable)


def _forced(problem: RiskPoolingData, usable: Bools) -> Iterator[str]:
    for j in np.flatnonzero(problem.forced_open & ~usable).tolist():
        own, fault = problem.own_customer[j], "the lane to its customer is forbidden"
        if problem.lanes.allowed(np.array([j]), np.array([own])).all():
            p = (problem.mean[:, own] - problem.capacity[:, j]).argmax()
            need = f"{problem.name_customer(int(p), own)} needs {figure(problem.mean[p, own])}"
            fault = f"it holds {figure(problem.capacity[p, j])}, and {need}"
        yield f"site {problem.site_ids[j]!r} is forced open with self_service, but {fault}"


def _counts(problem: RiskPoolingData, usable: Bools) -> Iterator[str]:
    counts, names = Counts.of(problem), list(problem.group_limits)
    forced, able = counts.totals(problem.forced_open), counts.totals(usable)
    for k, name in enumerate(names):
        if forced[k] > counts.most[k]:
            yield f"group {name!r} may open {counted(site=counts.most[k])}, but {forced[k]} are forced open"
        if able[k] < counts.least[k]:
            yield f"group {name!r} must open {counted(site=counts.least[k])}, but only {able[k]} can open"
    if (needed := np.maximum(forced, counts.least)[:-1].sum()) > counts.most[-1]:
        cause = "forced sites and group_limits need" if needed > forced[-1] else "forced_open holds"
        yield f"max_open is {problem.max_open}, but {cause} {counted(site=needed)}"
    if (allowed := np.minimum(able, counts.most)[:-1].sum()) < problem.min_open:
        within = " within group_limits" * bool(allowed < able[-1])
        yield f"min_open is {problem.min_open}, but only {counted(site=allowed)} can open{within}"


def _lanes(problem: RiskPoolingData, usable: Bools) -> Iterator[str]:
    unreached = ~problem.reached(usable)
    stranded = unreached & problem.must_serve()
    if stranded.any():
        p, i = np.argwhere(stranded)[0]
        plain = problem.shared_assignment or (len(unreached) == 1 and stranded[:, i].all())
        who = f"customer {problem.customer_ids[i]!r}" if plain else problem.name_customer(p, i)
        others = stranded.any(axis=0).sum() - 1
        yield (
            f"no site can serve {who}{f' (nor {others} more)' if others else ''}: "
            f"every lane to it is forbidden, beyond max_distance, or from a site that cannot open. {REMEDY}"
        )


def _room(problem: RiskPoolingData, p: int, sites: Ints, customers: Ints) -> Floats:
    """The most that these sites can give each of these customers."""
    room, combined = np.zeros(len(customers)), np.maximum if problem.single_sourcing else np.add
    for own in (sites[part] for part in slices(len(sites), len(customers)) if len(customers)):
        tables = problem.allowed_lanes(own, customers)
        offered = np.where(tables[p % len(tables)], problem.capacity[p, own, None], 0.0)
        room = combined(room, combined.reduce(offered))
    return room


def _sizes(problem: RiskPoolingData, usable: Bools) -> Iterator[str]:
    """A customer who fits nowhere."""
    must = problem.must_serve()
    for p, (capacity, mean) in enumerate(zip(problem.capacity, problem.mean, strict=True)):
        doubtful = np.flatnonzero(must[p] & (mean > capacity.min()))
        room = _room(problem, p, np.flatnonzero(usable), doubtful)
        if len(over := np.flatnonzero(mean[doubtful] > room * (1 + problem.tolerance))):
            k = over[(mean[doubtful] - room)[over].argmax()]
            more = f" ({len(over) - 1} more fit nowhere either)" * (len(over) > 1)
            sites, remedy = "all the sites that can serve it hold", REMEDY
            if problem.single_sourcing:
                sites = "the largest site that can serve it holds"
                remedy += ", or set single_sourcing=False to split it"
            who = problem.name_customer(p, doubtful[k])
            yield f"{who} needs {figure(mean[doubtful[k]])}, and {sites} {figure(room[k])}{more}. {remedy}"


def _totals(problem: RiskPoolingData, usable: Bools) -> Iterator[str]:
    counts, must = Counts.of(problem), problem.must_serve()
    shortages = []
    for p, capacity in enumerate(problem.capacity):
        largest = counts.filled(problem.forced_open, usable, capacity)
        if must[p].any() and not largest.any():
            yield f"no site may open, but {counted(customer=must[p].sum())} must be served. {REMEDY}"
        held, needed = capacity[largest].sum(), problem.mean[p, must[p]].sum()
        if needed > held * (1 + problem.tolerance):
            shortages.append((needed - held, p, held, needed, int(largest.sum())))
    if shortages:
        _, p, held, needed, count = max(shortages)
        number = WORDS[count] if count < len(WORDS) else f"{count:,}"
        sites = "the largest site" if count == 1 else f"the {number} largest sites"
        if count == usable.sum():
            sites = "the only site that can open" if count == 1 else f"all {number} sites that can open"
        elif problem.group_limits or problem.forced_open.any():
            sites += " that may open" + " together" * (count > 1)
        who = f"scenario {problem.scenario_ids[p]!r} needs" if problem.shape[0] > 1 else "the customers need"
        yield f"{sites} hold{'s' * (count == 1)} {figure(held)}, and {who} {figure(needed)}. {REMEDY}"


def _coverage(problem: RiskPoolingData, usable: Bools) -> Iterator[str]:
    weights = problem.probability[:, None] * problem.mean
    if problem.covers is None or not problem.coverage or not weights.any():
        return
    tables, each, together = problem.allowed_lanes(), np.zeros(len(usable)), 0.0
    for p, share in enumerate(weights / weights.sum()):
        covers = problem.covers & tables[p % len(tables)] & usable[:, None]
        within = np.einsum("ji,i->j", covers, problem.mean[p])
        each += np.minimum(within, problem.capacity[p]) * problem.probability[p] / weights.sum()
        together += share[covers.any(axis=0)].sum()
    best = Counts.of(problem).filled(problem.forced_open, usable, each)
    for most, sites in ((together, "all sites together"), (each[best].sum(), counted(site=best.sum()))):
        if most < problem.coverage - problem.tolerance:
            yield (
                f"coverage asks for {problem.coverage:.2%} of the demand, but {sites} can cover "
                f"{most:.2%} at most; lower coverage, or raise coverage_distance"
            )


def after_search(problem: RiskPoolingData) -> str:
    """What to say when only a search could show that there is no design."""
    usable, must = problem.usable_sites(), problem.must_serve()
    limits = [f"max_open={problem.max_open}"] * (problem.max_open is not None)
    limits += [f"min_open={problem.min_open}"] * bool(problem.min_open and problem.self_service)
    limits += ["group_limits"] * bool(problem.group_limits)
    limits += [f"a coverage of {problem.coverage:.2%}"] * (problem.coverage > 0)
    limits += [name for name in ("self_service", "shared_assignment") if getattr(problem, name)]
    parts = slices(*problem.shape[1:])
    if forbidden := sum(int((~problem.allowed_lanes(part).all(axis=0)).sum()) for part in parts):
        limits.append(f"{forbidden:,} forbidden lane{'s' * (forbidden > 1)}")
    if np.isfinite(problem.capacity).any():
        counts, needs = Counts.of(problem), (problem.mean * must).sum(axis=1)
        held = np.array([c[counts.filled(problem.forced_open, usable, c)].sum() for c in problem.capacity])
        p, whole = (needs - held).argmax(), " with each customer at one site" * problem.single_sourcing
        where = f" in scenario {problem.scenario_ids[p]!r}" * (problem.shape[0] > 1)
        room = f" ({figure(held[p])} at most, for a demand of {figure(needs[p])}{where})"
        limits.insert(0, f"the capacities{room * bool(np.isfinite(held[p]))}{whole}")
    remedy = REMEDY if must.any() else "Loosen one of them"
    return f"the search proved that no design keeps all of these: {'; '.join(limits)}. {remedy}"
