"""Small supply networks whose answers can be worked out by hand, and one with everything."""

import numpy as np

from netdesign import SupplyNetworkProblem
from tests.supply_networks import table

PLACES = {
    "Gary": (41.6, -87.3),
    "Waco": (31.5, -97.1),
    "West": (39.5, -119.8),
    "East": (40.3, -76.9),
    "Mid": (39.1, -94.6),
    "a": (37.8, -122.4),
    "b": (39.7, -105.0),
    "c": (40.7, -74.0),
}


def _placed(columns):
    latitude, longitude = zip(*map(PLACES.get, columns["id"]), strict=True)
    return columns | {"latitude": latitude, "longitude": longitude}


def hardware(placed=True, **changes):
    """Gary makes up to 50 bolts at 1, and nuts at 2; Waco makes bolts at 3. Every transfer costs 1.

    The best design opens West and East for 200. It makes 50 + 10 bolts and 20 nuts for 120, moves them for
    80, and delivers for 30 + 2 * 20 + 30: 500 in all. Mid alone would cost 150 + 120 + 80 + 240 = 590.
    """
    sites = table(
        "id fixed_cost capacity",
        *[("Gary", 0, None), ("Waco", 0, None), ("West", 100, 55), ("East", 100, 55), ("Mid", 150, 100)],
    )
    rates = {"West": (1, 2, 9), "East": (9, 4, 1), "Mid": (3, 3, 3)}
    given = {
        "sites": _placed(sites) if placed else sites,
        "supply": table(
            "site product capacity unit_cost",
            *[("Gary", "bolts", 50, 1), ("Gary", "nuts", None, 2), ("Waco", "bolts", 100, 3)],
        ),
        "demand": table(
            "customer product mean",
            *[
                ("a", "bolts", 20),
                ("a", "nuts", 10),
                ("b", "bolts", 20),
                ("c", "bolts", 20),
                ("c", "nuts", 10),
            ],
        ),
        "lanes": table(
            "site customer unit_cost distance",
            *[(j, i, cost, 100 * cost) for j in rates for i, cost in zip("abc", rates[j], strict=True)],
        ),
        "transfers": table(
            "origin destination unit_cost", *[(p, j, 1) for p in ("Gary", "Waco") for j in rates]
        ),
        "customers": _placed({"id": list("abc")}) if placed else None,
    }
    return SupplyNetworkProblem(**given | changes)


def growing(placed=True, **changes):
    """Mid exists, and serves the little demand of 2030. In 2031 West and East take over."""
    base = hardware(placed)
    demand = {name: np.tile(column, 2) for name, column in base.demand.items()}
    demand |= {"period": [2030] * 5 + [2031] * 5, "mean": demand["mean"] * np.repeat([0.1, 1], 5)}
    sites = base.sites | {"existing": base.sites["id"] == "Mid", "opening_cost": [0, 0, 7, 7, 7]}
    return base.changed(**{"demand": demand, "sites": sites} | changes)


def everything(seed=0, customers=6, products=2, periods=2, scenarios=2, placed=True, **changes):
    """Two tiers of warehouses, direct shipping, sizes, lines, minimums and unserved demand."""
    rng = np.random.default_rng(seed)
    plants, hubs, depots = ["P1", "P2"], ["H1", "H2"], ["D1", "D2", "D3"]
    ids, buyers = [*plants, *hubs, *depots], [f"c{i}" for i in range(customers)]
    goods = [f"good_{k}" for k in range(products)]
    at = dict(zip(ids + buyers, rng.uniform((31, -115), (45, -80), (len(ids) + customers, 2)), strict=True))
    scale = 30 * customers * products

    def freight(rate, starts, ends):
        far = {(a, b): 55 * np.hypot(*(at[a] - at[b])) for a in starts for b in ends}
        return [(*pair, rate * miles, miles) for pair, miles in far.items()]

    def places(names):
        return table("latitude longitude", *map(at.get, names)) if placed else {}

    wanted = [
        (i, k, f"s{p}", 2030 + t, rng.uniform(5, 40) * (1 + t), rng.uniform(12, 40))
        for i in buyers
        for k in goods
        for p in range(scenarios)
        for t in range(periods)
    ]
    given = {
        "sites": {
            "id": ids,
            "fixed_cost": scale * rng.uniform(0.1, 0.6, 7),
            "unit_cost": rng.uniform(0, 1, 7),
        }
        | {"min_throughput": [0, 0, 0, 0, *[0.1 * scale] * 3]}
        | places(ids),
        "supply": table(
            "site product capacity unit_cost fixed_cost",
            *[(j, k, 25 * customers, rng.uniform(2, 5), 9) for j in plants for k in goods],
        ),
        "demand": table("customer product scenario period mean unserved_cost", *wanted),
        "lanes": table(
            "site customer unit_cost distance",
            *freight(0.01, depots, buyers),
            *freight(0.02, plants[:1], buyers),
        ),
        "transfers": table(
            "origin destination unit_cost distance",
            *freight(0.001, plants, hubs),
            *freight(0.002, hubs, depots),
        ),
        "site_sizes": table(
            "site size fixed_cost capacity",
            *[(j, name, cost * scale, room * scale) for j in depots for name, cost, room in SIZES],
        ),
        "products": {"id": goods, "weight": rng.uniform(0.5, 1.5, products)},
        "customers": {"id": buyers} | places(buyers),
        "discount_rate": 0.1,
    }
    return SupplyNetworkProblem(**given | changes)


SIZES = ("small", 0, 0.3), ("large", 0.3, 0.9)
