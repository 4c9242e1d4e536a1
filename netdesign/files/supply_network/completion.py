"""The flows that today's tables leave out, found at least cost."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from netdesign.api import solve
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.errors import InputError
from netdesign.models.result import Result
from netdesign.models.supply_network import SupplyNetworkDesign, SupplyNetworkProblem
from netdesign.models.supply_network.design import NO_SIZE, Shipments, texts
from netdesign.models.supply_network.matching import aligned
from netdesign.models.supply_network.tables import Columns

TIME_LIMIT = 60.0
"""Seconds, for each run. With most of the sites settled, few need as long."""

ANY_DESIGN = 1.0
"""The gap of a run that only asks whether there is one."""


class Choices(NamedTuple):
    """(T, J) each: what is settled about the sites."""

    open: Bools
    closed: Bools
    size: Ints


class Completed(NamedTuple):
    design: SupplyNetworkDesign
    proven: bool


def _without(problem: SupplyNetworkProblem, column: str, *tables: str) -> dict[str, Any]:
    """A capacity of 0 stays: it says that a site has no such product, or is of no use."""
    given = {name: getattr(problem, name) or {} for name in tables}
    return {
        name: table | {column: np.where(table[column] == 0, 0.0, np.nan)}
        for name, table in given.items()
        if column in table
    }


def _unset(problem: SupplyNetworkProblem, **defaults: Any) -> dict[str, Any]:
    return {name: value for name, value in defaults.items() if getattr(problem, name) != value}


def _unpooled(problem: SupplyNetworkProblem) -> dict[str, Any]:
    return {} if "pooling" in problem.features() else _unset(problem, single_sourcing=False)


LIMITS: tuple[Callable[[SupplyNetworkProblem], dict[str, Any]], ...] = (
    lambda p: _without(p, "capacity", "supply"),
    lambda p: _without(p, "capacity", "sites", "site_sizes"),
    lambda p: _without(p, "capacity", "handling", "transfers"),
    _unpooled,
    lambda p: _without(p, "min_throughput", "sites", "site_sizes"),
    lambda p: _unset(p, max_mean_distance=None, coverage=0.0),
    lambda p: _unset(p, budget=None),
    lambda p: _unset(p, min_open=0, max_open=None, group_limits={}),
)
"""The changes that lift each kind of limit. The first kinds are the last to be given up."""


def _within_most_limits(problem: SupplyNetworkProblem) -> Result:
    """Today's network may break limits. A kind is lifted only if it cannot be kept with those before it."""
    if (result := solve(problem, time_limit=TIME_LIMIT)).design is not None:
        return result
    if result.status != "infeasible":
        raise InputError(
            f"no flows for today's network were found within {TIME_LIMIT:g} s; give more of them"
        )

    def solved(lifted: list[Any], **limits: Any) -> Result:
        posed = problem
        for changes in lifted:
            posed = posed.changed(**changes(posed))
        return solve(posed, time_limit=TIME_LIMIT, **limits)

    lifted = [changes for changes in LIMITS if changes(problem)]
    if lifted and (result := solved(lifted, gap=ANY_DESIGN)).design is not None:
        for changes in tuple(lifted):
            fewer = [each for each in lifted if each is not changes]
            if fewer and (kept := solved(fewer, gap=ANY_DESIGN)).design is not None:
                lifted, result = fewer, kept
        return solved(lifted, start=result)
    why = result.reason or "no flows were found in time"
    raise InputError(f"today's network cannot meet the demand, even beyond its limits: {why}")


def _demand(problem: SupplyNetworkProblem, listed: Bools, customers: Any, **values: Floats) -> dict[str, Any]:
    """The changes that put (T, P, customers, K) arrays in the place of a problem's demand."""
    axes = {"period": problem.period_ids, "scenario": problem.scenario_ids, "customer": customers}
    axes["product"] = problem.product_ids
    keys = {
        name: texts(ids, where)
        for (name, ids), where in zip(axes.items(), np.nonzero(listed), strict=True)
        if ids[0]
    }
    changes: dict[str, Any] = {"demand": keys | {name: each[listed] for name, each in values.items()}}
    if problem.product_ids[0]:
        changes["products"] = {"id": problem.product_ids, "weight": problem.arrays.weight}
    if problem.scenario_ids[0]:
        changes["probability"] = dict(
            zip(problem.scenario_ids, problem.arrays.probability.tolist(), strict=True)
        )
    return changes


def _settled(problem: SupplyNetworkProblem, choices: Choices, t: int) -> dict[str, Any]:
    changes: dict[str, Any] = {"forced_open": choices.open[t], "forced_closed": choices.closed[t]}
    if problem.site_sizes is not None:
        sizes, given = problem.arrays.sizes, choices.size[t][problem.arrays.sizes.site]
        kept = np.flatnonzero((given == NO_SIZE) | (given == np.arange(len(given))))
        table: dict[str, Any] = {name: column[kept] for name, column in sizes._asdict().items()}
        changes["site_sizes"] = table | {
            "site": texts(problem.site_ids, table["site"]),
            "size": texts(problem.size_ids, kept),
        }
    return changes


def joined(*parts: Shipments) -> Shipments:
    return Shipments._make(map(np.concatenate, zip(*parts, strict=True)))


def best_with(problem: SupplyNetworkProblem, choices: Choices) -> Completed:
    """A site can be forced only for all periods, so choices that vary are met a period at a time."""
    if all((each == each[0]).all() for each in choices):
        result = _within_most_limits(problem.changed(**_settled(problem, choices, 0)))
        return Completed(aligned(problem, result.design), result.status == "optimal")
    demand, designs, proven, before = problem.arrays.demand, [], True, problem.arrays.sites.existing
    values = {name: getattr(demand, name) for name in ("mean", "variance", "unserved_cost")}
    for t in range(len(problem.period_ids)):
        listed = demand.listed & (np.arange(len(demand.listed)) == t)[:, None, None, None]
        changes = _demand(problem, listed, problem.customer_ids, **values) | _settled(problem, choices, t)
        result = _within_most_limits(problem.changed(sites=problem.sites | {"existing": before}, **changes))
        designs.append(aligned(problem, result.design))
        before, proven = designs[-1].open[t], proven and result.status == "optimal"
    opened, size = np.any([d.open for d in designs], axis=0), np.max([d.size for d in designs], axis=0)
    flows = joined(*(d.delivered for d in designs)), joined(*(d.transferred for d in designs))
    return Completed(problem.design(opened, size, *flows), proven)


def with_transfers(problem: SupplyNetworkProblem, usable: Bools) -> SupplyNetworkProblem:
    """With only these (A, K) of its transfers."""
    moves, ids = problem.arrays.transfers, problem.site_ids
    if np.array_equal(usable, np.isfinite(moves.unit_cost)):
        return problem
    (a, k), used = np.nonzero(usable), np.flatnonzero(usable.any(axis=1))
    shared: Columns = {"product": np.full(len(used), None), "capacity": moves.shared_capacity[used]}
    if problem.product_ids[0]:
        own: dict[str, Any] = {"product": texts(problem.product_ids, k), "capacity": moves.capacity[a, k]}
        table: dict[str, Any] = {name: np.append(column, own[name]) for name, column in shared.items()}
        table["unit_cost"], used = (
            np.append(np.full(len(used), np.inf), moves.unit_cost[a, k]),
            np.append(used, a),
        )
    else:
        table = shared | {"unit_cost": moves.unit_cost[used, 0]}
    ends = {"origin": texts(ids, moves.origin[used]), "destination": texts(ids, moves.destination[used])}
    return problem.changed(transfers=ends | table)


def upstream(problem: SupplyNetworkProblem, need: Floats) -> SupplyNetworkProblem:
    """The problem of bringing each site its (T, P, J, K) need. A customer of its own name stands for that."""
    ids = texts(problem.site_ids, needy := np.flatnonzero(need.any(axis=(0, 1, 3))))
    return problem.changed(
        **_demand(problem, np.ones(need[:, :, needy].shape, np.bool_), ids, mean=need[:, :, needy]),
        lanes={"site": ids, "customer": ids},
        customers=None,
        single_sourcing=False,
        throughput_cost=None,
        variance_cost=None,
        max_mean_distance=None,
        coverage=0.0,
        coverage_distance=None,
    )
