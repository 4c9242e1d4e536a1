"""How well a network of lanes holds up when things change: the studies of Hendriks et al., for any problem.

Each study returns a table, as columns by name. A `solver` is a lane solver, `LinkSearch` by default.
An `executor` is that of `netdesign.compare`, and does not change the table.
"""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from netdesign.engines.parallel.executors import Tasks
from netdesign.engines.solver import Solver
from netdesign.heuristics.lanes.search import LinkSearch
from netdesign.models.arrays import check_nonnegative, check_whole
from netdesign.models.errors import InputError, unknown
from netdesign.models.lanes import LaneProblem
from netdesign.models.lanes.series import resample, with_early_peak
from netdesign.models.protocols import Table
from netdesign.models.result import Result
from netdesign.operations.lanes.simulation import UnsolvedDayWarning, simulate

CHANGES: dict[str, dict[str, Any]] = {
    "none": {},
    "variances": {"other_variances": True},
    "normal": {"distribution": "normal"},
    "gamma": {"distribution": "gamma"},
    "sinusoid": {"distribution": "sinusoid"},
    "means": {"other_means": True},
}
"""What `resampled` can change, as arguments of `resample`."""


class Ratios(NamedTuple):
    """Hendriks et al.'s (7)."""

    cost: float
    """ε_c: the cost over the full network's."""
    links: float
    """ε_L: the number of links over the fewest that connect every node."""


def _links(problem: LaneProblem, design: Any) -> Any:
    return problem.adopt(design.design if isinstance(design, Result) else design).links


def _ratio(cost: float, full: float) -> float:
    return cost / full if full else np.inf if cost else 1.0


def _table(rows: Iterable[Mapping[str, Any]]) -> Table:
    listed = list(rows)
    return {name: [row[name] for row in listed] for name in (listed[0] if listed else ())}


def _each(
    function: Callable[..., Any], problem: LaneProblem, cases: Sequence[tuple[Any, ...]], executor: Any
) -> list[Any]:
    """``function(problem, threads, *case)`` for every case."""
    with Tasks(executor) as tasks:
        return tasks.map(function, ((problem, tasks.threads, *case) for case in cases), len(cases))


def _seeds(samples: int, seed: int, change: str) -> list[int]:
    """Of fresh series, which are never those that a solver with the same seed draws."""
    check_whole("samples", samples, 1)
    check_whole("seed", seed, 0)
    if change not in CHANGES:
        raise InputError(unknown("change", change, CHANGES))
    seeds: list[int] = np.random.SeedSequence(seed, spawn_key=(1,)).generate_state(samples).tolist()
    return seeds


def _cost_ratios(problem: LaneProblem, threads: int | None, designs: Iterable[Any]) -> list[float]:
    full = simulate(problem, threads=threads).cost
    return [_ratio(simulate(problem, links, threads=threads).cost, full) for links in designs]


def _fresh_ratios(problem: LaneProblem, threads: int, designs: Any, seed: int, change: str) -> list[float]:
    return _cost_ratios(resample(problem, seed, **CHANGES[change]), threads, designs)


def ratios(problem: LaneProblem, design: Any) -> Ratios:
    """ε_c and ε_L of a design, a result or an array of links."""
    links = _links(problem, design)
    return Ratios(_cost_ratios(problem, None, [links])[0], int(links.sum()) / problem.candidates.fewest)


def resampled(
    problem: LaneProblem,
    design: Any,
    samples: int = 20,
    seed: int = 0,
    changes: Iterable[str] = tuple(CHANGES),
    executor: Any = None,
) -> Table:
    """ε_c on new series, under each of `CHANGES` that is named."""
    links, named = [_links(problem, design)], [changes] if isinstance(changes, str) else changes
    cases = [(links, each, change) for change in named for each in _seeds(samples, seed, change)]
    found = _each(_fresh_ratios, problem, cases, executor)
    return _table(
        {"change": cases[k][2], "sample": k % samples, "cost_ratio": r} for k, [r] in enumerate(found)
    )


def compared(
    problem: LaneProblem,
    designs: Mapping[str, Any],
    samples: int = 20,
    seed: int = 0,
    change: str = "none",
    executor: Any = None,
) -> Table:
    """ε_c of several named designs, all on the same new series."""
    links, fewest = [_links(problem, design) for design in designs.values()], problem.candidates.fewest
    cases = [(links, each, change) for each in _seeds(samples, seed, change)]
    return _table(
        {"design": name, "links": size, "link_ratio": size / fewest, "sample": k, "cost_ratio": ratio}
        for k, found in enumerate(_each(_fresh_ratios, problem, cases, executor))
        for name, size, ratio in zip(designs, (int(each.sum()) for each in links), found, strict=True)
    )


def means_against_series(
    problem: LaneProblem, solver: Solver | None = None, samples: int = 20, seed: int = 0, executor: Any = None
) -> Table:
    """Design from the means, from them with an early demand peak, and from the series; then `compared`.

    The new series have other variances.
    """
    means = resample(problem, spread=0)
    sources = {"means": means, "means with peak": with_early_peak(means), "series": problem}
    with Tasks(executor) as tasks:
        found = tasks.map(_designed, ((each, tasks.threads, solver, seed) for each in sources.values()), 3)
    return compared(problem, dict(zip(sources, found, strict=True)), samples, seed, "variances", executor)


def _designed(problem: LaneProblem, threads: int, solver: Solver | None, seed: int) -> Any:
    return (solver or LinkSearch()).solve(problem, seed=seed, threads=threads).design


def _truck_row(problem: LaneProblem, threads: int, links: Any, seed: int | None) -> dict[str, Any]:
    other = problem if seed is None else resample(problem, seed, **CHANGES["variances"])
    with warnings.catch_warnings(action="ignore", category=UnsolvedDayWarning):
        few, full = (
            simulate(other.changed(whole_trucks=True), each, threads=threads) for each in (links, None)
        )
    return {
        "linear": _cost_ratios(other.changed(whole_trucks=False), threads, [links])[0],
        "whole_trucks": _ratio(few.cost, full.cost),
        "unsolved_days": len(few.unsolved_days) + len(full.unsolved_days),
        "worst_gap": float(max(few.gaps.max(), full.gaps.max())),
    }


def with_whole_trucks(
    problem: LaneProblem, design: Any, samples: int = 0, seed: int = 0, executor: Any = None
) -> Table:
    """ε_c with linear costs and with whole trucks: on the own series, then on some with other variances."""
    links, seeds = _links(problem, design), _seeds(samples, seed, "variances") if samples else []
    found = _each(_truck_row, problem, [(links, each) for each in (None, *seeds)], executor)
    return _table({"sample": k, **row} for k, row in enumerate(found))


def _redesigned(problem: LaneProblem, threads: int, solver: Any, changes: dict[str, Any]) -> dict[str, Any]:
    other, (S, W, _) = problem.changed(**changes), problem.counts
    links = _designed(other, threads, solver, 0).links
    parts = {f"full_{name}": cost for name, cost in simulate(other, threads=threads).costs.items()}
    return {"links": int(links.sum()), "direct_links": int(links[:S, S + W :].sum()), **parts}


def _scaled(
    problem: LaneProblem, name: str, values: Iterable[float], solver: Any, executor: Any, **base: Any
) -> Table:
    """Design anew with an argument of the problem set to each multiple of its `base`."""
    listed = list(values)
    for value in listed:
        check_nonnegative(name, value)
    cases = [(solver, {key: value * array for key, array in base.items()}) for value in listed]
    found = _each(_redesigned, problem, cases, executor)
    return _table({name: value, **row} for value, row in zip(listed, found, strict=True))


def initial_inventory(
    problem: LaneProblem,
    shares: Iterable[float] = (0, 0.01, 0.025),
    solver: Solver | None = None,
    executor: Any = None,
) -> Table:
    """The design and the full network's costs when the warehouses start with a share of all demand."""
    if not (warehouses := problem.counts[1]):
        raise InputError("the problem has no warehouse to hold an initial inventory")
    each = problem.demand.sum(axis=(0, 2))[:, None] / warehouses
    return _scaled(problem, "share", shares, solver, executor, initial_inventory=each)


def backlog_cost(
    problem: LaneProblem,
    factors: Iterable[float] = (1e-4, 1),
    solver: Solver | None = None,
    executor: Any = None,
) -> Table:
    """The design and the full network's costs when every backlog cost is multiplied by a factor."""
    return _scaled(problem, "factor", factors, solver, executor, backlog_cost=problem.backlog_cost)
