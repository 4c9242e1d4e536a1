"""A design in files: from tables of today's network, and as the layers of a map."""

from contextlib import suppress

import numpy as np

from netdesign.files.output.geojson import Layer, Layers
from netdesign.files.supply_network import completion, today_flows
from netdesign.files.supply_network.completion import Choices, Completed
from netdesign.files.supply_network.today_tables import EVERY, NO_SITE, Today, read_today
from netdesign.files.tables.sheet import Sheet
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.conditions import marked_ids
from netdesign.models.errors import InputError
from netdesign.models.supply_network import SupplyNetworkDesign, SupplyNetworkProblem
from netdesign.models.supply_network.arrays import Arrays
from netdesign.models.supply_network.breaches import traces
from netdesign.models.supply_network.data import TOLERANCE
from netdesign.models.supply_network.design import NO_SIZE, Shipments
from netdesign.models.supply_network.kinds import site_kinds
from netdesign.models.wording import listed

NOTHING = Shipments._make([*[np.zeros(0, np.int64)] * 5, np.zeros(0)])


def _named(today: Today, shape: tuple[int, int]) -> Bools:
    """(T, J) the sites that the tables give as open, or that ship or receive anything in them."""
    named = np.zeros(shape, np.bool_) if today.sites is None else today.sites.open.copy()
    for rows in filter(None, (today.deliveries, today.transfers)):
        moving = (rows.origin != NO_SITE) & (True if rows.amount is None else rows.amount > 0)
        period, ends = rows.keys[moving, today_flows.PERIOD], [rows.origin[moving]]
        ends += [rows.keys[moving, today_flows.DESTINATION]] * (rows is today.transfers)
        for site in ends:
            named[:, site[period == EVERY]] = True
            named[period[period != EVERY], site[period != EVERY]] = True
    return named


def _choices(problem: SupplyNetworkProblem, today: Today, said: list[str]) -> Choices:
    """A list of sites is whole for each tier that it names."""
    sites, tiers, shape = problem.arrays.sites, problem.tiers, (len(problem.period_ids), len(problem.tiers))
    named = _named(today, shape)
    shut = np.broadcast_to(sites.forced_closed, shape)
    if today.sites is not None:
        shut = shut | today.sites.closed | np.isin(tiers, tiers[today.sites.open.any(axis=0)])
    opened = named | sites.forced_open
    if today.sites is not None and (added := sites.forced_open & shut.any(axis=0) & ~named.any(axis=0)).any():
        said.append(
            f"today's network also has {listed(marked_ids(problem.site_ids, added))}, as that is forced"
        )
    return Choices(
        opened, shut & ~opened, np.full(shape, NO_SIZE) if today.sites is None else today.sites.size
    )


def _cheapest_sizes(arrays: Arrays, throughput: Floats) -> Ints:
    """(T, J) for a (T, P, J) throughput. Where no size fits, it is the one that comes nearest."""
    sizes, chosen = arrays.sizes, np.full(throughput[:, 0].shape, NO_SIZE)
    for t, loads in enumerate(throughput[:, :, sizes.site]):
        misses = np.maximum(
            loads - sizes.capacity * (1 + TOLERANCE), sizes.min_throughput * (1 - TOLERANCE) - loads
        )
        cost = sizes.fixed_cost + sizes.unit_cost * (arrays.probability @ loads)
        order = np.lexsort((cost, misses.clip(min=0).max(axis=0)))
        sites, firsts = np.unique(sizes.site[order], return_index=True)
        chosen[t, sites] = order[firsts]
    return chosen


def _completed(
    problem: SupplyNetworkProblem, posed: SupplyNetworkProblem, choices: Choices, forced: Bools
) -> Completed:
    """In a tier with `existing` sites, others are added only if the demand cannot be met without."""
    existing = problem.arrays.sites.existing
    unbuilt = np.isin(problem.tiers, problem.tiers[existing]) & ~existing & ~choices.open.any(axis=0)
    choices = choices._replace(open=forced)
    if (unbuilt & ~choices.closed).any():
        with suppress(InputError):
            return completion.best_with(posed, choices._replace(closed=choices.closed | unbuilt))
    return completion.best_with(posed, choices)


def _completing(what: str, completed: Completed) -> str:
    cost = "least cost" if completed.proven else "the least cost that was found"
    return f"today's tables do not give {what}, so that was chosen at {cost}; the real network may cost more"


def _from_flows(
    problem: SupplyNetworkProblem, today: Today, choices: Choices, usable: Bools, said: list[str]
) -> SupplyNetworkDesign:
    assert today.deliveries is not None
    arrays, opened, moved = problem.arrays, choices.open.copy(), NOTHING
    delivered, notes = today_flows.deliveries(problem, today.deliveries, usable)
    said += notes
    if measured := today.transfers is not None and today.transfers.amount is not None:
        moved, notes = today_flows.transfers(arrays, today.transfers, delivered, usable)
        said += notes
    sent = today_flows.totals(arrays, delivered) + today_flows.totals(arrays, moved)
    need = sent - today_flows.totals(arrays, moved, arriving=True)
    need[need <= TOLERANCE * sent + traces(arrays)] = 0
    wanted = need.sum(axis=(0, 1)) > 0
    unmade = wanted & (arrays.supply.capacity == 0)
    can_be_sent = (wanted[arrays.transfers.destination] & usable).any()
    if unmade.any() or (can_be_sent and not measured):
        # A site that ships in only some periods is opened in those by its flows.
        steady = opened & opened.all(axis=0)
        unfed = usable & ~np.isin(arrays.transfers.destination, moved.destination)[:, None]
        found = _completed(
            problem, completion.upstream(completion.with_transfers(problem, unfed), need), choices, steady
        )
        moved, opened = completion.joined(moved, found.design.transferred), opened | found.design.open
        part = "how every site gets its goods" if measured else "what goes into the sites"
        said.append(_completing(part, found))
    opened[delivered.period, delivered.origin] = opened[moved.period, moved.origin] = True
    throughput = (today_flows.totals(arrays, delivered) + today_flows.totals(arrays, moved)) @ arrays.weight
    size = np.where(choices.size == NO_SIZE, _cheapest_sizes(arrays, throughput), choices.size)
    if (opened & (size != choices.size)).any():
        said.append(
            "where today's tables give a site no size, it has the cheapest that fits, or else the nearest"
        )
    return problem.design(opened, size, delivered, moved)


def read_design(problem: SupplyNetworkProblem, *sheets: Sheet) -> SupplyNetworkDesign:
    """From any of the open sites, who serves whom, and the transfers. Its `notes` say what was filled in."""
    today, said = read_today(problem, sheets), list[str]()
    choices, usable = (
        _choices(problem, today, said),
        today_flows.usable_transfers(problem.arrays, today.transfers),
    )
    if today.deliveries is not None:
        design = _from_flows(problem, today, choices, usable, said)
    elif today.sites is None:
        raise InputError(
            f"{sheets[0].path} has only transfers; give the deliveries too, or a list of the open sites"
        )
    else:
        found = _completed(problem, completion.with_transfers(problem, usable), choices, choices.open)
        design = found.design
        said.append(_completing("who serves whom", found))
        if today.transfers is not None and today.transfers.amount is not None:
            said.append(
                "without deliveries, today's transfers say only which lanes are used, and not how much"
            )
    if added := marked_ids(problem.site_ids, design.ever_open & ~choices.open.any(axis=0)):
        said.append(f"today's network was completed with {listed(problem.annotations.labels('site', added))}")
    vars(design).update(notes=tuple(said))
    return design


def layers(problem: SupplyNetworkProblem, design: SupplyNetworkDesign) -> Layers:
    first, second = (
        (problem.site_coordinates, problem.customer_coordinates) if problem.geographic else (None, None)
    )
    more = {"tier": problem.tiers.tolist()}
    if len(problem.period_ids) > 1:
        more["periods"] = [list(marked_ids(problem.period_ids, marks)) for marks in design.open.T]
    sites = Layer(
        problem.site_ids, site_kinds(problem.tiers.tolist()), first, design.ever_open.tolist(), more
    )
    lines = [("transfers", "origin", "destination", 0, 0), ("deliveries", "site", "customer", 0, 1)]
    return [sites, Layer(problem.customer_ids, ["customer"], second)], lines
