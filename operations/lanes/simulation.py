"""`simulate`, its record, and the simulator that takes one day at a time."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netdesign.engines.backend import check_backend
from netdesign.engines.run import SMALLEST_GAP, Run
from netdesign.models.arrays import (
    Floats,
    Ints,
    check_nonnegative,
    check_whole,
    numbers,
    require_memory,
    shaped,
)
from netdesign.models.errors import InputError, unknown
from netdesign.models.lanes import LaneProblem
from netdesign.models.lanes.prohibitive import screened
from netdesign.models.protocols import Evaluation, Table, plain
from netdesign.operations.lanes.operator import Operator, Outcome
from netdesign.operations.lanes.trucks import trucks_for

METHODS = ("network", "piqp")


class UnsolvedDayWarning(UserWarning):
    """With whole trucks, a MIP's plan was carried out before it was proven to be within `day_gap`."""


def unsolved_days(problem: LaneProblem, gaps: Floats) -> list[int]:
    days: list[int] = np.flatnonzero(gaps > max(problem.day_gap, SMALLEST_GAP)).tolist()
    return days


def shortfall(problem: LaneProblem, gaps: Floats) -> str:
    """Say which days missed their tolerance; empty if none did."""
    if not (days := unsolved_days(problem, gaps)):
        return ""
    if problem.rounds_trucks:
        return (
            f"{len(days)} of {len(gaps)} days were not proven, as their trucks come from rounding; the worst "
            f"is day {problem.day_ids[gaps.argmax()]!r}, within {gaps.max():.2g} of the linear bound"
        )
    return (
        f"{len(days)} of {len(gaps)} days were not solved to day_gap {problem.day_gap:g}, the worst "
        f"being day {problem.day_ids[gaps.argmax()]!r} at {gaps.max():.2g}; allow more day_nodes or time"
    )


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Evaluation):
    """What happened on T days. `costs` has the parts transport, holding and backlog.

    Attributes
    ----------
    pairs : (links, 2)
        The nodes of each link.
    shipments : (T, K, links)
    inventory, backlog : (T, K, W), (T, K, D)
        At the end of each day.
    usage : (N, N)
        Each link's mean daily flow, with products weighted by their backlog cost: Hendriks et al.'s (6).
    gaps : (T,)
        The relative gap to which each day's window was solved. Zero with linear costs.
    piqp_solves
        Windows of one product that PIQP solved.
    """

    problem: LaneProblem
    pairs: Ints
    shipments: Floats
    inventory: Floats
    backlog: Floats
    usage: Floats
    gaps: Floats
    piqp_solves: int

    @property
    def cost(self) -> float:
        return self.objective

    def __repr__(self) -> str:
        return f"<Simulation: {len(self.pairs)} links, {len(self.gaps)} days, cost {self.cost:.8g}>"

    @cached_property
    def flows(self) -> Floats:
        """(T, K, N, N) the shipments, from the node of one axis to that of the next."""
        shape = (*self.shipments.shape[:2], *self.usage.shape)
        require_memory(8 * np.prod(shape, dtype=float), "the array of flows", "read `shipments` instead")
        flows = np.zeros(shape)
        flows[:, :, self.pairs[:, 0], self.pairs[:, 1]] = self.shipments
        return flows

    @property
    def trucks(self) -> Floats:
        """(T, links)."""
        load, capacity = self.shipments.sum(axis=1), self.problem.truck_capacity
        return trucks_for(load, capacity) if self.problem.whole_trucks else load / capacity

    @property
    def unsolved_days(self) -> list[int]:
        """The days whose gap is above the problem's `day_gap`."""
        return unsolved_days(self.problem, self.gaps)

    def details(self) -> dict[str, Table]:
        """Each link's total of each product, and each warehouse's mean and peak stock."""
        problem, totals = self.problem, self.shipments.sum(axis=0)
        nodes, products, (k, link) = (
            np.array(problem.node_ids),
            np.array(problem.product_ids),
            np.nonzero(totals),
        )
        product, warehouse = np.indices(self.inventory.shape[1:]).reshape(2, -1)
        return plain(
            flows={
                "product": products[k],
                "from": nodes[self.pairs[link, 0]],
                "to": nodes[self.pairs[link, 1]],
            }
            | {"amount": totals[k, link]},
            stocks={"warehouse": nodes[problem.counts[0] + warehouse], "product": products[product]}
            | {"mean": self.inventory.mean(axis=0).ravel(), "peak": self.inventory.max(axis=0).ravel()},
        )

    def table(self) -> Table:
        """Every shipment, by the user's ids."""
        problem, (t, k, link) = self.problem, np.nonzero(self.shipments)
        columns = {"day": (problem.day_ids, t), "product": (problem.product_ids, k)}
        columns |= {
            "from": (problem.node_ids, self.pairs[link, 0]),
            "to": (problem.node_ids, self.pairs[link, 1]),
        }
        names: Table = {name: [ids[m] for m in index] for name, (ids, index) in columns.items()}
        return names | {"amount": self.shipments[t, k, link].tolist()}


def recorded(problem: LaneProblem, outcome: Outcome, piqp_solves: int = 0) -> Simulation:
    """Lay out a run that was made from the first day, with no warm start."""
    candidates, mask = problem.candidates, outcome.mask
    pairs = np.column_stack([candidates.origin[mask], candidates.destination[mask]])
    usage = np.zeros(problem.link_cost.shape)
    usage[candidates.origin, candidates.destination] = outcome.usage
    shipped = np.stack([product.trajectory.shipped for product in outcome.products], axis=1)
    backlog = np.stack([product.trajectory.backlog[1:] for product in outcome.products], axis=1)
    record = pairs, shipped[..., : len(pairs)], shipped[..., len(pairs) :], backlog, usage, outcome.gaps
    return Simulation(outcome.evaluation.costs, problem, *record, piqp_solves)


def _operate(
    problem: LaneProblem, links: Any, run: Run, days: int | None = None, **options: Any
) -> tuple[Simulation, Outcome]:
    links, found = problem.adopt(links).links, screened(problem)
    # As the solvers do, so that both come to the same cost. A topology may need such a link, though.
    with suppress(InputError):
        links, problem = found.problem.adopt(links & (found.problem.link_cost < np.inf)).links, found.problem
    mask = problem.candidates.mask(links)
    with run, found.blamed():
        outcome = Operator(problem, run, hurry=True, **options).operate(mask, finish=True, days=days)
    if run.interrupted:
        raise KeyboardInterrupt
    assert outcome is not None
    # Whoever asks for rounding knows that it proves little, but not that the time ran out.
    if (run.stopped or not problem.rounds_trucks) and (text := shortfall(problem, outcome.gaps)):
        warnings.warn(text, UnsolvedDayWarning, stacklevel=3)
    return recorded(problem, outcome, run.stats["piqp_solves"]), outcome


def _check(problem: LaneProblem, backend: str) -> None:
    if not isinstance(problem, LaneProblem):
        raise InputError(f"only a LaneProblem can be simulated, not {type(problem).__name__}")
    check_backend(backend)


def simulate(
    problem: LaneProblem,
    links: Any = None,
    *,
    method: str = "network",
    backend: str = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
) -> Simulation:
    """Run a topology for all of a problem's days under the rolling horizon.

    Parameters
    ----------
    links
        An (N, N) boolean array, a design or a frontier point. None is the full network.
    method
        For linear windows. "network" is the compiled active-set method, which hands a window to PIQP if it
        cannot confirm its optimum. "piqp" hands over all.
    backend
        For whole trucks by MIP: "highs", which "auto" also means here, or "gurobi".
    time_limit
        For whole trucks. After it, days take the linear plan with its trucks rounded, and are reported.
    """
    _check(problem, backend)
    if method not in METHODS:
        raise InputError(unknown("method", method, METHODS))
    check_whole("threads", 1 if threads is None else threads, 1)
    check_nonnegative("time_limit", 0 if time_limit is None else time_limit)
    run = Run(problem, time_limit, threads=threads)
    return _operate(problem, links, run, general=method == "piqp", backend=backend)[0]


class Simulator:
    """Runs a topology a day at a time, as an operator would.

    Attributes
    ----------
    day
        The number of days done.
    inventory, backlog : (K, W), (K, D)
        At the end of the last one.
    cost
        Of all of them.
    """

    def __init__(self, problem: LaneProblem, links: Any = None, *, backend: str = "auto") -> None:
        _check(problem, backend)
        self.problem, self._design, self._backend = problem, problem.adopt(links), backend
        self.day, self.cost = 0, 0.0
        self.inventory, self.backlog = problem.initial_inventory, problem.initial_backlog
        self._on_the_way = np.zeros((0, *self.inventory.shape))

    def step(self, supply: ArrayLike | None = None, demand: ArrayLike | None = None) -> Simulation:
        """Plan and carry out today, and return that one day.

        Parameters
        ----------
        supply, demand : (days, K, S), (days, K, D)
            The latest figures for today and the days ahead, in place of the problem's. With both, the
            simulator can go on past the problem's last day.
        """
        problem, series = self.problem, {}
        for name, given in (("supply", supply), ("demand", demand)):
            own = getattr(problem, name)
            ahead = own[self.day :] if given is None else np.array(numbers(name, given), ndmin=3)
            series[name] = shaped(name, ahead, (len(ahead), *own.shape[1:]), "days, products, nodes")
        if not (days := min(problem.horizon, *map(len, series.values()))):
            raise InputError(
                f"the problem's {len(problem.supply)} days are done; give supply and demand to go on"
            )
        names = [
            problem.day_ids[t] if t < len(problem.day_ids) else f"day {t}"
            for t in range(self.day, self.day + days)
        ]
        window = problem.changed(
            **{name: values[:days] for name, values in series.items()},
            initial_inventory=self.inventory,
            initial_backlog=self.backlog,
            day_ids=names,
        )
        today, outcome = _operate(
            window, self._design, Run(window), 1, backend=self._backend, promised=self._on_the_way
        )
        self.day, self.cost = self.day + 1, self.cost + today.cost
        self.inventory, self.backlog = today.inventory[0], today.backlog[0]
        promised = np.stack([product.trajectory.arrivals[1:] for product in outcome.products], axis=1)
        promised[0] -= self.inventory
        self._on_the_way = promised[: problem.delay.max(initial=0)].clip(min=0)
        return today
