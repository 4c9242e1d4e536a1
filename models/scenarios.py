"""Scenarios from what you have: cases of growth, the loss of each site in turn, and an order history.

Each function returns a new problem. One that has scenarios already gets each case in each of them, as if the
two were independent.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models.arrays import Floats, Ints, check_nonnegative, check_whole, marked, numbers, shaped
from netdesign.models.errors import InputError, unknown
from netdesign.models.limits import check_probability, label
from netdesign.models.risk_pooling import RiskPoolingProblem
from netdesign.models.risk_pooling.lane_costs import require_room
from netdesign.models.supply_network import SupplyNetworkProblem
from netdesign.models.supply_network.scenarios import in_scenarios

__all__ = ["from_history", "growth", "site_losses"]

UNNAMED = (("0",), ("",))
"""The ids of a problem that names no scenario."""


def _demand(problem: Any) -> tuple[Floats, Floats]:
    """The means and variances, each by scenario, period, customer and product."""
    if isinstance(problem, SupplyNetworkProblem):
        return problem.arrays.demand.mean.swapaxes(0, 1), problem.arrays.demand.variance.swapaxes(0, 1)
    if not isinstance(problem, RiskPoolingProblem):
        raise InputError(
            f"scenarios are made for risk pooling and supply networks, not {type(problem).__name__}"
        )
    return problem.mean[:, None, :, None], problem.variance[:, None, :, None]


def _crossed(problem: Any, names: Sequence[str], chances: Floats, **changes: Any) -> Any:
    """Each of the problem's scenarios in each of these cases in turn. `changes` are in that order."""
    own, source = problem.scenario_ids, np.arange(len(problem.scenario_ids)).repeat(len(names))
    ids = names if own in UNNAMED else [f"{first}, {name}" for first in own for name in names]
    probability = np.outer(problem.chances, chances).ravel()
    probability /= probability.sum()
    if isinstance(problem, SupplyNetworkProblem):
        return in_scenarios(problem, source, probability, None, ids, **changes)
    changes |= {name: changes[name][:, 0, :, 0] for name in ("mean", "variance") if name in changes}
    made = problem.in_scenarios(source, probability=probability, scenario_ids=ids, **changes)
    # Its parameters still describe it, unless they or the lanes differ by scenario.
    same = "unit_cost" not in changes and len(own) == 1
    defaults = {name: value for name, value in problem.defaults.items() if name != "probability"}
    distances = problem.distances.in_scenarios(source)
    return made.altered(origin=problem.origin if same else None, defaults=defaults, distances=distances)


def growth(
    problem: Any,
    factors: Mapping[str, float] | ArrayLike,
    probability: ArrayLike | None = None,
    customers: ArrayLike | None = None,
) -> Any:
    """A case for each factor on demand. Variances grow by its square.

    Parameters
    ----------
    factors
        Such as ``[0.9, 1, 1.25]``, or by the cases' names.
    probability
        Of each case. Equal if left out.
    customers
        The region that grows, as ids, positions or a mask. All if left out.

    >>> growth(RiskPoolingProblem(5, 1, [10, 20]), [1, 1.5], customers=[1]).mean.tolist()
    [[10.0, 20.0], [10.0, 30.0]]
    """
    mean, variance = _demand(problem)
    if isinstance(factors, Mapping):
        names, values = list(map(str, factors)), numbers("factors", list(factors.values()))
    else:
        values = numbers("factors", factors).ravel()
        names = [f"demand {100 * (factor - 1):+.6g}%" for factor in values]
    if not names or len(set(names)) < len(names):
        raise InputError(f"factors is {factors!r}; give one or more, and each once, such as [0.9, 1, 1.25]")
    chances = numbers("probability", 1 / len(names) if probability is None else probability)
    check_probability(chances := shaped("probability", chances, (len(names),), "factors,"))
    region = marked("customers", True if customers is None else customers, problem.customer_ids, "customer")
    if not region.any():
        raise InputError("customers names no one, so no demand would grow")
    scale = np.tile(np.where(region, values[:, None], 1.0), (len(mean), 1))[:, None, :, None]
    mean, variance = (each.repeat(len(names), axis=0) for each in (mean, variance))
    return _crossed(problem, names, chances, mean=mean * scale, variance=variance * scale**2)


def site_losses(
    problem: RiskPoolingProblem, chance: float | None = None, sites: ArrayLike | None = None
) -> RiskPoolingProblem:
    """A case in which no site is lost, and one for each site, in which it is paid for and serves no one.

    Parameters
    ----------
    chance
        Of each site's loss. If left out, all cases are equally likely.
    sites
        Those that can be lost, as ids, positions or a mask. If left out, all that are not forced closed.

    >>> site_losses(RiskPoolingProblem([5, 6], 1, [10], site_ids=["York", "Hull"]), 0.1).scenario_ids
    ('no loss', 'without York', 'without Hull')
    """
    if not isinstance(problem, RiskPoolingProblem):
        raise InputError(
            "a site can be lost in a scenario only in risk pooling, whose lanes vary by scenario"
        )
    for name in (name for name in ("self_service", "shared_assignment") if getattr(problem, name)):
        raise InputError(
            f"under {name}, a site that is lost in any scenario could serve in none; turn it off"
        )
    P, J, n = problem.shape
    lost = np.flatnonzero(
        ~problem.forced_closed if sites is None else marked("sites", sites, problem.site_ids, "site")
    )
    check_nonnegative(
        "the chance of a site's loss", chance := 1 / (len(lost) + 1) if chance is None else chance
    )
    if chance * len(lost) > 1 + 1e-12:
        raise InputError(
            f"a chance of {chance:g} for the loss of each of {len(lost):,} sites adds up to over 1, and only "
            f"one is lost at a time; give {1 / len(lost):.3g} at most"
        )
    require_room(P * (len(lost) + 1) * J * n)
    unit = np.array([problem.lanes.block(p) for p in range(P)])[:, None].repeat(len(lost) + 1, axis=1)
    unit[:, 1 + np.arange(len(lost)), lost] = np.inf
    names = ["no loss", *(f"without {problem.site_ids[j]}" for j in lost)]
    chances = np.append(max(1 - chance * len(lost), 0.0), np.full(len(lost), chance))
    made: RiskPoolingProblem = _crossed(problem, names, chances, unit_cost=unit.reshape(-1, J, n))
    return made


def _positions(orders: Any, column: str, ids: Sequence[str]) -> Ints:
    known = {name: k for k, name in enumerate(ids)}
    cells = [label(cell) or "" for cell in orders[column]]
    for row, cell in enumerate(cells):
        if cell not in known:
            raise InputError(f"orders, row {row + 1}: {unknown(column, cell, ids)}")
    return np.array([known[cell] for cell in cells], np.int64)


def from_history(problem: Any, orders: Any, length: int = 1, count: int | None = None, seed: int = 0) -> Any:
    """Each stretch of an order history as an equally likely scenario, in place of the problem's demand.

    Parameters
    ----------
    orders
        A data frame or a dict of the columns `customer`, `period` and `quantity`, and `product` if the
        problem has several. The periods are those that occur, in rising order, each as long as the problem's.
    length
        The periods in a stretch; those left over at the start are not used. A scenario has their mean, and
        their sample variance. With one period it keeps the problem's variance.
    count, seed
        Draw so many stretches at random, each once. All if left out.

    >>> orders = {"customer": ["a", "b", "a"], "period": ["May", "May", "Sep"], "quantity": [4, 2, 9]}
    >>> from_history(RiskPoolingProblem(5, 1, [1, 1], customer_ids=["a", "b"]), orders).mean.tolist()
    [[4.0, 2.0], [9.0, 0.0]]
    """
    customers, products = _demand(problem)[0].shape[2:]
    for name in ("customer", "period", "quantity", *["product"] * (products > 1)):
        if name not in orders or len(orders[name]) != len(orders["customer"]):
            raise InputError(f"orders needs a column {name!r}, with a cell in each row")
    if "product" in orders and products > 1:
        product = _positions(orders, "product", problem.product_ids)
    else:
        product = np.zeros(len(orders["customer"]), np.int64)
    try:
        periods = sorted(set(orders["period"]))
    except TypeError:
        raise InputError("orders: the periods must all be numbers, all dates or all texts") from None
    names, totals = [label(each) or "" for each in periods], np.zeros((len(periods), customers, products))
    if "" in names:
        raise InputError("orders: a row has no period")
    where = _positions(orders, "period", names), _positions(orders, "customer", problem.customer_ids), product
    np.add.at(totals, where, numbers("quantity", list(orders["quantity"])))
    return from_periods(problem, names, totals, length, count, seed)


def from_periods(
    problem: Any, names: Sequence[str], totals: Floats, length: int, count: int | None, seed: int
) -> Any:
    """`from_history`, for the `totals` by period, customer and product."""
    variance = _demand(problem)[1]
    if variance.shape[:2] != (1, 1):
        raise InputError(
            "a history replaces the demand, so the problem must have one scenario and one period"
        )
    check_whole("the length of a stretch", length, 1)
    check_whole("seed", seed, 0)
    starts = np.arange(len(names) % length, len(names), length)
    check_whole("the number of stretches", count := len(starts) or 1 if count is None else count, 1)
    if count > len(starts):
        raise InputError(
            f"the history has {len(names):,} periods, which make {len(starts):,} stretches of {length}, "
            f"and not {count:,}"
        )
    starts = np.sort(np.random.default_rng(seed).choice(starts, count, replace=False))
    stretches = totals[starts[:, None] + np.arange(length)]
    ids = [names[k] + f" to {names[k + length - 1]}" * (length > 1) for k in starts.tolist()]
    variance = stretches.var(axis=1, ddof=1, keepdims=True) if length > 1 else variance.repeat(count, axis=0)
    chances = np.full(count, 1 / count)
    return _crossed(problem, ids, chances, mean=stretches.mean(axis=1, keepdims=True), variance=variance)
