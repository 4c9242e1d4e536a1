"""What knowing the future would be worth, what planning for its scenarios is worth, and each one's regret."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from netdesign.api import LIMITS, configured
from netdesign.engines.parallel.executors import Tasks
from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError
from netdesign.models.protocols import Table
from netdesign.models.result import Result
from netdesign.models.risk import CVaR
from netdesign.models.wording import aligned, labelled, labelled_html
from netdesign.saa.sampling import SAMPLINGS
from netdesign.studies.differences import open_names
from netdesign.studies.warm_start import solve_from

MOST_LINES = 10
"""A summary shows the scenarios of largest regret."""

TIED = (
    "a limit on coverage or on the mean distance holds over all scenarios, and each own optimum keeps it "
    "in its scenario alone; so a regret, and the value of perfect information, can be negative"
)


class Range(NamedTuple):
    """A figure from the designs that were found. With exact solves it would lie between `low` and `high`."""

    value: float
    low: float
    high: float


class _Alone(NamedTuple):
    """A scenario's own optimum. What is not known is inf, and −inf."""

    cost: float = math.inf
    bound: float = -math.inf
    sites: str = ""
    interrupted: bool = False


@dataclass(frozen=True, repr=False)
class Foresight:
    """What `foresight` finds. Costs include the fixed ones.

    Attributes
    ----------
    result
        For the problem as given.
    perfect_information
        The optimum, less the same mix of mean and CVaR of each scenario's own optimum.
    stochastic_solution
        How much worse the design for mean demand does. It is inf if that cannot serve every scenario.
    regrets
        A row for each scenario: its `probability`, its `cost` in the result, its `own_optimum` with the
        `own_sites`, and the `regret` between the two, which is proven to be at most `regret_high`.
    notes
        Why a figure is None, and the like.
    """

    result: Result
    perfect_information: Range | None
    stochastic_solution: Range | None
    regrets: Table
    notes: tuple[str, ...] = ()

    def _worded(self, figure: Range | None) -> str:
        if figure is None or figure.value == math.inf:
            return "not known" if figure is None else "no limit, as that design cannot serve every scenario"
        money, whole = self.result.money, self.result.objective
        said = (
            money(figure.value) + f" ({figure.value / whole:.2%} of the objective)" * bool(whole)
            if whole
            else money(figure.value)
        )
        ends = (("at least", figure.low), ("at most", figure.high))
        proven = " and ".join(f"{word} {money(end)}" for word, end in ends if math.isfinite(end))
        return said if money(figure.low) == money(figure.high) or not proven else f"{said}; proven {proven}"

    def rows(self) -> dict[str, str]:
        """The first part of the `summary`, by label."""
        result = self.result
        rows = {"problem": result.problem, "status": result.status} | result.caution_rows()
        if result.design is not None:
            rows |= {
                "design": result.named_design.describe(),
                "objective": result.money(result.objective),
                "value of perfect information": self._worded(self.perfect_information),
                "value of the stochastic solution": self._worded(self.stochastic_solution),
            }
        return rows | {"notes": "\n".join(filter(None, (result.reason, *self.notes)))}

    def summary(self) -> str:
        """The two values, and the scenarios of largest regret."""
        table, count = self.regrets, len(self.regrets["scenario"])
        order = sorted(range(count), key=lambda p: -(table["regret"][p] or 0))[:MOST_LINES]
        columns = {"scenario": [table["scenario"][p] for p in order]}
        columns["probability"] = [f"{table['probability'][p]:.2%}" for p in order]
        for name in ("cost", "own_optimum", "regret"):
            columns[name.replace("_", " ")] = [self.result.money(table[name][p]) for p in order]
        more = f"\nand {count - MOST_LINES:,} with less regret" * (count > MOST_LINES)
        return labelled(self.rows()) + f"\n\n{aligned(columns)}{more}" * bool(count)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, in which a figure that has no limit is "inf"."""
        figures = {
            name: figure and {k: v if math.isfinite(v) else str(v) for k, v in figure._asdict().items()}
            for name in ("perfect_information", "stochastic_solution")
            for figure in [getattr(self, name)]
        }
        whole = {name: getattr(self.result, name) for name in ("status", "objective", "bound")}
        return whole | figures | {"regrets": self.regrets, "notes": list(self.notes)}

    def _repr_html_(self) -> str:
        return labelled_html(self.rows())

    def __repr__(self) -> str:
        return f"<Foresight: perfect information is worth {self._worded(self.perfect_information)}>"


def _alone(problem: Any, solver: Any, limits: dict[str, Any]) -> _Alone:
    found = solve_from(problem, solver, None, limits)
    cost = math.inf if found.objective is None else found.objective
    bound = math.inf if found.status == "infeasible" else -math.inf if found.bound is None else found.bound
    return _Alone(cost, bound, "; ".join(open_names(found.design)), found.status == "interrupted")


def _own_optima(
    problem: Any, sampling: Any, solver: Any, executor: Any, limits: dict[str, Any]
) -> list[_Alone]:
    """Ctrl-C ends with those so far."""
    count, found = len(problem.scenario_ids), dict[int, _Alone]()
    with Tasks(executor, limits.get("threads")) as tasks, suppress(KeyboardInterrupt):

        def calls() -> Iterator[tuple[Any, ...]]:
            for p in range(count):
                own = limits | {"threads": tasks.threads, "verbose": False, "callback": None}
                yield sampling.among(np.array([p])).altered(risk=None), solver, own

        for p, alone in tasks.finished(_alone, calls(), count):
            found[p] = alone
            if alone.interrupted:
                break
    return [found.get(p, _Alone(interrupted=True)) for p in range(count)]


def _mixed(problem: Any, costs: Floats) -> float:
    """The objective of these costs by scenario. One that has no probability may be infinite."""
    possible = problem.chances > 0
    if not np.isfinite(costs[possible]).all():
        return float(costs[possible][~np.isfinite(costs[possible])].min())
    return (problem.risk or CVaR(0, 0)).of(costs[possible], problem.chances[possible])


def _against_mean_demand(
    problem: Any, sampling: Any, solver: Any, result: Result, limits: dict[str, Any]
) -> Range | None:
    own = {name: limits.get(name) for name in ("time_limit", "threads")}
    own |= {"gap": result.settings["gap"], "seed": result.settings["seed"], "callback": lambda _: False}
    if (plain := sampling.solve_mean(solver, problem, own)) is None or result.objective is None:
        return None
    if (worse := sampling.in_all_scenarios(plain, own)) is None:
        # With a time limit, to find no way is no proof that there is none.
        return Range(math.inf, 0.0 if own["time_limit"] is not None else math.inf, math.inf)
    most = math.inf if result.bound is None else worse.mean - result.bound
    return Range(
        max(worse.mean - result.objective, 0.0), max(worse.bound - result.objective, 0.0), max(most, 0.0)
    )


def _cells(values: Floats) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]


def foresight(problem: Any, solver: Any = None, executor: Any = None, **limits: Any) -> Foresight:
    """Solve a problem, each of its scenarios alone, and its mean demand, and tell what sets them apart.

    It takes risk pooling and supply networks, with any `risk`. `solver` and `limits` are those of `solve`,
    for each run; `start=result` shortens the first. `executor` is that of `compare`.

    >>> from netdesign import RiskPoolingProblem
    >>> foresight(RiskPoolingProblem([5, 5], [[1, 9], [9, 1]], [[1, 0], [0, 1]])).perfect_information.value
    4.0
    """
    if not hasattr(problem, "chances"):
        raise InputError(f"this takes risk pooling and supply networks, not {type(problem).__name__}")
    solver = configured(
        problem, solver, {name: limits.pop(name) for name in list(limits) if name not in LIMITS}
    )
    if getattr(solver, "name", "") == "saa":
        raise InputError("each scenario's regret needs a solver of all the scenarios, and 'saa' samples them")
    start, sampling = limits.pop("start", None), SAMPLINGS[problem.model](problem, None)
    result = solver.solve(problem, start=start, **limits)
    if result.objective is None:
        return Foresight(result, None, None, _regrets(problem, np.empty(0), []))
    stopped, cost = result.status == "interrupted", problem.evaluate(result.design).by_scenario()
    optima = (
        [_Alone(interrupted=True)] * len(cost)
        if stopped
        else _own_optima(problem, sampling, solver, executor, limits)
    )
    tied = bool(problem.coverage or getattr(problem, "max_mean_distance", None) is not None)
    if not tied:
        # The design itself serves each scenario, so no own optimum costs more.
        sites = "; ".join(open_names(result.design))
        optima = [
            each if each.cost <= paid or each.interrupted else _Alone(paid, min(each.bound, paid), sites)
            for each, paid in zip(optima, cost.tolist(), strict=True)
        ]
    notes, stopped = [TIED] * tied, any(each.interrupted for each in optima)
    notes += ["it was interrupted before every scenario was solved"] * stopped
    perfect = _perfect_information(problem, result, optima, least=-math.inf if tied else 0.0)
    notes += ["some scenario alone has no design"] * (perfect is None and not stopped)
    plain = None if stopped else _against_mean_demand(problem, sampling, solver, result, limits)
    notes += ["no design was found for mean demand"] * (plain is None and not stopped)
    return Foresight(result, perfect, plain, _regrets(problem, cost, optima), tuple(notes))


def _perfect_information(problem: Any, result: Result, optima: list[_Alone], least: float) -> Range | None:
    found, proven = (_mixed(problem, np.array([each[k] for each in optima])) for k in (0, 1))
    if found == math.inf or result.objective is None:
        return None
    low = -math.inf if result.bound is None else result.bound - found
    return Range(*(max(each, least) for each in (result.objective - found, low, result.objective - proven)))


def _regrets(problem: Any, cost: Floats, optima: list[_Alone]) -> Table:
    own, bound = np.array([each.cost for each in optima]), np.array([each.bound for each in optima])
    return {
        "scenario": list(problem.scenario_ids[: len(cost)]),
        "probability": problem.chances[: len(cost)].tolist(),
        "cost": cost.tolist(),
        "own_optimum": _cells(own),
        "regret": _cells(cost - own),
        "regret_high": _cells(cost - bound),
        "own_sites": [each.sites for each in optima],
    }
