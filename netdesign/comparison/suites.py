"""Each paper's experiments and each public benchmark set, as problems and solvers to compare."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import netdesign
from netdesign.comparison import public_sets
from netdesign.families import FAMILIES
from netdesign.models import generate
from netdesign.models.annotations import Annotations
from netdesign.models.errors import InputError, unknown

PAPER_WEIGHTS = [(0.001, 0.1), (0.005, 0.1), (0.005, 0.5), (0.005, 1), (0.005, 10)]
"""Shu and Sun's (β, θ)."""

LANE_SIZES = {(2, 1, 3, 1): 30, (3, 2, 15, 5): 10, (4, 3, 20, 5): 10, (5, 3, 40, 6): 10, (8, 4, 75, 10): 3}
"""The sizes of Hendriks et al.'s Figures 2 to 4, and our number of instances of each."""

SAMPLES = {"M1": (50, 20, 6, 6), "M2-w": (50, 50, 12, 6), "M2-m": (50, 50, 20, 12)}
"""The scenarios of Klibi, Martel and Guitouni's Table 4, for P1 to P4. They could not solve M1 on P4."""


@dataclass(frozen=True)
class Suite:
    """Problems by name, each as a function that makes it; the solvers for a problem's name; a time limit."""

    problems: Mapping[str, Callable[[], Any]]
    solvers: Callable[[str], Mapping[str, Any]]
    time_limit: float
    best_known: Mapping[str, float] = field(default_factory=dict)
    """Published objectives, by problem name."""
    notes: tuple[str, ...] = ()
    """What was left out."""

    @property
    def annotations(self) -> Annotations:
        """As a problem has them. Every note is a warning, since a table without those rows looks whole."""
        return Annotations(warnings=self.notes)


def _named(*names: str) -> dict[str, Any]:
    return {name: name for name in names}


def _lane_solvers(problem: str) -> dict[str, Any]:
    exact = ["link-branch-and-bound"] * problem.startswith("2x1x3x1-")
    return _named("link-search", "link-dropping", "link-adding", *exact)


def _depot_solvers(problem: str) -> dict[str, Any]:
    periods, size = {"M1": "daily", "M2-w": "weekly", "M2-m": "monthly"}, int(problem[1]) - 1
    return {
        name: netdesign.RouteModel(scenarios=SAMPLES[name][size], periods=periods[name]) for name in SAMPLES
    } | {
        "M1-H": netdesign.TabuSearch(scenarios=50),
        "M3": netdesign.FlowModel(regression="status-quo"),
        "M3-S": netdesign.FlowModel(),
        "M4-S": netdesign.FlowModel(zones="postal"),
    }


SUITES = {
    "shu-sun": Suite(
        {
            f"{n}x{P}-beta{beta}-theta{theta}": partial(generate.risk_pooling, n, P, beta, theta)
            for n, (beta, theta), P in product((40, 80, 100), PAPER_WEIGHTS, (3, 5, 9))
        },
        lambda _: _named("branch-and-price", "column-generation", "lagrangian", "paper"),
        time_limit=10,
    ),
    "hendriks": Suite(
        {
            f"{'x'.join(map(str, size))}-{seed}": partial(generate.lanes, *size, seed=seed)
            for size, count in LANE_SIZES.items()
            for seed in range(count)
        },
        _lane_solvers,
        time_limit=120,
    ),
    "klibi": Suite(
        {
            "-".join(kind): partial(generate.location_transport, *kind)
            for kind in product(("P1", "P2", "P3", "P4"), "ab", ("LN", "SN"), ("DS1", "DS2"))
        },
        _depot_solvers,
        time_limit=90,
    ),
    "bolkart": Suite(
        {
            f"{size}-{rule}-{seed}": partial(generate.two_echelon, size, seed, penalty_per=rule)
            for size, count in (("M", 10), ("R", 3))
            for rule, seed in product(("product", "customer"), range(count))
        },
        lambda _: _named("centre-search", "genetic"),
        time_limit=120,
    ),
}

NAMES = (*SUITES, *public_sets.SETS)

SET_SECONDS = 60


def spelled(name: str) -> str:
    return str(name).lower().replace("_", "-")


def _matching(name: str, problems: Iterable[str], only: str) -> list[str]:
    listed = list(problems)
    if not (kept := [key for key in listed if fnmatchcase(key, only)]):
        raise InputError(f"no problem of {name} matches {only!r}; their names are like {listed[0]!r}")
    return kept


def _default_solver(model: str, _: str) -> dict[str, Any]:
    return _named(next(iter(FAMILIES[model].solvers)))


def _public(name: str, only: str, data: str | Path | None) -> Suite:
    if not (cases := {case.name: case for case in public_sets.cases(name, data)}):
        raise InputError(f"{public_sets.VALUES} lists no file of {name}")
    chosen = [cases[key] for key in _matching(name, cases, only)]
    absent = dict.fromkeys(case.path for case in chosen if not case.path.is_file())
    lacking = f"{chosen[0].path.parent} lacks {', '.join(path.name for path in absent)}"
    if not (chosen := [case for case in chosen if case.path not in absent]):
        raise InputError(lacking)
    notes = (f"{lacking}; the suite goes without",) if absent else ()
    problems = {case.name: case.build for case in chosen}
    solvers = partial(
        _default_solver, "supply-network" if name in public_sets.NETWORK_SETS else "risk-pooling"
    )
    return Suite(problems, solvers, SET_SECONDS, public_sets.objectives(name, chosen), notes)


def suite(name: str, only: str = "*", data: str | Path | None = None) -> Suite:
    """A named suite, or those of its problems whose names match a pattern such as "40x3-*".

    The files of a public benchmark set are looked for in `data`, or else in the folder NETDESIGN_DATA.
    """
    if (known := spelled(name)) in public_sets.SETS:
        return _public(known, only, data)
    if known not in SUITES:
        raise InputError(unknown("suite", name, NAMES))
    if data is not None:
        raise InputError(f"the problems of {known} are generated, so it takes no data")
    problems = SUITES[known].problems
    return replace(SUITES[known], problems={key: problems[key] for key in _matching(known, problems, only)})
