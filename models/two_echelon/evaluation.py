"""Checking and costing a two-echelon design from the data alone. It shares no code with the solvers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netdesign.models.arrays import Floats, Ints, dot, matched_ids
from netdesign.models.errors import InputError
from netdesign.models.protocols import Evaluation, Table, plain
from netdesign.models.two_echelon.data import TwoEchelonData
from netdesign.models.two_echelon.design import Alternative, TwoEchelonDesign


def adopted(problem: TwoEchelonData, design: Any) -> TwoEchelonDesign:
    """Put a design in the problem's order, clear the entries that mean nothing, and refuse any breach."""
    design = design.design if isinstance(design, Alternative) else design
    if not isinstance(design, TwoEchelonDesign):
        if not all(hasattr(design, name) for name in ("open", "supplier", "via_central")):
            raise InputError(
                f"expected a design with `open`, `supplier` and `via_central`, not {type(design).__name__}"
            )
        design = TwoEchelonDesign(design.open, design.supplier, design.via_central)
    ids = {name: getattr(problem, name) for name in ("location_ids", "product_ids", "customer_ids")}
    places, products, customers = (matched_ids(n[:-4], getattr(design, n), ours) for n, ours in ids.items())
    given = np.append(np.argsort(places), -1)[design.supplier[np.ix_(products, customers)]]
    supplier = np.where(problem.mean > 0, given, problem.source[:, None])
    opened = design.open[places] & (problem.is_central | problem.is_regional)
    _check_centres(problem, opened)
    _check_suppliers(problem, opened, supplier)
    stocked = _pooled(problem, supplier, problem.mean) > 0
    via = design.via_central[np.ix_(products, places)] & stocked & problem.is_regional
    return _with_feeds_checked(problem, TwoEchelonDesign(opened, supplier, via, **ids))


def _check_centres(problem: TwoEchelonData, opened: Any) -> None:
    for wrong, fault in (
        (
            problem.forced_open & ~opened & (problem.is_central | problem.is_regional),
            "is forced open, but closed",
        ),
        (problem.forced_closed & opened, "is forced closed, but open"),
        ((opened & problem.is_central).cumsum() > 1, "is a second open central centre"),
    ):
        if wrong.any():
            raise InputError(f"location {problem.location_ids[wrong.argmax()]!r} {fault} in the design")
    count, most = (opened & problem.is_regional).sum(), problem.max_regional
    if count < problem.min_regional or (most is not None and count > most):
        limit = (
            f"min_regional = {problem.min_regional}"
            if count < problem.min_regional
            else f"max_regional = {most}"
        )
        raise InputError(f"the design opens {count} regional centres, against {limit}")


def _check_suppliers(problem: TwoEchelonData, opened: Any, supplier: Ints) -> None:
    k, i = problem.demands
    if ((j := supplier[k, i]) < 0).any():
        raise InputError(f"{problem.name_demand(j.argmin())} has no supplier")
    for wrong, fault in (
        ((j < problem.n_sources) & (j != problem.source[k]), "which does not make it"),
        ((j >= problem.n_sources) & ~opened[j], "which is closed"),
        (np.isinf(problem.delivery_cost[k, j, i] + problem.delivery_time[j, i]), "over a forbidden lane"),
        (problem.central_only[k] & ~problem.is_central[j], "but must come from the central centre"),
    ):
        if wrong.any():
            where = problem.location_ids[j[wrong.argmax()]]
            raise InputError(f"{problem.name_demand(wrong.argmax())} is supplied by {where!r}, {fault}")


def _with_feeds_checked(problem: TwoEchelonData, design: TwoEchelonDesign) -> TwoEchelonDesign:
    k, j = np.nonzero(design.via_central)
    if len(k) and not (design.open & problem.is_central).any():
        raise InputError(
            f"centre {problem.location_ids[j[0]]!r} gets product {problem.product_ids[k[0]]!r} "
            "through the central centre, but none is open"
        )
    k, j = np.nonzero(_through(problem, design, problem.mean))
    u = _feeder(problem, design)[k, j]
    if len(wrong := np.flatnonzero(np.isinf(problem.transfer_cost[k, u, j] + problem.transfer_time[u, j]))):
        product, origin, centre = problem.product_ids[k[wrong[0]]], u[wrong[0]], j[wrong[0]]
        raise InputError(
            f"centre {problem.location_ids[centre]!r} gets product {product!r} from "
            f"{problem.location_ids[origin]!r}, over a forbidden lane"
        )
    return design


def _pooled(problem: TwoEchelonData, supplier: Ints, amounts: Floats) -> Floats:
    """Add up (K, D) amounts by the location that supplies them: (K, V)."""
    (k, i), (K, V, _) = problem.demands, problem.shape
    return np.bincount(k * V + supplier[k, i], amounts[k, i], K * V).reshape(K, V).astype(np.float64)


def _central(problem: TwoEchelonData, design: TwoEchelonDesign) -> int:
    return int((design.open & problem.is_central).argmax())


def _through(problem: TwoEchelonData, design: TwoEchelonDesign, amounts: Floats) -> Floats:
    """(K, V) what flows through each centre, for its own customers and the centres that it feeds."""
    flow = _pooled(problem, design.supplier, amounts)
    flow[:, _central(problem, design)] += (flow * design.via_central).sum(axis=1)
    flow[:, : problem.n_sources] = 0
    return flow


def _feeder(problem: TwoEchelonData, design: TwoEchelonDesign) -> Ints:
    return np.where(design.via_central, _central(problem, design), problem.source[:, None])


@dataclass(frozen=True, eq=False)
class TwoEchelonEvaluation(Evaluation):
    """The annual cost, and what is at each centre.

    Attributes
    ----------
    flow, cycle_stock, safety_stock : (K, V)
        Units a week through each centre, and units held there.
    """

    flow: Floats = field(repr=False)
    cycle_stock: Floats = field(repr=False)
    safety_stock: Floats = field(repr=False)
    problem: TwoEchelonData = field(repr=False)
    design: TwoEchelonDesign = field(repr=False)

    def details(self) -> dict[str, Table]:
        problem, design, opened = self.problem, self.design, np.flatnonzero(self.design.open)
        places, products, customers = (
            np.array(getattr(problem, f"{n}_ids")) for n in ("location", "product", "customer")
        )
        (k, i), (stocked, centre) = problem.demands, np.nonzero(self.flow)
        supplier, amounts = design.supplier[k, i], {"weekly_flow": self.flow}
        amounts |= {"cycle_stock": self.cycle_stock, "safety_stock": self.safety_stock}
        tables: dict[str, dict[str, Any]] = {
            "centres": {
                "centre": places[opened],
                "kind": np.where(problem.is_central[opened], "central", "regional"),
                "customers": [len(set(i[supplier == j].tolist())) for j in opened],
                "products": (self.flow[:, opened] > 0).sum(axis=0),
                "via_central": design.via_central[:, opened].sum(axis=0),
            }
            | {name: values[:, opened].sum(axis=0) for name, values in amounts.items()},
            "flows": {"product": products[stocked], "from": places[_feeder(problem, design)[stocked, centre]]}
            | {"to": places[centre], "weekly_flow": self.flow[stocked, centre]},
            "suppliers": {"product": products[k], "customer": customers[i], "supplier": places[supplier]}
            | {"weekly_flow": problem.mean[k, i]},
            "stocks": {"centre": places[centre], "product": products[stocked]}
            | {name: amounts[name][stocked, centre] for name in ("cycle_stock", "safety_stock")},
        }
        return plain(**tables)


def _penalty(problem: TwoEchelonData, time: Floats) -> float:
    """(5.14) to (5.17), from the delivery time of each demand."""
    k, i = problem.demands
    if problem.penalty_per == "product":
        return float(
            dot(problem.lead_time_penalty[k, i], (time - problem.lead_time_target[k, i]).clip(min=0))
        )
    weights = problem.mean[k, i] / problem.mean.sum(axis=0)[i]
    usual = np.bincount(i, weights * time, problem.shape[2])
    return float(problem.lead_time_penalty @ (usual - problem.lead_time_target).clip(min=0))


def costs(problem: TwoEchelonData, design: TwoEchelonDesign) -> TwoEchelonEvaluation:
    """The annual cost of an adopted design."""
    mean, variance = (_through(problem, design, amounts) for amounts in (problem.mean, problem.variance))
    (k, j), cycle, safety = np.nonzero(mean), np.zeros(mean.shape), np.zeros(mean.shape)
    u = _feeder(problem, design)[k, j]
    cycle[k, j] = np.maximum(problem.reorder_interval[k, j] * mean[k, j], problem.min_order[k, u]) / 2
    safety[k, j] = problem.z[k] * np.sqrt(
        variance[k, j] * (problem.transfer_time[u, j] + problem.review_period[j])
    )
    product, customer = problem.demands
    supplier = design.supplier[product, customer]
    outbound = dot(problem.lines[product, customer], problem.handling_cost[product, supplier])
    parts = {
        "fixed": problem.fixed_cost[design.open].sum(),
        "delivery": problem.delivery_cost[product, supplier, customer].sum(),
        "transfer": problem.weeks * dot(mean[k, j], problem.transfer_cost[k, u, j]),
        "handling": problem.weeks
        * (outbound + dot(problem.replenishment_lines[k, j], problem.handling_cost[k, u])),
        "cycle_stock": problem.holding_cost @ cycle.sum(axis=1),
        "safety_stock": problem.holding_cost @ safety.sum(axis=1),
        "penalty": _penalty(problem, problem.delivery_time[supplier, customer]),
    }
    return TwoEchelonEvaluation(
        {name: float(v) for name, v in parts.items()}, mean, cycle, safety, problem, design
    )
