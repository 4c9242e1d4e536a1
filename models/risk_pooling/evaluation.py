"""Checking and costing a risk-pooling design from the data alone. It shares no code with the solvers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netdesign.models.arrays import Floats, Ints, compact, matched_ids, shaped
from netdesign.models.errors import InputError
from netdesign.models.protocols import Evaluation, Table, counted, plain
from netdesign.models.risk_pooling.compliance import compliance
from netdesign.models.risk_pooling.counts import Counts
from netdesign.models.risk_pooling.data import RiskPoolingData, figure
from netdesign.models.risk_pooling.design import SHARE_TOLERANCE, UNSERVED, Links, RiskPoolingDesign
from netdesign.models.risk_pooling.service import Service


def _is_aligned(problem: RiskPoolingData, design: RiskPoolingDesign) -> bool:
    return all(
        getattr(design, ids) == getattr(problem, ids) for ids in ("site_ids", "customer_ids", "scenario_ids")
    )


def aligned(problem: RiskPoolingData, design: Any) -> RiskPoolingDesign:
    """Put a design in the problem's order, with the problem's ids."""
    if type(design) is RiskPoolingDesign and _is_aligned(problem, design):
        return design
    if not isinstance(design, RiskPoolingDesign):
        if not (hasattr(design, "open") and hasattr(design, "assignment")):
            raise InputError(f"expected a design with `open` and `assignment`, not {type(design).__name__}")
        design = RiskPoolingDesign(design.open, design.assignment, shares=getattr(design, "shares", None))
    sites = matched_ids("site", design.site_ids, problem.site_ids)
    customers = matched_ids("customer", design.customer_ids, problem.customer_ids)
    scenarios = np.zeros(problem.shape[0], np.int64)
    if len(design.assignment) > 1:
        scenarios = matched_ids("scenario", design.scenario_ids, problem.scenario_ids)
    place, splits = np.append(np.argsort(sites), UNSERVED), None
    if design.splits is not None:
        p, j, i = design.splits[:, :3].T.astype(np.int64)
        ours, k = np.nonzero(scenarios[:, None] == p)
        splits = np.column_stack([ours, place[j[k]], np.argsort(customers)[i[k]], design.splits[k, 3]])
    assignment = place[design.assignment[:, customers][scenarios]]
    return RiskPoolingDesign(
        design.open[sites],
        shaped("assignment", assignment, problem.mean.shape, "scenarios, customers"),
        splits=splits,
        site_ids=problem.site_ids,
        customer_ids=problem.customer_ids,
        scenario_ids=problem.scenario_ids,
    )


def _unit_costs(problem: RiskPoolingData, links: Links) -> Floats:
    """Of each link, be it a lane or demand that goes unserved."""
    unserved = problem.unserved_cost[links.scenario, links.customer]
    return np.where(links.site == UNSERVED, unserved, problem.lanes.at(*links[:3]))


def _by_site(problem: RiskPoolingData, links: Links, amounts: Floats) -> Floats:
    """Add up (P, I) amounts by the sites that serve them: (P, J)."""
    P, J, _ = problem.shape
    weights = amounts[links.scenario, links.customer] * links.share
    sums = np.bincount(links.scenario * (J + 1) + links.site + 1, weights, P * (J + 1))
    return sums.reshape(P, J + 1)[:, 1:].astype(np.float64)


def pooled(assignment: Ints, amounts: Floats, sites: int) -> Floats:
    """Add up (P, I) amounts by the site that serves them whole: (P, J)."""
    rows = zip(assignment, amounts, strict=True)
    return np.array([np.bincount(served + 1, weights, sites + 1)[1:] for served, weights in rows])


def loads(problem: RiskPoolingData, design: RiskPoolingDesign) -> Floats:
    """(P, J) the mean demand that each site serves in an aligned design."""
    return _by_site(problem, design.links(), problem.mean)


def lane_chances(problem: RiskPoolingData, design: RiskPoolingDesign) -> Floats:
    """(open sites + 1, I) the expected share of each customer that each serves, and last, that none does."""
    (p, j, i, share), opened = design.links(), np.flatnonzero(design.open)
    chance = np.zeros((len(opened) + 1, problem.shape[2]))
    place = np.where(j == UNSERVED, UNSERVED, np.searchsorted(opened, j))
    np.add.at(chance, (place, i), problem.probability[p] * share)
    return chance


def covered_share(problem: RiskPoolingData, design: RiskPoolingDesign) -> float | None:
    """How much of the expected demand is served by a site that covers it. None without `covers`."""
    if problem.covers is None:
        return None
    (p, j, i, share), weights = design.links(), problem.probability[:, None] * problem.mean
    covered = (weights[p, i] * share)[(j != UNSERVED) & problem.covers[j, i]].sum()
    return float(covered / weights.sum()) if weights.any() else 1.0


def check(problem: RiskPoolingData, design: RiskPoolingDesign) -> None:
    """Refuse an aligned design that breaks a constraint, naming the first breach."""
    _check_sites(problem, design)
    _check_links(problem, design)
    for breach in breaches(problem, design):
        raise InputError(breach)


def breaches(problem: RiskPoolingData, design: RiskPoolingDesign) -> Iterator[str]:
    """Of counts, capacities and coverage. An overloaded site is named once, in its worst scenario."""
    if not problem.constrained:
        return
    yield from _miscounts(problem, design)
    load = loads(problem, design)
    excess = load - problem.capacity * (1 + problem.tolerance)
    for j in np.flatnonzero((excess > 0).any(axis=0)):
        p = excess[:, j].argmax()
        where = f" in scenario {problem.scenario_ids[p]!r}" * (len(load) > 1)
        yield (
            f"site {problem.site_ids[j]!r} serves {figure(load[p, j])}{where}, "
            f"but its capacity is {figure(problem.capacity[p, j])}"
        )
    share = covered_share(problem, design)
    if share is not None and share < problem.coverage - problem.tolerance:
        yield f"the design covers {share:.4%} of the demand, but coverage is {problem.coverage:g}"


def _check_sites(problem: RiskPoolingData, design: RiskPoolingDesign) -> None:
    for wrong, fault in (
        (problem.forced_open & ~design.open, "is forced open, but the design closes it"),
        (problem.forced_closed & design.open, "is forced closed, but the design opens it"),
    ):
        if wrong.any():
            raise InputError(f"site {problem.site_ids[wrong.argmax()]!r} {fault}")


def _miscounts(problem: RiskPoolingData, design: RiskPoolingDesign) -> Iterator[str]:
    counts, groups = Counts.of(problem), list(problem.group_limits)
    totals = counts.totals(design.open)
    for k in np.flatnonzero((totals < counts.least) | (totals > counts.most)).tolist():
        side, limit = ("min", counts.least[k]) if totals[k] < counts.least[k] else ("max", counts.most[k])
        rule = f", but {side}_open is {limit}"
        if k < len(groups):
            rule = f" in group {groups[k]!r}, but its {side}imum in group_limits is {limit}"
        yield f"the design opens {counted(site=totals[k])}{rule}"


def _check_links(problem: RiskPoolingData, design: RiskPoolingDesign) -> None:
    p, j, i, share = links = design.links()
    served, owners = j != UNSERVED, np.flatnonzero(design.open & (problem.own_customer >= 0))
    home = np.full(problem.shape[2], UNSERVED)
    home[problem.own_customer[owners]] = owners
    barred = np.isinf(_unit_costs(problem, links))
    faults = [
        (served & ~design.open[j], "which is closed"),
        (served & barred, "over a forbidden lane"),
        ((share < 1) & problem.single_sourcing, "but only in part, against single_sourcing"),
        (barred, "but has no unserved_cost"),
        ((home[i] != UNSERVED) & (home[i] != j), "though its own site is open and self_service is set"),
    ]
    if problem.shared_assignment:
        faults.append((_differs(problem, links), "against shared_assignment"))
    for wrong, fault in faults:
        for k in np.flatnonzero(wrong)[:1]:
            how = f"is served by site {problem.site_ids[j[k]]!r}" if served[k] else "goes unserved"
            raise InputError(f"{problem.name_customer(p[k], i[k])} {how}, {fault}")


def _differs(problem: RiskPoolingData, links: Links) -> Any:
    """The links whose share is not that of the first scenario."""
    lanes, which = np.unique((links.site + 1) * problem.shape[2] + links.customer, return_inverse=True)
    first = np.bincount(which, links.share * (links.scenario == 0), len(lanes))
    return np.abs(links.share - first[which]) > SHARE_TOLERANCE


def _parts(problem: RiskPoolingData, links: Links) -> dict[str, Floats]:
    """Transport and unserved demand by (scenario, customer), and the costs of stock by (scenario, site)."""
    used, throughput, variance = (
        _by_site(problem, links, amounts)
        for amounts in (np.ones(problem.mean.shape), problem.mean, problem.variance)
    )
    p, j, i, share = links
    paid, rows = _unit_costs(problem, links) * problem.mean[p, i] * share, p * problem.shape[2] + i
    transport, unserved = (
        np.bincount(rows, np.where(marked, paid, 0.0)).reshape(problem.mean.shape).astype(np.float64)
        for marked in (j != UNSERVED, j == UNSERVED)
    )
    return {
        "transport": transport,
        "working_inventory": np.where(used > 0, problem.throughput_cost(throughput), 0.0),
        "safety_stock": np.where(used > 0, problem.variance_cost(variance), 0.0),
    } | ({"unserved": unserved} if problem.prices_unserved else {})


def scenario_costs(problem: RiskPoolingData, design: RiskPoolingDesign) -> dict[str, Floats]:
    """Each part of an aligned, feasible design's cost but the fixed one, in each scenario: (P,)."""
    return {name: part.sum(axis=1) for name, part in _parts(problem, design.links()).items()}


@dataclass(frozen=True, eq=False)
class RiskPoolingEvaluation(Evaluation):
    problem: RiskPoolingData = field(repr=False)
    design: RiskPoolingDesign = field(repr=False)

    def by_scenario(self) -> Floats:
        """(P,) each scenario's cost, with the fixed costs."""
        parts = scenario_costs(self.problem, self.design)
        return np.asarray(self.costs["fixed"] + np.sum([*parts.values()], axis=0))

    def details(self) -> dict[str, Table]:
        """Flows and a site's figures are expectations over the scenarios. Stocks are by scenario."""
        problem, links, (_, J, n) = self.problem, self.design.links(), self.problem.shape
        sites, customers, scenarios = (
            np.array(getattr(problem, f"{k}_ids")) for k in ("site", "customer", "scenario")
        )
        (p, j, i, share), unit = links, _unit_costs(problem, links)
        chance, demand, met = problem.probability[p], problem.mean[p, i] * share, j != UNSERVED
        lanes, lane = np.unique((j * n + i)[met], return_inverse=True)
        amounts = chance, chance * demand, chance * demand * unit
        likelihood, flow, transport = (np.bincount(lane, each[met]) for each in amounts)
        served, opened = lanes // n, np.flatnonzero(self.design.open)
        mean, variance = (_by_site(problem, links, each) for each in (problem.mean, problem.variance))
        parts, used = (
            _parts(problem, links),
            np.nonzero(_by_site(problem, links, np.ones(problem.mean.shape))),
        )
        tables: dict[str, dict[str, Any]] = {
            "open_sites": {"site": sites[opened], "fixed_cost": problem.fixed_cost[opened]}
            | {
                "customers": np.bincount(served, minlength=J)[opened],
                "demand": np.bincount(served, flow, J)[opened],
            },
            "flows": {"site": sites[served], "customer": customers[lanes % n], "probability": likelihood}
            | {"demand": flow, "transport_cost": transport},
            "stocks": {
                "scenario": scenarios[used[0]],
                "site": sites[used[1]],
                "demand": mean[used],
                "variance": variance[used],
            }
            | {f"{name}_cost": parts[name][used] for name in ("working_inventory", "safety_stock")},
        }
        use = np.divide(mean, problem.capacity, out=np.zeros(mean.shape), where=mean > 0)
        if np.isfinite(compact(problem.capacity)).any():
            # In the scenario that fills the site most, or if none limits it, that loads it most.
            fullest = np.where(use.any(axis=0), use, mean).argmax(axis=0)[opened], opened
            limits = np.where(np.isinf(problem.capacity), np.array(None), problem.capacity)[fullest]
            tables["open_sites"] |= {"capacity": limits, "peak_load": mean[fullest], "peak_use": use[fullest]}
        if problem.site_groups is not None:
            tables["open_sites"]["group"] = [problem.site_groups[k] or "" for k in opened]
        if problem.prices_unserved:
            tables["unserved"] = {"scenario": scenarios[p[~met]], "customer": customers[i[~met]]}
            tables["unserved"] |= {"demand": demand[~met], "unserved_cost": (demand * unit)[~met]}
        if (standing := compliance(problem, self.design, use, measures := self._shares()))["constraint"]:
            tables["compliance"] = standing
        service = Service(problem, self.design)
        by_scenario = service.scenarios({name: part.sum(axis=1) for name, part in parts.items()})
        measures |= service.distances() | {"worst_scenario_cost": max(by_scenario["cost"])}
        bands = service.bands()
        return plain(**tables) | {
            "service": {"measure": list(measures), "value": list(measures.values())},
            "site_loads": service.sites(mean),
            **problem.risk_tables(by_scenario),
            **({} if bands is None else {"distance_bands": bands}),
        }

    def distance_bands(self, bands: Sequence[float]) -> Table | None:
        """The expected demand served within each of these distances. None if the problem has no distances."""
        return Service(self.problem, self.design).bands(bands)

    def measures(self) -> dict[str, float | None]:
        """Those that apply of the shares that go unserved and that are covered, and the figures of risk."""
        risk = self.problem.risk
        return self._shares() | (risk.figures(self.by_scenario(), self.problem.chances) if risk else {})

    def _shares(self) -> dict[str, float | None]:
        """The shares of the expected demand that go unserved and that are covered, where they apply."""
        problem, found = self.problem, dict[str, float | None]()
        if problem.prices_unserved:
            (p, j, i, share), weights = self.design.links(), problem.probability[:, None] * problem.mean
            found["unserved_share"] = float(
                (weights[p, i] * share)[j == UNSERVED].sum() / (weights.sum() or 1)
            )
        if problem.covers is not None:
            found["covered_share"] = covered_share(problem, self.design)
        return found


def costs(problem: RiskPoolingData, design: RiskPoolingDesign) -> Evaluation:
    """The expected cost of an aligned, feasible design by part, and what any `risk` adds."""
    varying = scenario_costs(problem, design)
    parts = {"fixed": float(problem.fixed_cost[design.open].sum())}
    parts |= {name: float((problem.probability * v).sum()) for name, v in varying.items()}
    parts |= problem.risk_part(np.sum([*varying.values()], axis=0))
    return RiskPoolingEvaluation(parts, problem, design)
