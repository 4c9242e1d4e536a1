"""How well a network of lanes holds up when things change: the studies of Hendriks et al., for any problem.

Each study returns a table, as columns by name. A `solver` is a lane solver, `LinkSearch` by default.
"""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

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


def _series(problem: LaneProblem, samples: int, seed: int, change: str) -> Iterable[LaneProblem]:
    """Fresh series, which are never those that a solver with the same seed draws."""
    check_whole("samples", samples, 1)
    check_whole("seed", seed, 0)
    if change not in CHANGES:
        raise InputError(unknown("change", change, CHANGES))
    seeds = np.random.SeedSequence(seed, spawn_key=(1,)).generate_state(samples).tolist()
    return (resample(problem, each, **CHANGES[change]) for each in seeds)


def ratios(problem: LaneProblem, design: Any) -> Ratios:
    """ε_c and ε_L of a design, a result or an array of links."""
    links = _links(problem, design)
    cost = _ratio(simulate(problem, links).cost, simulate(problem).cost)
    return Ratios(cost, int(links.sum()) / problem.candidates.fewest)


def resampled(
    problem: LaneProblem,
    design: Any,
    samples: int = 20,
    seed: int = 0,
    changes: Iterable[str] = tuple(CHANGES),
) -> Table:
    """ε_c on new series, under each of `CHANGES` that is named."""
    return _table(
        {"change": change, "sample": k, "cost_ratio": ratios(other, design).cost}
        for change in ([changes] if isinstance(changes, str) else changes)
        for k, other in enumerate(_series(problem, samples, seed, change))
    )


def compared(
    problem: LaneProblem, designs: Mapping[str, Any], samples: int = 20, seed: int = 0, change: str = "none"
) -> Table:
    """ε_c of several named designs, all on the same new series."""
    named, fewest = {name: _links(problem, d) for name, d in designs.items()}, problem.candidates.fewest
    rows = []
    for k, other in enumerate(_series(problem, samples, seed, change)):
        full = simulate(other).cost
        for name, links in named.items():
            size = {"links": int(links.sum()), "link_ratio": int(links.sum()) / fewest}
            rows.append(
                {"design": name, **size, "sample": k, "cost_ratio": _ratio(simulate(other, links).cost, full)}
            )
    return _table(rows)


def means_against_series(
    problem: LaneProblem, solver: Solver | None = None, samples: int = 20, seed: int = 0
) -> Table:
    """Design from the means, from them with an early demand peak, and from the series; then `compared`.

    The new series have other variances.
    """
    means = resample(problem, spread=0)
    sources = {"means": means, "means with peak": with_early_peak(means), "series": problem}
    designs = {name: (solver or LinkSearch()).solve(source, seed=seed) for name, source in sources.items()}
    return compared(problem, designs, samples, seed, "variances")


def with_whole_trucks(problem: LaneProblem, design: Any, samples: int = 0, seed: int = 0) -> Table:
    """ε_c with linear costs and with whole trucks: on the own series, then on some with other variances."""
    links, rows = _links(problem, design), []
    for k, other in enumerate([problem, *(_series(problem, samples, seed, "variances") if samples else ())]):
        with warnings.catch_warnings(action="ignore", category=UnsolvedDayWarning):
            few, full = (simulate(other.changed(whole_trucks=True), each) for each in (links, None))
        rows.append(
            {
                "sample": k,
                "linear": ratios(other.changed(whole_trucks=False), links).cost,
                "whole_trucks": _ratio(few.cost, full.cost),
                "unsolved_days": len(few.unsolved_days) + len(full.unsolved_days),
                "worst_gap": float(max(few.gaps.max(), full.gaps.max())),
            }
        )
    return _table(rows)


def _redesigned(problem: LaneProblem, solver: Solver | None) -> dict[str, Any]:
    links, (S, W, _) = (solver or LinkSearch()).solve(problem).design.links, problem.counts
    parts = {f"full_{name}": cost for name, cost in simulate(problem).costs.items()}
    return {"links": int(links.sum()), "direct_links": int(links[:S, S + W :].sum()), **parts}


def initial_inventory(
    problem: LaneProblem, shares: Iterable[float] = (0, 0.01, 0.025), solver: Solver | None = None
) -> Table:
    """The design and the full network's costs when the warehouses start with a share of all demand."""
    if not (warehouses := problem.counts[1]):
        raise InputError("the problem has no warehouse to hold an initial inventory")
    each, rows = problem.demand.sum(axis=(0, 2))[:, None] / warehouses, []
    for share in shares:
        check_nonnegative("share", share)
        rows.append({"share": share, **_redesigned(problem.changed(initial_inventory=share * each), solver)})
    return _table(rows)


def backlog_cost(
    problem: LaneProblem, factors: Iterable[float] = (1e-4, 1), solver: Solver | None = None
) -> Table:
    """The design and the full network's costs when every backlog cost is multiplied by a factor."""
    rows = []
    for factor in factors:
        check_nonnegative("factor", factor)
        rows.append(
            {
                "factor": factor,
                **_redesigned(problem.changed(backlog_cost=factor * problem.backlog_cost), solver),
            }
        )
    return _table(rows)
