"""What a report says about one result: the decision, the service, the costs, and how sure it is."""

from collections.abc import Iterator

from netdesign import plot
from netdesign.families import FAMILIES, load
from netdesign.models.annotations import Annotations
from netdesign.models.protocols import Table, counted
from netdesign.models.result import Result
from netdesign.models.service import lane_service, lane_totals
from netdesign.models.wording import (
    band_text,
    estimate_rows,
    gap_text,
    in_unit,
    left_out,
    length,
    objective_noun,
    objective_text,
    percent,
    rounded,
    saving_text,
    service_of,
    tail_text,
    unit_of,
    worst_scenario,
)
from netdesign.report.cautions import notes
from netdesign.report.markup import MOST_ROWS, Markup, bar, image, label, paragraph, table, tiles

DECISIONS = {
    "open_sites": ("Open", "site"),
    "open_depots": ("Open", "depot"),
    "centres": ("Open", "centre"),
    "chosen_links": ("Run", "link"),
    "patterns": ("Use", "pattern"),
}
"""The table that holds each family's decision, and what to do with a row of it."""

EXPLANATIONS = {
    "open_depots": "Demand is that of all the days planned, on average over the scenarios.",
    "centres": "A centre's weekly flow is what it ships to customers and to other centres.",
}

FIGURES, UNSERVED = "figures", "Unserved demand"
"""Titles of parts of the page."""

SHARES = {"covered_share": "covered", "unserved_share": "unserved"}

SHOWN = (
    *DECISIONS,
    *("costs", "comparison", "alternatives", "compliance", "today_breaches", "unserved"),
    *("service", "distance_bands", "site_loads", "scenario_costs", "risk"),
)
"""The tables that have a place of their own on the page."""

ENDINGS = {
    "optimal": "The search ended once that was proven.",
    "feasible": "The method ran to its end without proving the gap that was asked for.",
    "time_limit": "The time limit ended the search, so a longer run may do better.",
    "interrupted": "The search was interrupted, so a whole run may do better.",
}

AS_GIVEN = "All of this holds for the model and the data as they were given."


def largest_first(columns: Table, key: str) -> Table:
    order = sorted(range(len(columns[key])), key=lambda k: -columns[key][k])
    return {name: [column[k] for k in order] for name, column in columns.items()}


def _with_loads(sites: Table, loads: Table, several: bool) -> Table:
    """One table of the sites, the busiest first. `several` says whether there are scenarios."""
    rest = {name: column for name, column in sites.items() if name not in ("fixed_cost", "demand")}
    columns: Table = {name: rest.pop(name) for name in list(rest)[:2]} | {"demand": loads["demand"]}
    columns["share"] = list(map(bar, loads["share"]))
    columns |= {"highest_load": loads["highest_load"]} if several and "capacity" not in sites else {}
    columns |= {name: column for name, column in rest.items() if several or name != "peak_load"}
    columns |= {name: column for name, column in loads.items() if name.endswith("_distance")}
    columns |= {"fixed_cost": sites["fixed_cost"]} if any(sites.get("fixed_cost", ())) else {}
    return largest_first(columns, "demand")


def _links(tables: dict[str, Table], naming: Annotations) -> Table:
    """The links of a design for lanes, each with what it carries of all products."""
    links = tables["chosen_links"]
    ends = zip(*naming.with_labels(links).values(), strict=True)
    columns: Table = {"link": [f"{start} → {end}" for start, end in ends]}
    if "flows" in tables:
        totals = lane_totals(tables["flows"], "amount")
        columns["volume"] = [totals.get(link, 0.0) for link in zip(links["from"], links["to"], strict=True)]
    return columns


def _with_service(result: Result) -> dict[str, Table]:
    """Its tables, and for depots those of service too."""
    tables = result.tables_by_id()
    if "open_depots" not in tables or "flows" not in tables:
        return tables
    flows, skipped = tables["flows"], result.annotations.skipped_demand
    unit = "km" if "km" in flows else "miles"
    depots = tables["open_depots"]["depot"]
    return lane_service(depots, flows["depot"], flows[unit], flows["demand"], unit, skipped) | tables


class Sections:
    """Each method returns HTML, which is empty where it has nothing to say. Tables show `most` rows.

    `tables` stand in for the result's, as those of one scenario do.
    """

    draws_itself = False
    """Whether they hold a diagram of the network, so that a picture with no map in it adds nothing."""

    def __init__(self, result: Result, most: int = MOST_ROWS, tables: dict[str, Table] | None = None) -> None:
        self._result, self._tables, self._most = result, tables or _with_service(result), most
        self._service, self._unit = service_of(self._tables), unit_of(self._tables)
        self._currency = result.annotations.currency
        self._decision = next((name for name in DECISIONS if name in self._tables), "open_sites")
        self._rows = len(next(iter(self._tables.get(self._decision, {}).values()), ()))
        self._verb, self.noun = DECISIONS[self._decision]

    @property
    def _conditions_clause(self) -> str:
        """The conditions of the proof, for the middle of a sentence."""
        return self._result.scope + "," * ("," in self._result.scope)

    def _rounded(self, cost: float | None) -> str:
        return rounded(cost, self._currency)

    def _table(self, columns: Table, rough: bool = True) -> str:
        """Ids get their names, distances their unit, and costs their currency."""
        units = {"distance": self._unit, "cost": self._currency}
        named = {
            in_unit(name, units.get(name.rpartition("_")[2], "")): column
            for name, column in self._result.naming.with_labels(columns).items()
        }
        return table(named, self._most, rough)

    def headline(self) -> str:
        if self._result.design is None:
            return "No design exists" if self._result.status == "infeasible" else "No design was found"
        return f"{self._verb} {counted(**{self.noun: self._rows})}"

    def without_design(self) -> str:
        result = self._result
        if result.status == "infeasible":
            said = paragraph(f"It is proven that no design{self._conditions_clause} meets every requirement.")
            return (
                paragraph(f"The reason: {result.reason.rstrip('.')}.", "lead") * bool(result.reason)
                + said
                + self._run_notes(result.reason)
            )
        lines = [ENDINGS[result.status] * (result.status != "feasible"), "One may still exist."]
        if result.bound is not None:
            side = "earns at most" if result.model == "location-transport" else "costs at least"
            lines.append(f"If there is one{result.scope}, it {side} {result.money(result.bound)}.")
        return paragraph(" ".join(lines).strip(), "lead") + self._run_notes()

    def figures(self) -> str:
        return f'<div data-part="{FIGURES}">{tiles(self._figures())}</div>'

    def service_figures(self, where: str = "") -> Iterator[tuple[str, str]]:
        """`where` names a scenario, if they are not expectations."""
        service, included = self._service, " that is included" * bool(self._result.annotations.skipped_demand)
        if "mean_distance" in service:
            meaning = f"mean distance {where}".strip()
            yield length(service["mean_distance"], self._unit), f"{meaning}, weighted by demand"
        for key, word in SHARES.items():
            if key in service:
                whole = f"of the demand{included} {where}" if where else f"of the expected demand{included}"
                yield f"{percent(service[key])} {word}", whole

    def _cost_figures(self) -> Iterator[tuple[str, str]]:
        result = self._result
        meaning = "expected " * (result.model != "lanes") + objective_noun(result.costs)
        meaning = objective_text(result.details) if result.risk else meaning
        yield (
            self._rounded(result.objective),
            meaning + ", on the scenarios that were solved" * result.in_sample,
        )

    def _risk_figures(self) -> Iterator[tuple[str, str]]:
        """Those that the objective is not."""
        if not (risk := self._result.risk) or not risk["level"] or self._result.estimate:
            return
        if risk["weight"]:
            yield self._rounded(risk["mean_cost"]), "mean cost"
        if risk["weight"] < 1:
            yield self._rounded(risk["cvar"]), f"cost in {tail_text(risk['level'])}, on average"

    def _figures(self) -> Iterator[tuple[str, str]]:
        result = self._result
        yield from self._cost_figures()
        yield from self._risk_figures()
        if result.comparison:
            change, _, today = saving_text(**result.comparison, write=self._rounded).partition("; ")
            yield change, today + ", but it breaks the constraints" * bool(result.today_breaches)
        yield from self.service_figures()
        if "chosen_links" in self._tables and (flows := self._tables.get("flows")):
            senders = set(self._tables["chosen_links"]["from"])
            last = (
                each for end, each in zip(flows["to"], flows["amount"], strict=True) if end not in senders
            )
            yield rounded(sum(last)), "units delivered, over all days"
        if worst := worst_scenario(self._tables):
            yield self._rounded(worst[1]), f"cost in the worst scenario, {worst[0]}"
        scope = result.scope or f" with these candidate {self.noun}s" * (self.noun != "pattern")
        if result.gap is not None:
            yield f"within {gap_text(result.gap)}", f"of the best possible{scope}, proven"
        elif result.estimate and result.estimate.relative_gap is not None:
            sure = f"{100 * result.estimate.confidence:g}% confidence"
            yield f"within {gap_text(result.estimate.relative_gap)}", f"of the best{scope}, with {sure}"

    def about_design(self) -> dict[str, str]:
        """The sections between the map and the proof, by title."""
        breaches = "today_breaches" in self._tables and (
            paragraph("It is costed as it runs, with no charge for that, so the comparison favours it.")
            + self._table(self._tables["today_breaches"])
        )
        return {
            f"{self.noun.capitalize()}s": self.decision(),
            "Service": self._bands(),
            "Constraints": self._if_any("compliance"),
            UNSERVED: self._unserved(),
            "Today's network breaks the constraints": breaches or "",
            "Costs": self._costs(),
            "Scenarios": self._scenarios(),
            "The best sets of centres": self._alternatives(),
        }

    def _if_any(self, name: str) -> str:
        columns = self._tables.get(name, {})
        return self._table(columns) if any(map(len, columns.values())) else ""

    def decision(self) -> str:
        """The table of sites, depots, centres or links."""
        if not self._rows:
            return ""
        if self._decision == "chosen_links":
            return self._volumes()
        sites, loads = dict(self._tables[self._decision]), self._tables.get("site_loads")
        several, limited = worst_scenario(self._tables) is not None, "capacity" in sites
        said = [EXPLANATIONS.get(self._decision, "")]
        if limited:
            pairs = zip(sites["capacity"], sites["peak_use"], strict=True)
            sites["peak_use"] = [None if room is None else bar(use) for room, use in pairs]
            worst = ", in the scenario that fills it most" * several
            said.append(f"Peak use is a site's load against its capacity{worst}.")
        if loads is not None:
            sites = _with_loads(sites, loads, several)
            said.append(
                "Shares are of the demand that is included." * bool(self._result.annotations.skipped_demand)
            )
        return self._table(sites) + paragraph(" ".join(filter(None, said)), "quiet") * any(said)

    def _volumes(self) -> str:
        if "volume" not in (links := _links(self._tables, self._result.naming)):
            return self._table(links)
        links, idle = largest_first(links, "volume"), links["volume"].count(0)
        links["volume"] = [bar(each / (links["volume"][0] or 1), rounded(each)) for each in links["volume"]]
        said = "Volume is in units of all products, over all days."
        said += f" Nothing moves on {counted(link=idle)}." * bool(idle)
        return table(links, self._most, kind="wide-bars") + paragraph(said, "quiet")

    def _unserved(self) -> str:
        """The largest shortfalls first."""
        columns = self._tables.get("unserved", {})
        if not (count := sum(demand > 0 for demand in columns.get("demand", ()))):
            return ""
        several = worst_scenario(self._tables) is not None
        names = ("customer", *["scenario"] * several, "demand", "unserved_cost")
        ranked = largest_first({name: columns[name] for name in names}, "demand")
        shown: Table = {name: column[:count] for name, column in ranked.items()}
        who = counted(customer=len(set(shown["customer"])))
        said = (
            f"Demand goes unserved at {who}{', in one scenario or more' * several}. The largest come first."
        )
        return paragraph(said) + self._table(shown)

    def _alternatives(self) -> str:
        if "alternatives" not in self._tables:
            return ""
        sets = (
            each.design.named(self._result.annotations).open_centres for each in self._result.alternatives
        )
        said = paragraph(f"The best that were found{self._result.scope}.", "quiet")
        return said + self._table(self._tables["alternatives"] | {"centres": list(map("; ".join, sets))})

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
        if skipped := left_out(self._result.annotations):
            said += f" The shares count the {skipped} that is left out, which is within no distance."
        return paragraph(said) + table(shares, rough=True, kind="wide-bars")

    def _costs(self) -> str:
        result, columns = self._result, dict(self._tables.get("comparison", self._tables["costs"]))
        parts = [part.replace("_", " ").replace("ltl", "LTL") for part in columns.pop("part")]
        noun = objective_noun(result.costs)
        own = list(columns.values())[-1]
        whole = result.costs["revenue"] if noun == "profit" else sum(own)
        shown: Table = {"part": [*parts, f"total {noun}"]}
        shown |= {in_unit(name, self._currency): [*each, sum(each)] for name, each in columns.items()}
        shares = [bar(abs(value) / (whole or 1)) for value in own]
        shown["share of revenue" if noun == "profit" else "share of the cost"] = [*shares, ""]
        return table(shown, kind="wide-bars totalled")

    def _scenarios(self) -> str:
        if (worst := worst_scenario(self._tables)) is None:
            return ""
        columns, expected = largest_first(self._tables["scenario_costs"], "cost"), self._result.objective
        expected = (risk := self._result.risk).get("mean_cost", expected)
        above = f", {worst[1] / expected - 1:.1%} above the expected cost" if expected else ""
        said = f"The worst scenario is {worst[0]}. It costs {self._rounded(worst[1])}{above}."
        if risk:
            said += (
                f" With a chance of {percent(risk['level'])} the cost is at most "
                f"{self._rounded(risk['value_at_risk'])}, and in {tail_text(risk['level'])} it averages "
                f"{self._rounded(risk['cvar'])}. The objective gives that a weight of {risk['weight']:.6g}, "
                "and the mean the rest; the cost part risk is what that adds to the mean."
            )
            columns[f"share of {tail_text(risk['level'])}"] = [
                Markup(percent(s)) if s else None for s in columns.pop("tail_share")
            ]
        columns["cost"] = [bar(cost / (worst[1] or 1), rounded(cost)) for cost in columns["cost"]]
        return paragraph(said) + self._table(columns)

    def _run_notes(self, *said: str) -> str:
        return notes(note for note in self._result.run_notes if note not in (*self._result.warnings, *said))

    def proof(self) -> str:
        return self._claim() + self._run_notes()

    def _claim(self) -> str:
        result = self._result
        if result.bound is not None:
            side = "earn more" if objective_noun(result.costs) == "profit" else "cost less"
            claim = f"No design{self._conditions_clause} can {side} than {result.money(result.bound)}."
            if result.frontier:
                claim = (
                    f"The designs{self._conditions_clause} cost at least {result.money(result.bound)}; "
                    "that bound does not hold for other numbers of links."
                )
            return paragraph(f"{claim} {ENDINGS[result.status]}")
        ending = paragraph(ENDINGS[result.status]) * (result.status != "feasible")
        if result.estimate is None:
            return paragraph("Nothing is proven: this is the best design that the method found.") + ending
        rows = estimate_rows(result.estimate, self._currency, result.scope)
        said = paragraph("These are estimates, from scenarios that played no part in choosing the design.")
        return said + table({"estimate": list(rows), "value": list(rows.values())}) + ending

    def search(self) -> str:
        if self._result.bound is None or self._result.design is None:
            return ""
        chart = plot.rendered(plot.bounds(self._result).figure)  # type: ignore[arg-type]
        return folded("the search", image(chart, "The best design and the bound over time"))

    def other_tables(self) -> str:
        return "".join(
            folded(n, self._table(t, rough=False)) for n, t in self._tables.items() if n not in SHOWN
        )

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


def sections_of(result: Result, most: int = MOST_ROWS) -> Sections:
    family = FAMILIES.get(result.model)
    about: Sections = (Sections if family is None else load(family.sections))(result, most)
    return about


def folded(title: str, body: str) -> str:
    return f"<details><summary>{label(title)}</summary>{body}</details>"
