"""What a design earns on a sample of demand: the paper's Figure 5, and its measures (26) to (28)."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models.arrays import Floats, Ints, check_whole, dot
from netdesign.models.cores import cores
from netdesign.models.errors import InputError, TooLargeError
from netdesign.models.protocols import Evaluation, Table, plain
from netdesign.models.result import Progress
from netdesign.models.transport import DepotDesign, LocationTransportProblem
from netdesign.models.wording import amount
from netdesign.operations.transport.charges import (
    FIT,
    LTL,
    Rates,
    fill_cheaply,
    fill_trucks,
)
from netdesign.operations.transport.days import Shipments
from netdesign.operations.transport.sample import Sample, check_routing

MODES = ("full_truck", "single_stop", "multi_stop", "ltl")

FRESH_SCENARIOS = 100
"""The paper's M."""

COMPARED_DAYS = 120
"""The most days that are routed again to compare the two rules for full trucks."""


def fresh_seed(seed: int) -> np.random.SeedSequence:
    """For the scenarios that judge a design. No solver draws its own from this."""
    check_whole("seed", seed, 0)
    return np.random.SeedSequence(seed, spawn_key=(0,))


class Route(NamedTuple):
    """One truck, or one LTL shipment."""

    depot: str
    mode: str
    """One of "full_truck", "single_stop", "multi_stop" and "ltl"."""
    truck: int | None
    """The position of its type in the tariff."""
    stops: tuple[str, ...]
    loads: tuple[float, ...]
    miles: float
    cost: float


class Ledger(NamedTuple):
    """Every order of a sample, and how it was shipped."""

    day: Ints
    """Counted through all scenarios."""
    point: Ints
    amount: Floats
    rest: Floats
    full_charge: Floats
    partial: Ints
    """The order behind each entry of `shipments`."""
    shipments: Shipments


@dataclass(frozen=True, eq=False)
class DepotEvaluation(Evaluation):
    """`objective` is the expected profit (26), and `costs` its parts: the revenue, and each cost negated.

    Attributes
    ----------
    profits : (m,)
        Of each scenario.
    inexact_days, depot_days
        How many days of open depots were routed without a proof, out of how many. Where any were, the
        true profit may be higher.
    slack
        By how much at most, or inf if nothing bounds those days.
    advice
        What the cheapest mix of full trucks would save, if the tariff has the other rule and that is dearer.
    """

    profits: Floats = field(repr=False)
    inexact_days: int
    depot_days: int
    problem: LocationTransportProblem = field(repr=False)
    design: DepotDesign = field(repr=False)
    ledger: Ledger = field(repr=False)
    slack: float = np.inf
    advice: str = field(default="", repr=False)

    @property
    def bound(self) -> float | None:
        """No routing of this design earns more on these scenarios. None if the savings heuristic was all."""
        slack = self.slack if self.inexact_days else 0.0
        return self.objective + slack if slack < np.inf else None

    @property
    def gap(self) -> float | None:
        """From the objective to `bound`, as a share of the objective."""
        return Progress(0.0, "done", self.objective, self.bound).gap

    @property
    def caveat(self) -> str:
        """What to tell the user about the inexact days and the full trucks, if anything."""
        if not self.inexact_days:
            return self.advice
        text = f"{self.inexact_days:,} of {self.depot_days:,} depot-days had no proven routing"
        most = "" if self.gap is None else f", by at most {amount(self.slack)} ({100 * self.gap:.3g}%)"
        return "; ".join(filter(None, [f"{text}, so the profit may be higher{most}", self.advice]))

    @property
    def semi_deviation(self) -> float:
        """(27): the mean shortfall of a scenario's profit below the expected one."""
        return float((self.profits.mean() - self.profits).clip(min=0).mean())

    @property
    def backup_distance(self) -> float | None:
        """(28): miles to the nearest other open depot, weighted by demand. None if a point has none."""
        others = np.where(self.design.open[:, None], self.problem.depot_miles, np.inf)
        others[self.design.assignment, np.arange(others.shape[1])] = np.inf
        miles, ledger = others.min(axis=0), self.ledger
        if np.isinf(miles).any():
            return None
        return float(dot(miles[ledger.point], ledger.amount) / (ledger.amount.sum() or 1))

    def details(self) -> dict[str, Table]:
        """What each point gets over the horizon, on average."""
        ledger, design, count = self.ledger, self.design, len(self.design.assignment)
        amounts = {"demand": ledger.amount, "in_full_trucks": ledger.amount - ledger.rest}
        return plain(
            flows={"depot": np.array(design.depot_ids)[design.assignment], "point": design.point_ids}
            | {"miles": self.problem.depot_miles[design.assignment, np.arange(count)]}
            | {
                name: np.bincount(ledger.point, each, count) / len(self.profits)
                for name, each in amounts.items()
            }
        )

    def measures(self) -> dict[str, float | None]:
        names = (
            "semi_deviation",
            "backup_distance",
            "inexact_days",
            *["bound", "gap"] * bool(self.inexact_days),
        )
        return {"scenarios": len(self.profits)} | {name: getattr(self, name) for name in names}

    def routes(self, scenario: int = 0, day: int = 0) -> list[Route]:
        """Everything that leaves the depots on one day. Both count from 0."""
        for name, value, count in (
            ("scenario", scenario, len(self.profits)),
            ("day", day, self.problem.days),
        ):
            check_whole(name, value, 0)
            if value >= count:
                raise InputError(f"{name} is {value}; they count from 0 to {count - 1}")
        ledger, today = self.ledger, scenario * self.problem.days + day
        found = [route for k in np.flatnonzero(ledger.day == today) for route in self._full_trucks(int(k))]
        shipments, remainders = ledger.shipments, np.flatnonzero(ledger.day[ledger.partial] == today)
        for lead in np.unique(shipments.lead[remainders]):
            members = remainders[shipments.lead[remainders] == lead]
            orders, truck = ledger.partial[members[shipments.stop[members].argsort()]], shipments.truck[lead]
            mode = "ltl" if truck == LTL else "single_stop" if len(orders) == 1 else "multi_stop"
            found.append(self._route(mode, truck, orders, ledger.rest[orders], shipments.charge[lead]))
        return sorted(found, key=lambda route: self.design.depot_ids.index(route.depot))

    def _full_trucks(self, order: int) -> list[Route]:
        point, rates = self.ledger.point[order], Rates.of(self.problem.tariff)
        miles = self.problem.depot_miles[self.design.assignment[point], point]
        trucks, counts = rates.trucks, np.empty((2, len(rates.trucks)), np.int64)
        if self.problem.tariff.mixes_by_cost:
            fill_cheaply(rates, self.ledger.amount[order], miles, counts)
        else:
            fill_trucks(trucks, self.ledger.amount[order], miles, counts)
        charges = np.maximum(trucks.rate * miles, trucks.minimum)
        types = np.repeat(np.arange(len(trucks)), counts[0]).tolist()
        return [self._route("full_truck", v, [order], trucks.capacity[[v]], charges[v]) for v in types]

    def _route(self, mode: str, truck: int, orders: Any, loads: Floats, charge: float) -> Route:
        problem, points = self.problem, self.ledger.point[orders]
        depot = self.design.assignment[points[0]]
        return Route(
            problem.depot_ids[depot],
            mode,
            None if truck == LTL else int(truck),
            tuple(problem.point_ids[point] for point in points),
            tuple(loads.tolist()),
            float(sum(problem.miles[leg] for leg in pairwise((depot, *points + problem.shape[0])))),
            float(charge),
        )


def operate(sample: Sample, design: DepotDesign) -> DepotEvaluation:
    """Run an adopted design through every day of a sample."""
    problem, assignment = sample.problem, design.assignment
    sample = sample.under(assignment)
    shipments, depot = Shipments.empty(len(sample.partial)), assignment[sample.point]
    _, slack = sample.route_and_bound(assignment, np.flatnonzero(design.open).tolist(), None, shipments)
    full_charge = sample.full_trucks(sample.miles[depot, sample.point])[1]

    scenario = sample.day // (sample.days // sample.scenarios)
    leads = np.flatnonzero(shipments.stop == 0)
    alone = np.bincount(shipments.lead, minlength=len(shipments.lead))[leads] == 1
    mode = np.where(shipments.truck[leads] == LTL, 2, np.where(alone, 0, 1))
    cells, m = mode * sample.scenarios + scenario[sample.partial[leads]], sample.scenarios
    flows = [
        problem.price[sample.point] * sample.amount,
        -problem.unit_value[depot] * sample.amount,
        -full_charge,
    ]
    parts = (sample.weight * m) * np.vstack(
        [
            *(np.bincount(scenario, flow, m) for flow in flows),
            np.bincount(cells, -shipments.charge[leads], 3 * m).reshape(3, m),
        ]
    )
    fixed = float(problem.fixed_cost[design.open].sum())
    costs = dict(zip(("revenue", "goods", *MODES), parts.mean(axis=1).tolist(), strict=True)) | {
        "fixed": 0 - fixed
    }
    ledger = Ledger(
        sample.day, sample.point, sample.amount, sample.rest, full_charge, sample.partial, shipments
    )
    profits, most = parts.sum(axis=0) - fixed, sample.weight * float(slack.sum())
    return DepotEvaluation(costs, profits, int((slack > 0).sum()), slack.size, problem, design, ledger, most)


def could_mix_cheaper(problem: LocationTransportProblem) -> bool:
    return len(problem.tariff.trucks) > 1 and not problem.tariff.mixes_by_cost


def advice_on_full_trucks(sample: Sample, design: DepotDesign) -> str:
    """Point to the cheapest mix of full trucks, if it would save this design freight."""
    if not could_mix_cheaper(problem := sample.problem):
        return ""
    try:
        other = sample.with_tariff(replace(problem.tariff, full_trucks="cheapest"))
    except TooLargeError:
        return ""
    rest = other.full_trucks(sample.miles[design.assignment[sample.point], sample.point])[0]
    days = np.unique(sample.day[abs(rest - sample.rest) > (FIT - 1) * sample.amount])
    if not len(shown := days[:COMPARED_DAYS]):
        return ""
    runs = (
        operate(each.on_days(shown, 1).changed(routing=sample.routing), design) for each in (sample, other)
    )
    now, then = (-sum(found.costs[mode] for mode in MODES) for found in runs)
    if now <= then * FIT:
        return ""
    saved = "about " * (len(shown) < len(days)) + amount((now - then) * len(days) / sample.days)
    return (
        "full trucks take the mix that carries most of an order, whatever it costs; "
        f'full_trucks="cheapest" would save this design {saved} in freight'
    )


def evaluate(
    problem: LocationTransportProblem,
    design: Any,
    *,
    demand: ArrayLike | None = None,
    scenarios: int | None = None,
    seed: int = 0,
    routing: str = "exact",
    threads: int | None = None,
) -> DepotEvaluation:
    """Ship every order of a sample under a design.

    Parameters
    ----------
    demand : (m, days, P)
        If left out, `scenarios` fresh ones (100) are drawn from `seed`.
    routing
        "exact" proves each depot's day, or else bounds it. "savings" only runs the paper's heuristic.
    """
    check_routing(routing)
    check_whole("threads", 1 if threads is None else threads, 1)
    adopted = problem.adopt(design)
    if demand is None:
        check_whole("scenarios", 1 if scenarios is None else scenarios, 1)
        demand = problem.sample(scenarios or FRESH_SCENARIOS, fresh_seed(seed))
    elif scenarios is not None:
        raise InputError("give demand or scenarios, not both")
    with ThreadPoolExecutor(threads or cores()) as workers:
        sample = Sample.of(problem, demand, workers).changed(routing=routing)
        return replace(operate(sample, adopted), advice=advice_on_full_trucks(sample, adopted))
