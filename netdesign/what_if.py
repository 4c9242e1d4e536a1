"""What if: a design against today's network, and a parameter swept over several values."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from netdesign.api import evaluate, solve
from netdesign.engines.executors import Tasks
from netdesign.families import family_of
from netdesign.models.errors import InputError
from netdesign.models.protocols import Table, open_count
from netdesign.models.result import Result


def against(problem: Any, result: Result, today: Any) -> Result:
    """The result, with its `comparison` to the design of today's network, such as `read_design` gives.

    In location-transportation both run through the same fresh scenarios. A network that breaks a capacity,
    a limit on the open sites or coverage is costed as it runs, and `today_breaches` lists what it breaks.
    """
    sampled = {"seed": result.settings.get("seed", 0)} if family_of(problem).sampled else {}
    costs = {
        "today": evaluate(problem.without_limits(), today, **sampled).costs,
        "design": evaluate(problem, result, **sampled).costs,
    }
    details = {name: table for name, table in result.details.items() if name != "today_breaches"}
    if breaches := problem.breaches(today.design if isinstance(today, Result) else today):
        details["today_breaches"] = {
            "breach": [re.sub("^the design", "the network", text) for text in breaches]
        }
    return replace(result, comparison=costs, details=details)


@dataclass(frozen=True)
class Sweep:
    """A result for each value of a parameter."""

    name: str
    values: tuple[Any, ...]
    results: tuple[Result, ...]

    def table(self) -> Table:
        """`open` counts the open sites, or for lanes the links."""
        designs = [result.design for result in self.results]
        return {
            self.name: list(self.values),
            **{name: [getattr(r, name) for r in self.results] for name in ("status", "objective", "gap")},
            "open": list(map(open_count, designs)),
            "design": [d.describe().splitlines()[0] if d else "" for d in designs],
        }

    def reasons(self) -> list[str]:
        """For each value, why it has no design, or nothing if it has one."""
        return [r.notes[-1] if r.design is None and r.notes else "" for r in self.results]


def _solve_from(problem: Any, solver: Any, start: Any, limits: dict[str, Any]) -> Result:
    """Solve from a design, if that fits the problem."""
    try:
        start = None if start is None else problem.adopt(getattr(start, "design", start))
    except InputError:
        start = None
    return solve(problem, solver, start=start, **limits)


def sweep(
    build: Callable[[Any], Any],
    values: Iterable[Any],
    solver: Any = None,
    name: str = "value",
    executor: Any = None,
    **limits: Any,
) -> Sweep:
    """Solve the problem that `build` makes of each value, starting the others from the first one's design.

    `solver` and `limits` are those of `solve`, for each run, and `executor` is that of `compare`. With a
    `callback`, the runs stay in this process by default. Ctrl-C ends the sweep with the runs so far.
    """
    chosen, start = tuple(values), limits.pop("start", None)
    if not chosen:
        raise InputError("a sweep needs a value")
    results: dict[int, Result] = {}
    executor = "serial" if executor is None and limits.get("callback") else executor

    def stopped() -> bool:
        return any(result.status == "interrupted" for result in results.values())

    with Tasks(executor, limits.get("threads")) as tasks:

        def calls() -> Iterator[tuple[Any, ...]]:
            for value in chosen[1:]:
                yield build(value), solver, results[0].design or start, limits | {"threads": tasks.threads}

        results[0] = _solve_from(build(chosen[0]), solver, start, limits)
        with suppress(KeyboardInterrupt):
            for position, result in tasks.finished(_solve_from, calls(), len(chosen) - 1, stopped):
                results[position + 1] = result
    done = sorted(results)
    return Sweep(name, tuple(chosen[k] for k in done), tuple(results[k] for k in done))
