"""What a solver returns, and its file format."""

import json
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias

from netdesign.models.annotations import Annotations
from netdesign.models.bases import BaseDesign, BaseProblem
from netdesign.models.conditions import Conditions
from netdesign.models.covering import CoveringDesign
from netdesign.models.errors import InputError
from netdesign.models.estimate import Estimate
from netdesign.models.geography import KM_PER_MILE
from netdesign.models.lanes import FrontierPoint, LaneDesign
from netdesign.models.linear_solution import LinearSolution
from netdesign.models.output import json_text, write_files, xlsx_bytes
from netdesign.models.protocols import Table, counted, open_count
from netdesign.models.result_tables import write_tables
from netdesign.models.risk_pooling import RiskPoolingDesign
from netdesign.models.supply_network import SupplyNetworkDesign
from netdesign.models.transport import DepotDesign
from netdesign.models.two_echelon import Alternative, TwoEchelonDesign
from netdesign.models.version import VERSION
from netdesign.models.wording import (
    WARNING,
    alternative_lines,
    amount,
    centre_lines,
    compliance_lines,
    cost_rows,
    estimate_rows,
    first_lines,
    forced_sites,
    labelled,
    labelled_html,
    left_out,
    listed,
    objective_noun,
    risk_of,
    saving_text,
    service_of,
    service_rows,
    unit_of,
)

Status: TypeAlias = Literal["optimal", "feasible", "time_limit", "interrupted", "infeasible"]

RESULT_FORMAT = 1
DESIGNS: dict[str, Callable[..., BaseDesign]] = {
    design.model: design
    for design in (
        RiskPoolingDesign,
        LaneDesign,
        DepotDesign,
        TwoEchelonDesign,
        SupplyNetworkDesign,
        CoveringDesign,
    )
}


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """|objective − bound| / |objective|, or None without both."""
    if objective is None or bound is None:
        return None
    return 0.0 if objective == bound else abs(objective - bound) / abs(objective) if objective else math.inf


@dataclass(frozen=True)
class Progress:
    """The state of a run at one moment: an entry of `Result.history`, and a callback's argument."""

    time: float
    phase: str
    objective: float | None
    bound: float | None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)


@dataclass(frozen=True, repr=False)
class Result:
    """The best design found, and how much is proven about it.

    Attributes
    ----------
    status
        "optimal": the bound proves the gap asked for. "feasible": the method ended without that proof.
        "time_limit" and "interrupted": it was stopped first. "infeasible": no design exists.
    objective, costs
        The design's cost and its parts, recomputed by `evaluate`. In location-transportation the objective
        is a profit, and its parts are the revenue and the costs as negative numbers.
    bound
        No design does better; for lanes, none with as many links. None if nothing is proven.
    runtime
        Seconds, without any spent compiling.
    backend
        The LP or MIP engine at hand at the end of the run; None for a method that has none. See `engine`.
    history
        Each better design, and each bound that closes 1% or more of the gap.
    trace
        A dictionary for each iteration of column generation or of an ascent, for ``pandas.DataFrame``.
    stats
        Counts and times that depend on the solver.
    notes
        Why the problem is infeasible, or that the engine changed, and the like.
    settings
        The solver's settings and the run's limits.
    defaults
        The problem's parameters that were left out, with the values taken.
    relaxation
        The master's LP solution and duals, from `ColumnGeneration`.
    master
        The last master of the whole problem, for `export`. It pickles, but JSON does not hold it.
    frontier
        For lanes: the cheapest topology found with each number of links.
    estimate
        From `SampleAverageApproximation`: confidence intervals, which are not proofs.
    alternatives
        For two echelons: the best design found for each of the best sets of centres, the result's own first.
    details
        Those of `tables` that come from the evaluation.
    comparison
        From `netdesign.against`: the cost parts of `today`'s network and of the `design`, on equal terms.
    versions
        Of Python and of the libraries that can change a result.
    annotations
        The problem's: names beside ids, the currency, and the `warnings`.
    conditions
        What confines the proof: the sites that were forced, limits on their number, and the like.
    run_notes
        Those of `notes` which are about the search, and not about the files.
    """

    status: Status
    objective: float | None
    bound: float | None
    design: Any
    costs: dict[str, float]
    runtime: float
    backend: str | None
    history: tuple[Progress, ...]
    stats: dict[str, Any]
    notes: tuple[str, ...]
    model: str
    problem: str
    solver: str
    settings: dict[str, Any]
    defaults: dict[str, Any]
    relaxation: LinearSolution | None = None
    version: str = field(default=VERSION)
    frontier: dict[int, FrontierPoint] | None = None
    estimate: Estimate | None = None
    alternatives: tuple[Alternative, ...] = ()
    details: dict[str, Table] = field(default_factory=dict)
    comparison: dict[str, dict[str, float]] | None = None
    versions: dict[str, str] = field(default_factory=dict)
    # Defaults on the class, which a result that an earlier release pickled also sees.
    annotations: Annotations = BaseProblem.annotations
    conditions: Conditions = Conditions()  # noqa: RUF009
    run_notes: tuple[str, ...] = ()
    trace: tuple[dict[str, Any], ...] = ()
    master: Any = field(default=None, compare=False)

    @property
    def gap(self) -> float | None:
        """|objective − bound| / |objective|: the most that any design could gain, as a share."""
        return relative_gap(self.objective, self.bound)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of `notes` which mean that this may answer another question than the one asked."""
        return self.annotations.warnings

    @property
    def engine(self) -> str | None:
        """`backend`, if the run called on it."""
        # The first release counted only the solves of a master.
        return self.backend if self.stats.get("engine_solves", self.stats.get("master_solves", 1)) else None

    @property
    def in_sample(self) -> bool:
        """Whether the objective and the bound are those of a sample, which also chose the design."""
        return self.model == DepotDesign.model and self.estimate is None and self.design is not None

    @property
    def scope(self) -> str:
        """The designs or the data to which `bound` is confined, as words to follow a claim."""
        conditions = self.conditions
        rules = [*forced_sites(conditions, self.annotations), *conditions.limits]
        if self.frontier:
            rules.insert(0, counted(link=open_count(self.design) or 0))
        elif not rules and "compliance" in self.details:
            rules = ["the constraints that were given"]
        parts = (
            f"with {listed(rules)}" * bool(rules),
            f"among {conditions.candidates}" * bool(conditions.candidates),
            "on the scenarios that were solved" * self.in_sample,
            f"leaving out {left_out(self.annotations)}" * bool(self.annotations.skipped_demand),
        )
        return " " * any(parts) + ", ".join(filter(None, parts))

    @property
    def reason(self) -> str:
        """Why there is no design. Empty if there is one, or if the run did not say."""
        last = self.notes[-1] if self.design is None and self.notes else ""
        explains = last in self.run_notes or self.status == "infeasible"
        return last if explains and last not in self.warnings else ""

    @property
    def naming(self) -> Annotations:
        """The annotations by which to name the ids in its tables."""
        return self.annotations.of_nodes() if self.model == LaneDesign.model else self.annotations

    @property
    def named_design(self) -> Any:
        """For showing only: the design, with names beside its ids."""
        return self.design.named(self.annotations) if isinstance(self.design, BaseDesign) else self.design

    def money(self, value: float | None) -> str:
        """An amount in the result's currency, if it has one."""
        return amount(value, self.annotations.currency)

    @property
    def service(self) -> dict[str, float]:
        """For risk pooling and supply networks, those that apply of `mean_distance`, `longest_distance`,
        `unserved_share`, `covered_share` and `worst_scenario_cost`."""
        return service_of(self.details)

    @property
    def risk(self) -> dict[str, float]:
        """Under a risk, its `level` and `weight`, and the design's `mean_cost`, `value_at_risk` and `cvar`.

        The costs include the fixed ones. The table `scenario_costs` has each scenario's.
        """
        return risk_of(self.details)

    @property
    def today_breaches(self) -> list[str]:
        """The constraints that today's network breaks. The `comparison` costs it as if it did not."""
        return list(self.details.get("today_breaches", {}).get("breach", ()))

    def __repr__(self) -> str:
        status = self.status + f" with {counted(warning=len(self.warnings))}" * bool(self.warnings)
        return f"<Result: {status}, objective {amount(self.objective)}, bound {amount(self.bound)}>"

    def summary(self) -> str:
        """The decision, its costs and the proof, as text."""
        return labelled(self.rows())

    def _repr_html_(self) -> str:
        return labelled_html(self.rows())

    def caution_rows(self) -> dict[str, str]:
        """What stands beside the status in any summary."""
        currency, unit = self.annotations.currency, unit_of(self.details).removesuffix("s")
        rate = f"no transport rate was given, so a unit of demand costs {amount(1, currency)} a {unit}"
        return {
            WARNING: "\n".join(self.warnings),
            "left out": left_out(self.annotations),
            "not money": rate * bool(self.conditions.unpriced and currency and unit),
            "forced": "; ".join(forced_sites(self.conditions, self.annotations)),
        }

    def rows(self) -> dict[str, str]:
        """The `summary`, by label."""
        rows, currency = {"problem": self.problem, "status": self.status}, self.annotations.currency
        rows |= self.caution_rows()
        if self.design is not None:
            rows |= {
                "design": getattr(self.named_design, "describe", self.design.__repr__)(),
                "centres": centre_lines(self.annotations.with_labels(self.details.get("centres", {}))),
                "constraints": compliance_lines(self.details.get("compliance", {})),
            }
            rows |= cost_rows(self.costs, currency)
            rows["against today"] = (
                saving_text(**self.comparison, write=self.money) if self.comparison else ""
            )
            rows["but today"] = first_lines(self.today_breaches)
            if self.frontier:
                most, fewest = max(self.frontier), min(self.frontier)
                rows["frontier"] = (
                    f"from {most} links at {self.money(self.frontier[most].cost)} "
                    f"to {fewest} at {self.money(self.frontier[fewest].cost)}"
                )
            if self.estimate:
                rows |= estimate_rows(self.estimate, currency, self.scope)
            rows["bound"] = "none proven" if self.bound is None else self.money(self.bound) + self.scope
            rows["proven gap"] = "" if self.gap is None else f"{self.gap:.4%}"
            rows["best sets"] = alternative_lines(
                [replace(each, design=each.design.named(self.annotations)) for each in self.alternatives],
                currency,
            )
            rows |= service_rows(self.details, currency)
        elif self.status == "infeasible":
            rows["design"] = f"none exists{self.scope}" * bool(self.scope)
        else:
            rows["design"] = "none found"
            rows["bound"] = "" if self.bound is None else self.money(self.bound) + self.scope
        engine = f" with {self.engine}" if self.engine else ""
        rows["solver"] = f"{self.solver}{engine}, {self.runtime:.2f} s"
        rows["defaults used"] = ", ".join(f"{name}={value}" for name, value in self.defaults.items())
        rows["notes"] = "\n".join(note for note in self.notes if note not in self.warnings)
        return rows

    def tables(self) -> dict[str, Table]:
        """The design's tables and the cost parts; none if there is no design.

        A column of ids that have names is followed by one such as `site_name`.
        """
        return {name: self.naming.with_names(table) for name, table in self.tables_by_id().items()}

    def tables_by_id(self) -> dict[str, Table]:
        """`tables`, without the columns of names."""
        if self.design is None:
            return {}
        tables: dict[str, Table] = getattr(self.design, "tables", dict)() | self.details
        if self.annotations.distance_unit == "km" and "miles" in (flows := tables.get("flows", {})):
            lengths = [KM_PER_MILE * miles for miles in flows["miles"]]
            tables["flows"] = dict(("km", lengths) if pair[0] == "miles" else pair for pair in flows.items())
        heading = "amount" if objective_noun(self.costs) == "profit" else "cost"
        tables["costs"] = {"part": list(self.costs), heading: list(self.costs.values())}
        if self.comparison:
            tables["comparison"] = {"part": list(self.costs)} | {
                name: [parts[part] for part in self.costs] for name, parts in self.comparison.items()
            }
        if self.frontier:
            tables["frontier"] = {
                "links": list(self.frontier),
                "cost": [p.cost for p in self.frontier.values()],
            }
        if self.alternatives:
            tables["alternatives"] = {
                "rank": list(range(1, len(self.alternatives) + 1)),
                "cost": [each.objective for each in self.alternatives],
                "centres": ["; ".join(each.design.open_centres) for each in self.alternatives],
            }
        return tables

    def frames(self) -> dict[str, Any]:
        """`tables` as pandas frames."""
        from pandas import DataFrame

        return {name: DataFrame(table) for name, table in self.tables().items()}

    def to_xlsx(self, path: str | Path) -> None:
        """Write a workbook: the summary, and a sheet for each of `tables`."""
        rows = {label: text for label, text in self.rows().items() if text}
        lines = [
            (label.strip() * (k == 0), line.strip())
            for label, text in rows.items()
            for k, line in enumerate(text.splitlines())
        ]
        summary: Table = dict(zip(("item", "value"), zip(*lines, strict=True), strict=True))
        write_files({Path(path): xlsx_bytes({"summary": summary} | self.tables())})

    def to_csv(self, folder: str | Path, for_excel: bool = False) -> list[Path]:
        """Write each of `tables` into `folder`, in place of an earlier result's, and return the paths.

        A file of other columns is refused. `for_excel` adds the byte-order mark that Excel needs for accents.
        """
        return write_tables(
            self.tables(), Path(folder), lambda text: self.from_json(text).tables(), for_excel
        )

    def to_json(self, path: str | Path | None = None) -> str:
        """Return the whole result as JSON, and write it to `path` if one is given."""
        if self.design is not None and not hasattr(self.design, "to_dict"):
            raise InputError("a design of your own class has no JSON form; pickle the result")
        data = {"format": RESULT_FORMAT, **vars(self), "gap": self.gap}
        data.pop("master", None)
        data["history"] = [asdict(entry) for entry in self.history]
        for name in ("design", "relaxation", "estimate", "annotations", "conditions"):
            data[name] = None if getattr(self, name) is None else getattr(self, name).to_dict()
        data["alternatives"] = [each.to_dict() for each in self.alternatives]
        data["frontier"] = self.frontier and {
            count: point.to_dict() for count, point in self.frontier.items()
        }
        text = json_text(data)
        if path is not None:
            write_files({Path(path): text + "\n"})
        return text

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Rebuild a result from what `to_json` returned."""
        try:
            data = dict(json.loads(text))
            if (found := data.pop("format")) != RESULT_FORMAT:
                raise InputError(f"it has format {found!r}, and this version reads {RESULT_FORMAT}; upgrade")
            del data["gap"]
            data["history"] = tuple(Progress(**entry) for entry in data["history"])
            data["notes"], data["run_notes"] = tuple(data["notes"]), tuple(data.get("run_notes", ()))
            data["trace"] = tuple(map(dict, data.get("trace", ())))
            data["design"] = data["design"] and DESIGNS[data["model"]](**data["design"])
            data["relaxation"] = data["relaxation"] and LinearSolution.from_dict(data["relaxation"])
            if points := data.get("frontier"):
                data["frontier"] = {int(count): FrontierPoint.from_dict(p) for count, p in points.items()}
            if estimate := data.get("estimate"):
                data["estimate"] = Estimate.from_dict(estimate)
            data["alternatives"] = tuple(map(Alternative.from_dict, data.get("alternatives", ())))
            data["annotations"] = Annotations.from_dict(data.get("annotations", {}))
            data["conditions"] = Conditions.from_dict(data.get("conditions", {}))
            return cls(**data)
        except (KeyError, TypeError, ValueError) as error:
            reason = f"it has no {error}" if isinstance(error, KeyError) else error
            raise InputError(f"not a result that netdesign can read: {reason}") from None
