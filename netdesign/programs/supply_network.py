"""The compact model of a supply network with linear costs, with names and in the user's units.

An engine gets each flow as a share of the most that it can carry, and rows that are scaled. Both are undone.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from netdesign.bnb.supply_network.compact import CompactNetwork
from netdesign.engines.export import NamedProgram, label, not_linear
from netdesign.engines.run import Run
from netdesign.heuristics.supply_network.formulation import Formulation
from netdesign.heuristics.supply_network.formulation_program import ABSENT, Draft, Model
from netdesign.heuristics.supply_network.pooling import chords_of
from netdesign.heuristics.supply_network.restricted_search import BYTES_PER_FLOW
from netdesign.models.arrays import Floats, Ints, require_memory
from netdesign.models.cost_functions import linear_rate
from netdesign.models.protocols import FREE
from netdesign.models.supply_network import SupplyNetworkProblem
from netdesign.operations.supply_network import flows


class _Unscaled(Draft):
    """A draft whose rows stay as they were entered."""

    def __init__(self, draft: Draft) -> None:
        vars(self).update(vars(draft))
        self._rows = [rows._replace(of_amounts=np.zeros_like(rows.of_amounts)) for rows in self._rows]


class _Column(NamedTuple):
    kind: str
    ids: tuple[tuple[str, str], ...] = ()
    """Each with its axis, as a site and a customer may have the same id."""
    quantity: float = 0.0
    """That a value of 1 stands for. 0 for a choice or a share."""


class _Columns:
    """What each column of a formulation stands for."""

    def __init__(self, formulation: Formulation, width: int) -> None:
        self._formulation, problem = formulation, formulation.problem
        self._ids = {axis: getattr(problem, f"{axis}_ids") for axis in ("site", "customer", "size")}
        for axis in ("product", "scenario", "period"):
            # An id that every column would have tells nothing.
            self._ids[axis] = ids if len(ids := getattr(problem, f"{axis}_ids")) > 1 else ()
        self._ids["destination"] = problem.site_ids
        self.all = [_Column("auxiliary")] * width
        self._name_choices()
        self._name_flows()

    def _name(self, kind: str, columns: Ints, quantity: Floats | float = 0.0, **positions: Any) -> None:
        axes = [axis for axis in positions if self._ids[axis]]
        given = columns, np.broadcast_to(quantity, columns.shape), *(positions[axis] for axis in axes)
        for column, most, *places in zip(*(each[columns != ABSENT].tolist() for each in given), strict=True):
            ids = tuple(
                ("site" if axis == "destination" else axis, self._ids[axis][k])
                for axis, k in zip(axes, places, strict=True)
            )
            if (earlier := self.all[column]).kind == kind:
                # A customer that takes everything from one site has one column for its products.
                ids = tuple(each for each in ids if each in earlier.ids)
            self.all[column] = _Column(kind, ids, most)

    def _name_choices(self) -> None:
        sites, sizes = self._formulation.sites, self._formulation.problem.arrays.sizes
        t, j = np.indices(sites.open.shape)
        self._name("open", sites.open, site=j, period=t)
        t, z = np.indices(sites.size.shape)
        self._name("size", sites.size, site=sizes.site[z], size=z, period=t)
        t, j, k = np.indices(sites.making.shape)
        self._name("supply_line", sites.making, site=j, product=k, period=t)
        self._name("handling_line", sites.handling, site=j, product=k, period=t)

    def _name_flows(self) -> None:
        formulation, problem = self._formulation, self._formulation.problem
        arrays, net, demand = problem.arrays, formulation.network, formulation.demand
        split, arcs = not problem.single_sourcing, net.deliveries
        rest = {"product": arcs.product, "scenario": arcs.scenario, "period": arcs.period}
        kind, customer = "deliver" if split else "assign", arrays.lanes.customer[arcs.row]
        self._name(kind, demand.delivery, arcs.most * split, site=arcs.site, customer=customer, **rest)
        arcs = net.transfers
        rest = {"product": arcs.product, "scenario": arcs.scenario, "period": arcs.period}
        destination = arrays.transfers.destination[arcs.row]
        self._name(
            "transfer", formulation.transfer, arcs.most, site=arcs.site, destination=destination, **rest
        )
        t, p, j, k = np.indices(net.made.shape)
        self._name("supply", formulation.supply, net.made, site=j, product=k, scenario=p, period=t)
        t, p, i, k = np.indices(demand.unserved.shape)
        kind, mean = "unserved" if split else "unserved_share", arrays.demand.mean * split
        self._name(kind, demand.unserved, mean, customer=i, product=k, scenario=p, period=t)


def _rows(model: Model, matrix: Any, columns: list[_Column]) -> Iterator[tuple[str, float]]:
    """Each row's name, from its form and the ids that its columns share; and a factor that makes it one of
    quantities, if it is one of their shares."""
    by_row = matrix.tocsr()
    members, values = by_row.indices.tolist(), by_row.data.tolist()
    for sense, rhs, (start, end) in zip(
        model.sense, model.rhs, pairwise(by_row.indptr.tolist()), strict=True
    ):
        own, entries = [columns[k] for k in members[start:end]], values[start:end]
        if sense == "<" and not rhs and sorted(entries) == [-1, 1]:
            tied = own[entries.index(1)]
            yield label("link", *(name for _, name in tied.ids)), tied.quantity or 1.0
            continue
        named = [column.ids for column in own if column.ids] or [()]
        shared = (name for axis, name in named[0] if all((axis, name) in ids for ids in named))
        if sense == "=" and rhs:
            whole = (column.quantity / share for column, share in zip(own, entries, strict=True) if share)
            yield label("demand", *shared), next(whole, 0.0) or 1.0
        else:
            yield label({"=": "balance", "<": "at_most", ">": "at_least"}[sense], *shared), 1.0


def _formulated(problem: SupplyNetworkProblem) -> Formulation:
    arrays = problem.arrays
    for name, function in (
        ("throughput_cost", arrays.throughput_cost),
        ("variance_cost", arrays.variance_cost),
    ):
        if function is not None and linear_rate(function, np.ones(1)) is None:
            raise not_linear(name, "leave it out to export the rest")
    CompactNetwork().check_features(problem)
    wanted, usable = flows.wanted_rows(arrays, problem.single_sourcing), ~arrays.sites.forced_closed
    size = BYTES_PER_FLOW * flows.count_flows(arrays, wanted, usable)
    require_memory(size, f"the compact model of {problem.describe()}", "export a part of it")
    state, listed = (
        np.full((len(arrays.discount), len(usable)), FREE),
        flows.all_flows(arrays, wanted, usable),
    )
    formulation = Formulation(problem, Run(problem), state, usable, wanted, listed)
    for chords in chords_of(formulation):
        # Those of a straight line are exact.
        chords.add_to(formulation.draft, None)
    return formulation


def _matrix(model: Model) -> Any:
    starts, rows, values = model.matrix
    return sparse.csc_array((values, rows, starts), shape=(len(model.rhs), len(model.cost)))


def compact_program(problem: SupplyNetworkProblem) -> NamedProgram:
    formulation = _formulated(problem)
    model = _Unscaled(formulation.draft).finished()
    columns = _Columns(formulation, len(model.cost)).all
    named_rows = list(_rows(model, _matrix(model), columns))
    if problem.averse is not None:
        model = model.under(problem.averse, problem.chances)
        scenarios = [problem.scenario_ids[p] for p in np.flatnonzero(problem.chances)]
        named_rows += [(label("tail", name), 1.0) for name in scenarios]
        columns += [
            *(_Column("excess", (("scenario", name),)) for name in scenarios),
            _Column("value_at_risk"),
        ]
    unit = np.array([column.quantity or 1.0 for column in columns])
    factor = np.array([factor for _, factor in named_rows], float)
    return NamedProgram(
        title=problem.describe(),
        columns=[label(column.kind, *(name for _, name in column.ids)) for column in columns],
        cost=model.cost / unit,
        lower=model.lower * unit,
        upper=model.upper * unit,
        whole=model.whole,
        rows=[name for name, _ in named_rows],
        senses=model.sense.tolist(),
        rhs=model.rhs * factor,
        matrix=_matrix(model).multiply(factor[:, None]).multiply(1 / unit),
    )
