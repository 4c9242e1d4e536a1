"""What each lane, site, size and line of a supply network costs at the least."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from netdesign.models.arrays import Bools, Floats, Ints, frozen
from netdesign.models.prohibitive import (
    DEARER,
    LEAST_SHARE,
    Criterion,
    Given,
    Screened,
    largest,
    screen,
    typed_from,
)
from netdesign.models.supply_network.arrays import Lines, Sizes
from netdesign.models.supply_network.problem import SupplyNetworkProblem


class _Pairs(Sequence[str]):
    """Names that are made when read, as there may be a million."""

    def __init__(self, first: Sequence[str], start: Ints, second: Sequence[str], end: Ints) -> None:
        self._first, self._start, self._second, self._end = first, start, second, end

    def __len__(self) -> int:
        return len(self._start)

    def __getitem__(self, k: Any) -> Any:
        return f"{self._first[self._start[k]]} → {self._second[self._end[k]]}"


def _given(problem: SupplyNetworkProblem) -> dict[str, Given]:
    arrays, sites = problem.arrays, problem.site_ids
    periods, scenarios, products = (
        ids if any(ids) else () for ids in (problem.period_ids, problem.scenario_ids, problem.product_ids)
    )
    sizes = _Pairs(sites, arrays.sizes.site, problem.size_ids, np.arange(len(problem.size_ids)))
    tables: dict[str, tuple[Any, ...]] = {
        "sites": (sites,),
        "sizes": (sizes,),
        "supply": (sites, products),
        "handling": (sites, products),
        "lanes": (_Pairs(sites, arrays.lanes.site, problem.customer_ids, arrays.lanes.customer), products),
        "transfers": (_Pairs(sites, arrays.transfers.origin, sites, arrays.transfers.destination), products),
        "demand": (periods, scenarios, problem.customer_ids, products),
    }
    return {
        f"{table}.{column}": Given(
            f"{table}.{column}", values, axes, column in ("unserved_cost", "closing_cost")
        )
        for table, axes in tables.items()
        for column, values in getattr(arrays, table)._asdict().items()
        if column.endswith("_cost")
    }


def screened(problem: SupplyNetworkProblem) -> Screened:
    """A first design would take a search, so a design's cost is estimated. The `ceiling` keeps that safe."""
    given = _given(problem)
    if (typed := typed_from(each.values for each in given.values())) == np.inf:
        return Screened(problem)
    found = screen(problem, entries := NetworkEntries(problem, given, typed))
    return (
        found
        if found.problem is problem
        else found._replace(ceiling=DEARER * entries.estimate - entries.rebate)
    )


class NetworkEntries:
    """`typed` is the least value that looks meant to forbid."""

    def __init__(self, problem: SupplyNetworkProblem, given: dict[str, Given], typed: float) -> None:
        self._problem, self._given, self.estimate = problem, given, 0.0
        arrays, demand, sites = problem.arrays, problem.arrays.demand, problem.arrays.sites
        self.given = list(given.values())
        whole = 1.0 if problem.single_sourcing else LEAST_SHARE
        worth = demand.mean * np.outer(arrays.discount, arrays.probability)[..., None, None]
        # A row that is free to serve, as in a scenario of probability 0, keeps all that it could use.
        row, moving = (
            worth.min(axis=(0, 1), where=rows, initial=worth.max())
            for rows in (demand.listed if problem.single_sourcing else demand.mean > 0, demand.mean > 0)
        )
        upstream, last = LEAST_SHARE * moving.min(axis=0), arrays.discount[-1]
        throughput = (upstream * arrays.weight).min()
        amounts = {
            "lanes.unit_cost": whole * row[arrays.lanes.customer],
            "demand.unserved_cost": whole * worth,
            "sites.unit_cost": throughput,
            "sizes.unit_cost": throughput,
            "sites.opening_cost": last * ~sites.existing,
            "sites.closing_cost": last * sites.existing,
        }
        self._least = {
            name: np.where(each.values < np.inf, each.values, 0.0)
            * amounts.get(name, upstream if name.endswith("unit_cost") else last)
            for name, each in given.items()
        }
        self.rebate = -float(arrays.sizes.fixed_cost.clip(max=0).sum() * arrays.discount.sum())
        """No design gets more back from sizes with a negative fixed cost."""
        self.floor = max(
            float(self._least[n].max(where=g.values < typed, initial=0)) for n, g in given.items()
        )
        self.dearest = max(map(largest, self._least.values()))

    def without(self, criterion: Criterion) -> SupplyNetworkProblem:
        problem, arrays = self._problem, self._problem.arrays
        dear = {name: criterion(each.values, self._least[name]) for name, each in self._given.items()}
        sites, sizes = arrays.sites, arrays.sizes

        def replaced(name: str, value: float, marks: Bools | None = None) -> Floats:
            marks, given = dear[name] if marks is None else marks, self._given[name].values
            return frozen(np.where(marks, value, given)) if marks.any() else given

        def lines(table: str) -> Lines:
            out = dear[f"{table}.unit_cost"] | dear[f"{table}.fixed_cost"]
            return Lines._make(frozen(np.where(out, 0.0, column)) for column in getattr(arrays, table))

        kept = ~dear["sizes.fixed_cost"]
        sizeless = np.isin(np.arange(len(sites.capacity)), np.setdiff1d(sizes.site, sizes.site[kept]))
        closed = (dear["sites.fixed_cost"] | dear["sites.opening_cost"] | sizeless) & ~sites.forced_open
        opened = dear["sites.closing_cost"] & ~sites.forced_closed & ~closed
        kept |= (sizeless & ~closed)[sizes.site]
        sizes = sizes._replace(
            unit_cost=replaced("sizes.unit_cost", 0.0),
            capacity=np.where(dear["sizes.unit_cost"], 0.0, sizes.capacity),
        )
        allowed = arrays._replace(
            sites=sites._replace(
                fixed_cost=replaced("sites.fixed_cost", 0.0, closed),
                opening_cost=replaced("sites.opening_cost", 0.0, closed),
                closing_cost=replaced("sites.closing_cost", 0.0, opened),
                unit_cost=replaced("sites.unit_cost", 0.0),
                capacity=frozen(np.where(dear["sites.unit_cost"], 0.0, sites.capacity)),
                forced_closed=frozen(sites.forced_closed | closed),
                forced_open=frozen(sites.forced_open | opened),
            ),
            sizes=Sizes._make(frozen(column[kept]) for column in sizes),
            supply=lines("supply"),
            handling=lines("handling"),
            lanes=arrays.lanes._replace(unit_cost=replaced("lanes.unit_cost", np.inf)),
            transfers=arrays.transfers._replace(unit_cost=replaced("transfers.unit_cost", np.inf)),
            demand=arrays.demand._replace(unserved_cost=replaced("demand.unserved_cost", np.inf)),
        )
        return problem.altered(arrays=allowed, size_ids=tuple(compress(problem.size_ids, kept)))

    def some_cost(self, problem: SupplyNetworkProblem) -> float:
        """With every fixed cost paid, and every unit sent the dearest way through the tiers."""
        arrays, tiers = problem.arrays, problem.tiers.max() + 1
        costs = {name: each.values for name, each in _given(problem).items()}
        fixed = sum(
            np.abs(v).sum() for name, v in costs.items() if not name.endswith(("unit_cost", "unserved_cost"))
        )
        rate = {name.partition(".")[0]: largest(v) for name, v in costs.items() if name.endswith("unit_cost")}
        stop = rate["transfers"] + rate["handling"] + (rate["sites"] + rate["sizes"]) * arrays.weight.max()
        unit = max(rate["supply"] + tiers * stop + rate["lanes"], largest(arrays.demand.unserved_cost))
        wanted = np.einsum("tpik,p->t", arrays.demand.mean, arrays.probability)
        self.estimate = float(arrays.discount @ (fixed + unit * wanted))
        return self.estimate
