"""What a report says about a supply network's result."""

from collections.abc import Iterator
from functools import cached_property
from operator import mul

from netdesign.models.protocols import Table
from netdesign.models.service import sums_by
from netdesign.models.supply_network.kinds import count_by_kind
from netdesign.models.wording import objective_text, rounded
from netdesign.report.contents import SHOWN, UNSERVED, Sections, folded
from netdesign.report.markup import paragraph
from netdesign.report.supply_network import flows, sites
from netdesign.report.supply_network.findings import Findings, filled

FLOWS, COST_TO_SERVE = "Flows", "What a unit costs to deliver"


def about_flows(found: Findings) -> dict[str, str]:
    """The sections that can be of one product or period."""
    return {
        FLOWS: flows.flows(found),
        COST_TO_SERVE: flows.cost_to_serve(found) or paragraph("Nothing is delivered."),
        UNSERVED: flows.unserved(found) or paragraph("All demand is served."),
    }


class SupplySections(Sections):
    draws_itself = True

    @cached_property
    def findings(self) -> Findings:
        """Its products are those in demand, the largest first."""
        tables = self._tables
        units = sums_by(tables["cost_to_serve"], ["product"], tables["cost_to_serve"]["quantity"])
        units = dict.fromkeys(tables.get("unserved", {}).get("product", ()), 0.0) | units
        products, periods = sorted(units, key=lambda name: -units[name]), tables["period_costs"]["period"]
        return Findings(tables, self._result.naming, self._table, self._most, periods, products)

    def headline(self) -> str:
        if self._result.design is None:
            return super().headline()
        opened, periods = self._tables["open_sites"], len(self.findings.periods)
        tiers = dict(zip(opened["site"], opened["tier"], strict=True))
        if len(opened["site"]) < len(tiers) * periods:
            return f"Use {count_by_kind(tiers.values())} over {periods} periods"
        return f"Open {count_by_kind(tiers.values())}"

    def _cost_figures(self) -> Iterator[tuple[str, str]]:
        found, by_period = self.findings, self._tables["period_costs"]
        meaning = objective_text(self._tables) if found.scenarios > 1 else "total cost"
        meaning += f" over {len(found.periods)} periods" * (len(found.periods) > 1)
        yield (
            self._rounded(self._result.objective),
            meaning + ", discounted" * (by_period["cost"] != by_period["discounted_cost"]),
        )
        costs = self._tables["cost_to_serve"]
        if units := sum(costs["quantity"]):
            mean = sum(map(mul, costs["quantity"], costs["full_unit_cost"])) / units
            yield (
                self._rounded(mean),
                f"a unit with fixed costs, on average over the {rounded(units)} delivered",
            )

    def about_design(self) -> dict[str, str]:
        found, shared = self.findings, super().about_design()
        return {
            FLOWS: flows.flows(found),
            "Sites": shared.pop("Sites"),
            "Opening and closing": sites.changes(found),
            "Products at the sites": sites.products(found),
            COST_TO_SERVE: flows.cost_to_serve(found),
        } | shared

    def decision(self) -> str:
        return sites.sites(self.findings)

    def _bands(self) -> str:
        said = "Demand and its shares count each product by its weight."
        return (bands := super()._bands()) + paragraph(said, "quiet") * (
            bool(bands) and self.findings.is_weighed
        )

    def _unserved(self) -> str:
        return flows.unserved(self.findings)

    def _costs(self) -> str:
        table = dict(self._tables["period_costs"])
        if len(table["period"]) < 2:
            return super()._costs()
        if table["cost"] == table["discounted_cost"]:
            del table["discounted_cost"]
        del table["demand"]
        table["of_which_fixed_cost"] = table.pop("fixed_costs")
        said = paragraph("The parts above are discounted.", "quiet") * ("discounted_cost" in table)
        return super()._costs() + said + self._table(table)

    def other_tables(self) -> str:
        def named(table: Table) -> Table:
            return filled(table, *(name for name, column in table.items() if column[0] != ""))

        shown = (*SHOWN, "period_costs", "site_changes", "product_lines")
        return "".join(
            folded(name, self._table(named(table), rough=False))
            for name, table in self._tables.items()
            if name not in shown and any(map(len, table.values()))
        )
