"""What a manager asks of a design: how far the demand travels, each site's load, and each scenario's cost."""

from collections.abc import Mapping, Sequence

import numpy as np

from netdesign.models.arrays import Floats, Ints, dot
from netdesign.models.protocols import Table
from netdesign.models.risk_pooling.data import RiskPoolingData
from netdesign.models.risk_pooling.design import UNSERVED, RiskPoolingDesign
from netdesign.models.service import band_table, mean_distances, round_bands

SAMPLED_SITES = 16
"""Enough to tell the size of a region, to the nearest round distance."""


def known_distances(problem: RiskPoolingData, scenario: Ints, site: Ints, customer: Ints) -> Floats | None:
    """Of these lanes. None unless all are known, as a table of costs may leave distances out."""
    distance = problem.lane_distances(scenario, site, customer)
    return distance if distance is not None and np.isfinite(distance).all() else None


def default_bands(problem: RiskPoolingData) -> list[float]:
    """They end near the mean distance from one central site. So all designs of a problem share them."""
    _, J, n = problem.shape
    sites = np.linspace(0, J - 1, min(J, SAMPLED_SITES)).astype(np.int64)
    distance = problem.lane_distances(np.zeros(1, np.int64), sites[:, None], np.arange(n))
    assert distance is not None
    row, customer = np.nonzero(np.isfinite(distance))
    demand = dot(problem.probability, problem.mean)[customer]
    means = mean_distances(row, distance[row, customer], demand, len(sites))
    bands = round_bands(min(filter(None, means), default=0.0))
    promised = problem.origin and problem.origin.parameters.get("coverage_distance")
    return sorted({*bands, float(promised)}) if promised else bands


class Service:
    """The lanes that carry demand in an aligned design. Figures of distance are left out if none is known."""

    def __init__(self, problem: RiskPoolingData, design: RiskPoolingDesign) -> None:
        p, j, i, share = design.links()
        demand = problem.mean[p, i] * share
        used = (j != UNSERVED) & (demand > 0)
        self._problem, self._opened = problem, np.flatnonzero(design.open)
        self._scenario, self._site, self._demand = p[used], j[used], demand[used]
        self._expected = problem.probability[self._scenario] * self._demand
        self._total = float(dot(problem.probability, problem.mean.sum(axis=1)))
        self._unserved = np.bincount(p, demand * (j == UNSERVED), problem.shape[0])
        self._distance = known_distances(problem, p[used], j[used], i[used])

    def distances(self) -> dict[str, float | None]:
        """The mean is over the expected demand that is served, and the longest over every scenario."""
        if self._distance is None or not self._expected.any():
            return {}
        return {
            "mean_distance": float(np.average(self._distance, weights=self._expected)),
            "longest_distance": float(self._distance.max()),
        }

    def bands(self, bands: Sequence[float] | None = None) -> Table | None:
        if self._distance is None:
            return None
        bands = default_bands(self._problem) if bands is None else bands
        unit, skipped = self._problem.distance_unit, self._problem.annotations.skipped_demand
        return band_table(self._distance, self._expected, self._total, bands, unit, skipped)

    def sites(self, loads: Floats) -> Table:
        """`loads` is (P, J)."""
        problem, opened, J = self._problem, self._opened, self._problem.shape[1]
        expected = dot(problem.probability, loads[:, opened])
        table: Table = {
            "site": [problem.site_ids[j] for j in opened],
            "demand": expected.tolist(),
            "share": (expected / (self._total or 1)).tolist(),
            "highest_load": loads[:, opened].max(axis=0).tolist(),
        }
        if self._distance is not None:
            means, longest = mean_distances(self._site, self._distance, self._expected, J), np.zeros(J)
            np.maximum.at(longest, self._site, self._distance)
            table["mean_distance"] = [means[j] for j in opened]
            table["longest_distance"] = np.where(loads.any(axis=0), longest, np.array(None))[opened].tolist()
        return table

    def scenarios(self, parts: Mapping[str, Floats]) -> Table:
        """`parts` are the costs in each scenario, but for the fixed one, which `cost` has too."""
        problem, P = self._problem, self._problem.shape[0]
        table: Table = {
            "scenario": list(problem.scenario_ids),
            "probability": problem.probability.tolist(),
            "cost": (problem.fixed_cost[self._opened].sum() + np.sum([*parts.values()], axis=0)).tolist(),
            "demand": problem.mean.sum(axis=1).tolist(),
        }
        if problem.prices_unserved:
            table["unserved_demand"] = self._unserved.tolist()
        if self._distance is not None:
            table["mean_distance"] = mean_distances(self._scenario, self._distance, self._demand, P)
        return table
