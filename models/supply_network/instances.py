"""Random supply networks: plants, regional warehouses and customers."""

from typing import Any

import numpy as np

from netdesign.models.arrays import Floats, check_flag, check_whole, require_memory
from netdesign.models.cost_functions import Sqrt
from netdesign.models.supply_network.problem import SupplyNetworkProblem
from netdesign.models.supply_network.tables import Columns, every_pair

SIDE = 1000.0
MAKERS = 3
"""The plants that make each product."""

BYTES_A_ROW = 250


def supply_network(
    plants: int = 3,
    sites: int = 15,
    customers: int = 40,
    products: int = 3,
    seed: int = 0,
    *,
    pooling: bool = False,
) -> SupplyNetworkProblem:
    """A regional network, with all places uniform in a square of side 1,000.

    A customer wants each product with probability 0.6, and at least one, with a mean uniform on [10, 100]
    and a variance of a quarter of its square. Three plants make each product, each up to 0.6 of its demand,
    at 10 to 14 a unit; they are free to open. A unit costs 0.01 for each unit of distance to a warehouse, and
    0.03 from there. A warehouse holds an eighth of all demand times 0.6 to 1.4, handles a unit for 0.5 to
    1.5, and has a fixed cost of 0.15 times all demand, times 0.8 to 1.2.

    Parameters
    ----------
    plants
        With fewer than three, each makes every product, and together they can make 1.8 times its demand.
    sites
        The warehouses. Fewer than twelve share the room of twelve, so that the demand still fits.
    pooling
        Single sourcing, and a safety stock that costs 20 times the root of the variance.
    """
    for name, count in (
        ("plants", plants),
        ("sites", sites),
        ("customers", customers),
        ("products", products),
    ):
        check_whole(name, count, 1)
    check_whole("seed", seed, 0)
    check_flag("pooling", pooling)
    rows = int(sites) * (int(plants) + int(customers)) + int(customers) * int(products)
    require_memory(BYTES_A_ROW * rows, "that problem", "make it smaller")
    rng, counts = np.random.default_rng(seed), (plants, sites, customers)
    plant, site, customer, product = (
        np.array([f"{letter}{k + 1}" for k in range(count)], object)
        for letter, count in zip("PWCK", (*counts, products), strict=True)
    )
    at_plant, at_site, at_customer = (rng.uniform(0, SIDE, (count, 2)) for count in counts)
    wants = rng.random((customers, products)) < 0.6
    while (idle := ~wants.any(axis=1)).any():
        wants[idle] = rng.random((idle.sum(), products)) < 0.6
    mean = rng.uniform(10, 100, wants.shape) * wants
    (i, k), total, makers = np.nonzero(wants), mean.sum(), min(plants, MAKERS)
    maker = np.concatenate([rng.choice(plants, makers, replace=False) for _ in product])
    supply = {
        "site": plant[maker],
        "product": product.repeat(makers),
        "capacity": (0.6 * MAKERS / makers * mean.sum(axis=0)).repeat(makers),
        "unit_cost": rng.uniform(10, 14, len(maker)),
    }
    warehouses = {
        "capacity": total / 8 * max(1, 12 / sites) * rng.uniform(0.6, 1.4, sites),
        "unit_cost": rng.uniform(0.5, 1.5, sites),
        "fixed_cost": 0.15 * total * rng.uniform(0.8, 1.2, sites),
    }
    # A plant that drew no product has a row of no capacity, or it would count as a warehouse.
    spare = np.setdiff1d(plant, plant[maker])
    nothing: dict[str, Any] = {"site": spare, "product": [None] * len(spare), "capacity": [0.0] * len(spare)}
    supply = {name: np.append(given, nothing.get(name, [0.0] * len(spare))) for name, given in supply.items()}
    x, y = np.vstack([at_plant, at_site]).T
    return SupplyNetworkProblem(
        {"id": np.append(plant, site), "x": x, "y": y}
        | {name: np.append(np.full(len(plant), np.nan), values) for name, values in warehouses.items()},
        supply,
        {
            "customer": customer[i],
            "product": product[k],
            "mean": mean[i, k],
            "variance": 0.25 * mean[i, k] ** 2,
        },
        every_pair(site=site, customer=customer) | _freight(at_site, at_customer, 0.03),
        every_pair(origin=plant, destination=site) | _freight(at_plant, at_site, 0.01),
        products={"id": product},
        customers={"id": customer, "x": at_customer[:, 0], "y": at_customer[:, 1]},
        single_sourcing=pooling,
        variance_cost=Sqrt(20) if pooling else None,
    )


def _freight(start: Floats, end: Floats, rate: float) -> Columns:
    distance = np.linalg.norm(start[:, None] - end, axis=-1).ravel()
    return {"unit_cost": rate * distance, "distance": distance}
