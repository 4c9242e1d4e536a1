"""Checking and costing a risk-pooling design from the data alone. It shares no code with the solvers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netdesign.models.arrays import Floats, Ints, matched_ids, shaped
from netdesign.models.errors import InputError
from netdesign.models.protocols import Evaluation, Table, plain
from netdesign.models.risk_pooling.data import RiskPoolingData
from netdesign.models.risk_pooling.design import RiskPoolingDesign


def aligned(problem: RiskPoolingData, design: Any) -> RiskPoolingDesign:
    """Put a design in the problem's order, with the problem's ids."""
    if not isinstance(design, RiskPoolingDesign):
        if not (hasattr(design, "open") and hasattr(design, "assignment")):
            raise InputError(f"expected a design with `open` and `assignment`, not {type(design).__name__}")
        design = RiskPoolingDesign(design.open, design.assignment)
    sites = matched_ids("site", design.site_ids, problem.site_ids)
    assignment = design.assignment[:, matched_ids("customer", design.customer_ids, problem.customer_ids)]
    if len(assignment) > 1:
        assignment = assignment[matched_ids("scenario", design.scenario_ids, problem.scenario_ids)]
    return RiskPoolingDesign(
        design.open[sites],
        shaped("assignment", np.argsort(sites)[assignment], problem.mean.shape, "scenarios, customers"),
        site_ids=problem.site_ids,
        customer_ids=problem.customer_ids,
        scenario_ids=problem.scenario_ids,
    )


def _unit_costs(problem: RiskPoolingData, design: RiskPoolingDesign) -> Floats:
    P, _, n = problem.shape
    return problem.lanes[np.arange(P)[:, None], design.assignment, np.arange(n)]


def check(problem: RiskPoolingData, design: RiskPoolingDesign) -> None:
    """Refuse an aligned design that breaks a constraint, naming the first breach."""
    for wrong, fault in (
        (problem.forced_open & ~design.open, "is forced open, but the design closes it"),
        (problem.forced_closed & design.open, "is forced closed, but the design opens it"),
    ):
        if wrong.any():
            raise InputError(f"site {problem.site_ids[wrong.argmax()]!r} {fault}")

    assignment = design.assignment
    owners = np.flatnonzero(design.open & (problem.own_customer >= 0))
    strayed = np.zeros(assignment.shape, np.bool_)
    strayed[:, problem.own_customer[owners]] = assignment[:, problem.own_customer[owners]] != owners
    for wrong, fault in (
        (~design.open[assignment], "which is closed"),
        (np.isinf(_unit_costs(problem, design)), "over a forbidden lane"),
        (strayed, "though its own site is open and self_service is set"),
        ((assignment != assignment[0]) & problem.shared_assignment, "against shared_assignment"),
    ):
        if wrong.any():
            p, i = np.argwhere(wrong)[0]
            site = problem.site_ids[assignment[p, i]]
            raise InputError(f"{problem.name_customer(p, i)} is served by site {site!r}, {fault}")


def pooled(assignment: Ints, amounts: Floats, sites: int) -> Floats:
    """Add up (P, I) amounts by the site that serves them: (P, J)."""
    rows = zip(assignment, amounts, strict=True)
    return np.array([np.bincount(served, weights, sites) for served, weights in rows])


def _parts(problem: RiskPoolingData, design: RiskPoolingDesign) -> dict[str, Floats]:
    """Transport by (scenario, customer), and the costs of stock by (scenario, site)."""
    used, throughput, variance = (
        pooled(design.assignment, amounts, len(design.open))
        for amounts in (np.ones(problem.mean.shape), problem.mean, problem.variance)
    )
    return {
        "transport": _unit_costs(problem, design) * problem.mean,
        "working_inventory": np.where(used > 0, problem.throughput_cost(throughput), 0.0),
        "safety_stock": np.where(used > 0, problem.variance_cost(variance), 0.0),
    }


def scenario_costs(problem: RiskPoolingData, design: RiskPoolingDesign) -> dict[str, Floats]:
    """Each part of an aligned, feasible design's cost but the fixed one, in each scenario: (P,)."""
    return {name: part.sum(axis=1) for name, part in _parts(problem, design).items()}


@dataclass(frozen=True, eq=False)
class RiskPoolingEvaluation(Evaluation):
    problem: RiskPoolingData = field(repr=False)
    design: RiskPoolingDesign = field(repr=False)

    def details(self) -> dict[str, Table]:
        """Flows and a site's figures are expectations over the scenarios. Stocks are by scenario."""
        problem, design, (_, J, n) = self.problem, self.design, self.problem.shape
        sites, customers, scenarios = (
            np.array(getattr(problem, f"{k}_ids")) for k in ("site", "customer", "scenario")
        )
        lanes, lane = np.unique(design.assignment * n + np.arange(n), return_inverse=True)
        chance = np.broadcast_to(problem.probability[:, None], problem.mean.shape)
        amounts = chance, chance * problem.mean, chance * problem.mean * _unit_costs(problem, design)
        likelihood, flow, transport = (np.bincount(lane.ravel(), each.ravel()) for each in amounts)
        served, opened = lanes // n, np.flatnonzero(design.open)
        mean, variance = (pooled(design.assignment, each, J) for each in (problem.mean, problem.variance))
        parts, used = _parts(problem, design), np.nonzero(pooled(design.assignment, np.ones(chance.shape), J))
        return plain(
            open_sites={"site": sites[opened], "fixed_cost": problem.fixed_cost[opened]}
            | {
                "customers": np.bincount(served, minlength=J)[opened],
                "demand": np.bincount(served, flow, J)[opened],
            },
            flows={"site": sites[served], "customer": customers[lanes % n], "probability": likelihood}
            | {"demand": flow, "transport_cost": transport},
            stocks={
                "scenario": scenarios[used[0]],
                "site": sites[used[1]],
                "demand": mean[used],
                "variance": variance[used],
            }
            | {f"{name}_cost": parts[name][used] for name in ("working_inventory", "safety_stock")},
        )


def costs(problem: RiskPoolingData, design: RiskPoolingDesign) -> Evaluation:
    """The expected cost of an aligned, feasible design."""
    expected = {
        name: float((problem.probability * v).sum()) for name, v in scenario_costs(problem, design).items()
    }
    return RiskPoolingEvaluation(
        {"fixed": float(problem.fixed_cost[design.open].sum()), **expected}, problem, design
    )
