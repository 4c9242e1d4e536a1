"""A parameter swept over values."""

import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

from netdesign.engines.parallel.executors import Tasks
from netdesign.models.errors import InputError
from netdesign.models.protocols import Table, open_count
from netdesign.models.result import Result
from netdesign.models.wording import (
    aligned,
    labelled,
    labelled_html,
    objective_noun,
    percent,
    printable,
    rounded,
    unit_of,
)
from netdesign.studies.differences import open_names, service_columns, shared_cautions, shared_conditions
from netdesign.studies.warm_start import solve_from


@dataclass(frozen=True)
class Sweep:
    """A result for each value of a parameter."""

    name: str
    values: tuple[Any, ...]
    results: tuple[Result, ...]

    def table(self) -> Table:
        """`open` counts the open sites, or for lanes the links."""
        designs = [result.named_design for result in self.results]
        return {
            self.name: list(self.values),
            **{name: [getattr(r, name) for r in self.results] for name in ("status", "objective", "gap")},
            "open": list(map(open_count, designs)),
            "design": [d.describe().splitlines()[0] if d else "" for d in designs],
        }

    def counted(self) -> tuple[str, list[int | None]]:
        """What a limit on the number of sites counts, and the most that each design has open at once.

        That is the warehouses where any design has tiers, and otherwise all that `open` counts.
        """
        tables = [result.details.get("open_sites", {}) for result in self.results]
        if not any(any(table.get("tier", ())) for table in tables):
            return "site", [open_count(result.design) for result in self.results]
        return "warehouse", [
            max(Counter(compress(table["period"], table["tier"])).values(), default=0) if table else None
            for table in tables
        ]

    def labels(self) -> list[str]:
        """Such as "max_open=3"."""
        return [f"{self.name}={value}" for value in self.values]

    def curve(self) -> Table:
        """Cost and service by value. `change` is that of the objective from the design before, as a share."""
        changes, before = list[float | None](), None
        for objective in (result.objective for result in self.results):
            changes.append((objective - before) / abs(before) if before and objective is not None else None)
            before = before if objective is None else objective
        return {
            self.name: list(self.values),
            "open": [open_count(result.design) for result in self.results],
            max(objective_noun(result.costs) for result in self.results): [r.objective for r in self.results],
            "bound": [result.bound if result.design is not None else None for result in self.results],
            "change": changes,
        } | service_columns(self.results)

    def usage(self, named: bool = False) -> dict[str, list[int]]:
        """For each site, or link, the positions of the results that open it. The most used come first.

        If `named`, their names stand beside the ids.
        """
        used: dict[str, list[int]] = {}
        for position, result in enumerate(self.results):
            for name in open_names(result.named_design if named else result.design):
                used.setdefault(name, []).append(position)
        return dict(sorted(used.items(), key=lambda item: -len(item[1])))

    @property
    def always_open(self) -> list[str]:
        """The sites, or links, that stay in every design. Values that have no design do not count."""
        return self._staying(named=False)

    @property
    def weighs_risk(self) -> bool:
        """Whether its designs differ in the weight on risk, and not in its level."""
        weights = {result.risk["weight"] for result in self.results if result.risk}
        levels = {result.risk["level"] for result in self.results if result.risk}
        return len(weights) > 1 and len(levels) == 1

    def _staying(self, named: bool) -> list[str]:
        designs = sum(result.design is not None for result in self.results)
        return [name for name, positions in self.usage(named).items() if len(positions) == designs]

    def _proof(self) -> dict[str, str]:
        scope = shared_conditions(self.results).scope
        claimed = scope and any(result.status == "optimal" for result in self.results)
        return {"optimal": f"means the best for that value of {self.name},{scope}" * bool(claimed)}

    def _rows(self) -> dict[str, str]:
        width = max(len(result.money(result.objective)) for result in self.results)
        lines = zip(self.labels(), self.results, self.table()["design"], self.reasons(), strict=True)
        return {
            label: f"{result.money(result.objective):>{width}}  {result.status}  {design or reason}"
            for label, result, design, reason in lines
        }

    def summary(self) -> str:
        """Any warnings; a line for each design; the service of each; and the sites that stay."""
        parts = [labelled(shared_cautions(self.results)), labelled(self._rows())]
        parts += [self._risk_lines(), self._service_lines()]
        if sum(result.design is not None for result in self.results) > 1:
            parts.append(labelled({"in every design": "; ".join(self._staying(named=True)) or "none"}))
        return "\n\n".join(filter(None, [*parts, labelled(self._proof())]))

    def _repr_html_(self) -> str:
        return labelled_html(shared_cautions(self.results) | self._rows() | self._proof())

    def _risk_lines(self) -> str:
        if "cvar" not in (curve := self.curve()):
            return ""
        headers = {"mean cost": "mean_cost", "value at risk": "value_at_risk", "CVaR": "cvar"}
        figures = {header: list(map(self.results[0].money, curve[name])) for header, name in headers.items()}
        return aligned({self.name: list(map(str, self.values))} | figures)

    def _service_lines(self) -> str:
        curve, unit = self.curve(), max(unit_of(result.details) for result in self.results)
        if "mean_distance" not in curve:
            return ""
        columns = {self.name: list(map(str, self.values))}
        columns[f"mean {unit or 'distance'}"] = list(map(rounded, curve["mean_distance"]))
        for name, shares in curve.items():
            if name != self.name and name.startswith(("within_", "unserved_")):
                columns[name.replace("_", " ")] = [
                    "-" if share is None else percent(share) for share in shares
                ]
        return aligned(columns)

    def reasons(self) -> list[str]:
        """For each value, why it has no design, or nothing if it has one."""
        return [result.reason for result in self.results]


def with_values(swept: Sweep) -> Sweep:
    """Each value becomes a condition of its result, unless those tell the values apart already."""
    told = {
        (each.opened, each.closed, each.limits) for each in (result.conditions for result in swept.results)
    }
    if len(told) == len(set(swept.labels())) > 1:
        return swept
    results = (
        replace(
            result,
            conditions=replace(
                result.conditions, limits=tuple(dict.fromkeys((label, *result.conditions.limits)))
            ),
        )
        for label, result in zip(swept.labels(), swept.results, strict=True)
    )
    return replace(swept, results=tuple(results))


def sweep(
    build: Callable[[Any], Any],
    values: Iterable[Any],
    solver: Any = None,
    name: str = "value",
    executor: Any = None,
    bands: Sequence[float] | None = None,
    **limits: Any,
) -> Sweep:
    """Solve the problem that `build` makes of each value, starting the others from the first one's design.

    `solver` and `limits` are those of `solve`, for each run, `executor` is that of `compare`, and `bands`
    those of `with_bands`. With a `callback`, the runs stay in this process by default. Ctrl-C ends the sweep
    with the runs so far.
    """
    chosen, start = tuple(values), limits.pop("start", None)
    if not chosen:
        raise InputError("a sweep needs a value")
    results: dict[int, Result] = {}
    executor = "serial" if executor is None and limits.get("callback") else executor

    def stopped() -> bool:
        return any(result.status == "interrupted" for result in results.values())

    def announced(value: Any) -> Any:
        if limits.get("verbose"):
            print(printable(f"{name}={value}"), file=sys.stderr)
        return build(value)

    with Tasks(executor, limits.get("threads")) as tasks:

        def calls() -> Iterator[tuple[Any, ...]]:
            for value in chosen[1:]:
                own = limits | {"threads": tasks.threads}
                yield announced(value), solver, results[0].design or start, own, bands

        results[0] = solve_from(announced(chosen[0]), solver, start, limits, bands)
        with suppress(KeyboardInterrupt):
            for position, result in tasks.finished(solve_from, calls(), len(chosen) - 1, stopped):
                results[position + 1] = result
    done = sorted(results)
    return with_values(Sweep(name, tuple(chosen[k] for k in done), tuple(results[k] for k in done)))
