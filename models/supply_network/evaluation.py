"""A design of a supply network, checked and costed."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from netdesign.models.arrays import Floats, compact
from netdesign.models.protocols import Evaluation, Table
from netdesign.models.service import band_table, round_bands
from netdesign.models.supply_network.conditions import compliance
from netdesign.models.supply_network.costs import total_costs
from netdesign.models.supply_network.data import SupplyNetworkData
from netdesign.models.supply_network.details import Details, occasional_tables
from netdesign.models.supply_network.totals import Totals, expected_weight


@dataclass(frozen=True, eq=False)
class SupplyNetworkEvaluation(Evaluation):
    """Shares and distances go by weight, in expectation, over all periods."""

    problem: SupplyNetworkData = field(repr=False)
    totals: Totals = field(repr=False)

    def by_scenario(self) -> Floats:
        """(P,) each scenario's discounted cost, with the fixed costs."""
        return np.asarray(total_costs(self.totals).sum(axis=0))

    def details(self) -> dict[str, Table]:
        details, measures = Details(self.problem, self.totals), self._service()
        tables = {
            "open_sites": details.open_sites(),
            "production": details.production(),
            "site_loads": details.site_loads(),
            "product_loads": details.product_loads(),
            "tier_flows": details.tier_flows(),
            "cost_to_serve": details.cost_to_serve(),
        } | details.costs_over_time()
        tables |= self.problem.risk_tables(tables["scenario_costs"])
        tables |= {name: getattr(details, name)() for name in occasional_tables(self.problem)}
        standing = compliance(self.problem, self.totals, measures.get("unserved_share") or 0.0)
        if standing["constraint"]:
            tables["compliance"] = standing
        if (bands := self.distance_bands()) is not None:
            tables["distance_bands"] = bands
        measures["worst_scenario_cost"] = max(tables["scenario_costs"]["cost"])
        return tables | {"service": {"measure": list(measures), "value": list(measures.values())}}

    @property
    def _has_distances(self) -> bool:
        carrying = self.totals.design.delivered.quantity > 0
        return bool(self.totals.load.any() and np.isfinite(self.totals.distance[carrying]).all())

    def distance_bands(self, bands: Sequence[float] | None = None) -> Table | None:
        """The demand that is delivered within each distance. None unless every delivery has a distance.

        The default bands end near the mean length of all lanes, so all designs of a problem share them.
        """
        if not self._has_distances:
            return None
        problem, totals = self.problem, self.totals
        if bands is None:
            promised = [each for each in (problem.coverage_distance,) if each and each < np.inf]
            bands = sorted(
                {*round_bands(float(np.nanmean(compact(problem.arrays.lanes.distance)))), *promised}
            )
        wanted, skipped = float(expected_weight(problem.arrays).sum()), problem.annotations.skipped_demand
        return band_table(totals.distance, totals.load, wanted, bands, problem.distance_unit, skipped)

    def measures(self) -> dict[str, float | None]:
        """Those that apply of the shares unserved and covered, the distances, and the figures of risk."""
        risk = self.problem.risk
        return self._service() | (risk.figures(self.by_scenario(), self.problem.chances) if risk else {})

    def _service(self) -> dict[str, float | None]:
        problem, totals, found = self.problem, self.totals, dict[str, float | None]()
        arrays, wanted = problem.arrays, expected_weight(problem.arrays).sum()
        if "unserved" in problem.cost_parts:
            lost = np.einsum("tpik,p,k->", totals.unserved, arrays.probability, arrays.weight)
            found["unserved_share"] = float(lost / (wanted or 1))
        if problem.coverage_distance is not None and (problem.coverage or self._has_distances):
            near = totals.load[totals.distance <= problem.coverage_distance].sum()
            found["covered_share"] = float(min(near / wanted, 1.0)) if wanted else 1.0
        if self._has_distances:
            carrying = totals.design.delivered.quantity > 0
            found["mean_distance"] = float(
                np.average(totals.distance[carrying], weights=totals.load[carrying])
            )
            found["longest_distance"] = float(totals.distance[carrying].max())
        return found
