"""What a report says about one result: the decision, the service, the costs, and how sure it is."""

from collections.abc import Iterable, Iterator
from math import isclose

from netdesign import plot
from netdesign.models.protocols import Table, counted
from netdesign.models.result import Result
from netdesign.models.service import lane_service
from netdesign.models.wording import (
    amount,
    band_text,
    estimate_rows,
    gap_text,
    length,
    objective_noun,
    percent,
    rounded,
    saving_text,
    service_of,
    unit_of,
    worst_scenario,
)
from netdesign.report.markup import MOST_ROWS, bar, image, label, paragraph, table, tiles

DECISIONS = {
    "open_sites": ("Open", "site"),
    "open_depots": ("Open", "depot"),
    "centres": ("Open", "centre"),
    "chosen_links": ("Run", "link"),
    "patterns": ("Use", "pattern"),
}
"""The table that holds each family's decision, and what to do with a row of it."""

SHARES = {"covered_share": "covered", "unserved_share": "unserved"}

SHOWN = (
    *DECISIONS,
    *("costs", "comparison", "alternatives", "compliance", "today_breaches", "unserved"),
    *("service", "distance_bands", "site_loads", "scenario_costs"),
)
"""The tables that have a place of their own on the page."""

ENDINGS = {
    "optimal": "The search ended once that was proven.",
    "feasible": "The method ran to its end without proving the gap that was asked for.",
    "time_limit": "The time limit ended the search, so a longer run may do better.",
    "interrupted": "The search was interrupted, so a whole run may do better.",
}

AS_GIVEN = "All of this holds for the model and the data as they were given."


def caveats(result: Result) -> str:
    """The defaults that change what its costs mean."""
    said, unit = [], unit_of(result.details)
    served = sum(result.details.get("site_loads", {}).get("demand", ()))
    travelled = served * result.service.get("mean_distance", 0)
    # A table of the lanes' costs also leaves the rate at its default, but those costs are money.
    if (
        "transport_weight" in result.defaults
        and unit
        and travelled
        and isclose(result.costs["transport"], travelled)
    ):
        said.append(
            f"No transport rate was given, so a unit of demand costs 1 a {unit.removesuffix('s')}: "
            "these costs rank designs, but they are not money."
        )
    if result.defaults.get("fixed_cost") == 0:
        said.append("No cost of running a site was given, so none is counted.")
    if (period := result.defaults.get("period", "year")) != "year" and "days_per_year" in result.defaults:
        said.append(f"Demand is that of one {period}, and so is transport, as days_per_year was not given.")
    return paragraph(" ".join(said), "caveat") if said else ""


def notes(lines: Iterable[str]) -> str:
    return "".join(paragraph(f"Note: {note.rstrip('.')}.") for note in lines)


def _largest_first(columns: Table, key: str) -> Table:
    order = sorted(range(len(columns[key])), key=lambda k: -columns[key][k])
    return {name: [column[k] for k in order] for name, column in columns.items()}


class Sections:
    """Each method returns HTML, which is empty where it has nothing to say. Tables show `most` rows."""

    def __init__(self, result: Result, most: int = MOST_ROWS) -> None:
        self._result, self._tables, self._most = result, result.tables(), most
        if {"depot", "miles", "demand"} <= set(flows := self._tables.get("flows", {})):
            depots = self._tables["open_depots"]["depot"]
            service = lane_service(depots, flows["depot"], flows["miles"], flows["demand"], "miles")
            self._tables = service | self._tables
        self._service, self._unit = service_of(self._tables), unit_of(self._tables)
        self._decision = next((name for name in DECISIONS if name in self._tables), "open_sites")
        self._rows = len(next(iter(self._tables.get(self._decision, {}).values()), ()))
        self._verb, self.noun = DECISIONS[self._decision]

    def _table(self, columns: Table, rough: bool = True) -> str:
        """Distances get their unit."""
        unit = f" ({self._unit})" * bool(self._unit)
        named = {name + unit * name.endswith("_distance"): column for name, column in columns.items()}
        return table(named, self._most, rough)

    def headline(self) -> str:
        if self._result.design is None:
            return "No design exists" if self._result.status == "infeasible" else "No design was found"
        return f"{self._verb} {counted(**{self.noun: self._rows})}"

    def without_design(self) -> str:
        result = self._result
        said = list(result.notes)
        if result.status in ("time_limit", "interrupted"):
            said.append(ENDINGS[result.status])
        if result.status != "infeasible" and result.bound is not None:
            said.append(f"If there is one, it costs at least {amount(result.bound)}.")
        return "".join(map(paragraph, said))

    def figures(self) -> str:
        return tiles(self._figures())

    def _figures(self) -> Iterator[tuple[str, str]]:
        result, service = self._result, self._service
        yield (
            rounded(result.objective),
            "expected " * (result.model != "lanes") + objective_noun(result.costs),
        )
        if result.comparison:
            change, _, today = saving_text(**result.comparison, write=rounded).partition("; ")
            yield change, today + ", but it breaks the constraints" * bool(result.today_breaches)
        if "mean_distance" in service:
            yield length(service["mean_distance"], self._unit), "mean distance, weighted by demand"
        for key, word in SHARES.items():
            if key in service:
                yield f"{percent(service[key])} {word}", "of the expected demand"
        if worst := worst_scenario(self._tables):
            yield rounded(worst[1]), f"cost in the worst scenario, {worst[0]}"
        if result.gap is not None:
            scope = result.scope or " with these candidate sites" * (self._decision == "open_sites")
            yield f"within {gap_text(result.gap)}", f"of the best possible{scope}, proven"
        elif result.estimate and result.estimate.relative_gap is not None:
            sure = f"{100 * result.estimate.confidence:g}% confidence"
            yield f"within {gap_text(result.estimate.relative_gap)}", f"of the best, with {sure}"

    def about_design(self) -> dict[str, str]:
        """The sections between the map and the proof, by title."""
        breaches = self._result.today_breaches and (
            paragraph("It is costed as it runs, with no charge for that, so the comparison favours it.")
            + self._table(self._tables["today_breaches"])
        )
        return {
            f"{self.noun.capitalize()}s": self._sites(),
            "Service": self._bands(),
            "Constraints": self._if_any("compliance"),
            "Unserved demand": self._if_any("unserved"),
            "Today's network breaks the constraints": breaches or "",
            "Costs": self._costs(),
            "Scenarios": self._scenarios(),
            "The best sets of centres": self._if_any("alternatives"),
        }

    def _if_any(self, name: str) -> str:
        columns = self._tables.get(name, {})
        return self._table(columns) if any(map(len, columns.values())) else ""

    def _sites(self) -> str:
        if not self._rows:
            return ""
        sites, loads = dict(self._tables[self._decision]), self._tables.get("site_loads")
        limited = paragraph(
            "Peak use is a site's load against its capacity, in the scenario that fills it most.", "quiet"
        ) * ("capacity" in sites)
        if "capacity" in sites:
            pairs = zip(sites["capacity"], sites["peak_use"], strict=True)
            sites["peak_use"] = [None if room is None else bar(use) for room, use in pairs]
        if loads is None:
            return self._table(sites) + limited
        fixed, several = sites.pop("fixed_cost", ()), worst_scenario(self._tables) is not None
        sites.pop("demand", None)
        columns: Table = {name: sites.pop(name) for name in list(sites)[:2]} | {"demand": loads["demand"]}
        columns["share"] = list(map(bar, loads["share"]))
        columns |= {"highest_load": loads["highest_load"]} if several and not limited else {}
        columns |= {name: column for name, column in sites.items() if several or name != "peak_load"}
        columns |= {name: column for name, column in loads.items() if name.endswith("_distance")}
        columns |= {"fixed_cost": fixed} if any(fixed) else {}
        return self._table(_largest_first(columns, "demand")) + limited

    def _bands(self) -> str:
        if "mean_distance" not in self._service:
            return ""
        bands = self._tables["distance_bands"]
        mean, longest = (length(self._service[f"{n}_distance"], self._unit) for n in ("mean", "longest"))
        shares: Table = {
            "served within": [band_text(within, self._unit) for within in bands["within"]],
            "demand": bands["demand"],
            "share of all demand": list(map(bar, bands["share"])),
        }
        said = f"Demand lies {mean} from its {self.noun} on average, and {longest} at most."
        return paragraph(said) + table(shares, rough=True, kind="wide-bars")

    def _costs(self) -> str:
        result, columns = self._result, dict(self._tables.get("comparison", self._tables["costs"]))
        parts = [part.replace("_", " ").replace("ltl", "LTL") for part in columns.pop("part")]
        noun = objective_noun(result.costs)
        own = list(columns.values())[-1]
        whole = result.costs["revenue"] if noun == "profit" else sum(own)
        shown: Table = {"part": [*parts, f"total {noun}"]} | {n: [*v, sum(v)] for n, v in columns.items()}
        shares = [bar(abs(value) / (whole or 1)) for value in own]
        shown["share of revenue" if noun == "profit" else "share of the cost"] = [*shares, ""]
        return table(shown, kind="wide-bars totalled")

    def _scenarios(self) -> str:
        if (worst := worst_scenario(self._tables)) is None:
            return ""
        columns, expected = _largest_first(self._tables["scenario_costs"], "cost"), self._result.objective
        above = f", {worst[1] / expected - 1:.1%} above the expected cost" if expected else ""
        said = f"The worst scenario is {worst[0]}. It costs {rounded(worst[1])}{above}."
        columns["cost"] = [bar(cost / (worst[1] or 1), rounded(cost)) for cost in columns["cost"]]
        return paragraph(said) + self._table(columns)

    def proof(self) -> str:
        result = self._result
        if result.bound is not None:
            side = "earn more" if objective_noun(result.costs) == "profit" else "cost less"
            claim = f"No design can {side} than {amount(result.bound)}{result.scope}."
            if result.frontier:
                claim = (
                    f"The designs{result.scope} cost at least {amount(result.bound)}; "
                    "that bound does not hold for other numbers of links."
                )
            return paragraph(f"{claim} {ENDINGS[result.status]}")
        ending = paragraph(ENDINGS[result.status]) * (result.status != "feasible")
        if result.estimate is None:
            return paragraph("Nothing is proven: this is the best design that the method found.") + ending
        rows = estimate_rows(result.estimate)
        said = paragraph("These are estimates, from scenarios that played no part in choosing the design.")
        return said + table({"estimate": list(rows), "value": list(rows.values())}) + ending

    def search(self) -> str:
        if self._result.bound is None or self._result.design is None:
            return ""
        chart = plot.rendered(plot.bounds(self._result).figure)  # type: ignore[arg-type]
        return folded("the search", image(chart, "The best design and the bound over time"))

    def other_tables(self) -> str:
        return "".join(folded(n, table(t, self._most)) for n, t in self._tables.items() if n not in SHOWN)

    def record(self) -> str:
        result = self._result
        facts = {
            "defaults and assumptions": result.defaults,
            "solver settings": {"solver": result.solver, "engine": result.engine} | result.settings,
            "versions": {"netdesign": result.version} | result.versions,
        }
        return "".join(
            folded(title, table({"name": list(pairs), "value": list(map(str, pairs.values()))}))
            for title, pairs in facts.items()
            if pairs
        )


def folded(title: str, body: str) -> str:
    return f"<details><summary>{label(title)}</summary>{body}</details>"
