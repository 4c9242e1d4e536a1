"""The two-stage sets: plants, depots and customers, with capacities and costs for each unit."""

from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from netdesign.files.benchmarks.tokens import Tokens
from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError, unknown
from netdesign.models.supply_network import SupplyNetworkProblem
from netdesign.models.supply_network.tables import LAYOUTS as TABLES
from netdesign.models.supply_network.tables import every_pair

OPTIONS = (
    *(each.name for each in fields(SupplyNetworkProblem) if each.init and each.name not in TABLES),
    *("forced_open", "forced_closed", "demand_scale"),
)
NOUNS = ("plants", "depots", "customers", "products")


class Instance(NamedTuple):
    demand: Floats
    """(customers, products)."""
    plants: Floats
    """Each row has the capacities by product, and then the fixed cost. So has each of `depots`."""
    inbound: Floats
    """(products, plants, depots)."""
    depots: Floats
    outbound: Floats


def _shapes(plants: int, depots: int, customers: int, products: int = 1) -> list[tuple[int, ...]]:
    return [
        (customers, products),
        (plants, products + 1),
        (products, plants, depots),
        (depots, products + 1),
        (products, depots, customers),
    ]


def _lengths(counts: list[int]) -> list[int]:
    return [int(np.prod(shape, dtype=object)) for shape in _shapes(*counts)]


def _instance(tokens: Tokens, sizes: int) -> Instance:
    counts = [tokens.count(k, f"the number of {NOUNS[k]}") for k in range(sizes)]
    needs, lengths = ", ".join(map("{} {}".format, counts, NOUNS)), _lengths(counts)
    parts = np.split(tokens.numbers(sizes, sum(lengths), needs), np.cumsum(lengths)[:-1])
    return Instance(*map(np.reshape, parts, _shapes(*counts)))


LAYOUTS = {"two_stage": 3, "two_stage_products": 4}
"""How many counts a file of each layout begins with."""


def _detected(tokens: Tokens) -> str | None:
    """The layout whose counts fill the first line, and which needs just as many numbers as there are."""
    for layout, sizes in LAYOUTS.items():
        begins = all(map(tokens.is_count, range(sizes))) and next(filter(None, tokens.starts)) == sizes
        if begins and tokens.ends_at(sizes + sum(_lengths(list(map(int, tokens.words[:sizes]))))):
            return layout
    return None


def fits(tokens: Tokens) -> bool:
    return _detected(tokens) is not None


def _ids(letter: str, count: int) -> list[str]:
    return [f"{letter}{k + 1}" for k in range(count)]


def _problem(instance: Instance, by_product: bool) -> SupplyNetworkProblem:
    demand, plants, inbound, depots, outbound = instance
    plant, depot, customer = _ids("P", len(plants)), _ids("D", len(depots)), _ids("C", len(demand))
    product = {"product": _ids("K", demand.shape[1])} if by_product else {}
    sites = {"id": plant + depot, "fixed_cost": np.append(plants[:, -1], depots[:, -1])}
    handling = every_pair(site=depot, **product) | {"capacity": depots[:, :-1].ravel()}
    if not by_product:
        sites["capacity"] = np.append(np.full(len(plant), np.nan), depots[:, 0])
    return SupplyNetworkProblem(
        sites,
        every_pair(site=plant, **product) | {"capacity": plants[:, :-1].ravel()},
        every_pair(customer=customer, **product) | {"mean": demand.ravel()},
        every_pair(**product, site=depot, customer=customer) | {"unit_cost": outbound.ravel()},
        every_pair(**product, origin=plant, destination=depot) | {"unit_cost": inbound.ravel()},
        handling=handling if by_product else None,
    )


def read(tokens: Tokens, given: str | None, options: dict[str, Any]) -> SupplyNetworkProblem:
    """Plants are P1, P2 and so on, depots D1, customers C1 and products K1. Demand may split."""
    layout = given or _detected(tokens)
    assert layout is not None
    if options.get("capacities") == "split":
        del options["capacities"]
    options.pop("strict", None)
    for name in (name for name in options if name not in OPTIONS):
        raise InputError(
            f"cannot set {name}: {tokens.path} is a {layout} file; {unknown('option', name, OPTIONS)}"
        )
    instance = _instance(tokens, LAYOUTS[layout])
    try:
        problem = _problem(instance, by_product=layout == "two_stage_products")
        problem = problem.changed(**options) if options else problem
    except InputError as error:
        raise type(error)(f"{tokens.path}: {error}") from None
    vars(problem).update(notes=(*tokens.notes, *problem.notes))
    problem.defaults.update({} if given else {"layout": layout})
    return problem
