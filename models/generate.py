"""The papers' instance generators. The same arguments always give the same problem."""

import numpy as np

from netdesign.models.arrays import Bools, check_flag, check_nonnegative, check_whole, require_memory
from netdesign.models.errors import InputError, unknown
from netdesign.models.geography import great_circle
from netdesign.models.lanes import LaneProblem
from netdesign.models.risk_pooling.lane_costs import require_room
from netdesign.models.risk_pooling.problem import RiskPoolingProblem
from netdesign.models.supply_network.instances import supply_network
from netdesign.models.transport.instances import location_transport
from netdesign.models.two_echelon.instances import two_echelon

__all__ = ["lanes", "location_transport", "risk_pooling", "supply_network", "two_echelon"]

REGION = (35, -102.5), (41, -95)
"""The corners of the plain on which places are drawn."""


def risk_pooling(
    customers: int = 40,
    scenarios: int = 3,
    beta: float = 0.005,
    theta: float = 1.0,
    seed: int = 0,
    *,
    sites: int | None = None,
    self_service: bool = True,
    shared_assignment: bool = False,
) -> RiskPoolingProblem:
    """An instance as in section 5 of Shu and Sun.

    From the paper: means and variances uniform on [100, 1600], random probabilities, h = 1, z = 1.96,
    a = 5, F = g = 10, and self-service. It gives no geography, fixed costs or lead time. Ours are
    points uniform over 35-41° N and 95-102.5° W (about 410 miles square), fixed costs uniform on
    [150, 250], and L = 1; they open about as many sites as its tables show.

    Parameters
    ----------
    beta, theta
        The weights of transport and of inventory.
    sites
        The first so many customers are the candidate sites. All are, as in the paper, if left out.
    """
    check_whole("customers", customers, 1)
    check_whole("sites", sites := customers if sites is None else sites, 1)
    if sites > customers:
        raise InputError(f"sites is {sites}; each is a customer, so there can be {customers} at most")
    check_whole("scenarios", scenarios, 1)
    check_whole("seed", seed, 0)
    check_nonnegative("beta", beta)
    check_nonnegative("theta", theta)
    require_room(int(customers) * max(int(sites), int(scenarios)))
    rng = np.random.default_rng(seed)
    places = rng.uniform(*REGION, (customers, 2))
    fixed_cost = rng.uniform(150, 250, customers)
    mean, variance = rng.uniform(100, 1600, (2, scenarios, customers))
    weights = 1 - rng.random(scenarios)
    return RiskPoolingProblem.from_parameters(
        fixed_cost[:sites],
        mean,
        variance,
        probability=weights / weights.sum(),
        site_ids=range(sites),
        customer_ids=range(customers),
        site_coordinates=places[:sites],
        customer_coordinates=places,
        self_service=self_service,
        shared_assignment=shared_assignment,
        distance_unit="miles",
        transport_weight=beta,
        inventory_weight=theta,
        holding_cost=1,
        z=1.96,
        lead_time=1,
        order_cost=10,
        shipment_cost=10,
        inbound_cost=5,
        days_per_year=1,
    )


def lanes(
    suppliers: int = 4,
    warehouses: int = 3,
    consumers: int = 20,
    products: int = 5,
    days: int = 100,
    seed: int = 0,
    *,
    paper: str = "journal",
    whole_trucks: bool = False,
    day_method: str = "mip",
    products_per_consumer: int | None = None,
    products_per_supplier: int | None = None,
    load: float = 1.0,
    first_day_stock: bool = False,
) -> LaneProblem:
    """An instance as in section 3 of Hendriks et al., or of the working paper before it.

    From both: uniform series with random means and widths, evened out by a constant so that each product's
    supply equals its demand; a horizon of 3 and a delay of 1. They give no sizes. Ours are mean demands
    uniform on [1, 10] truckloads, supplies in random shares of their sum, and half-widths up to the mean.

    Parameters
    ----------
    paper
        "journal": links cost their length, 1 on average, holding costs 0.6 on average, and backlog
        between 0.001 and 100 by product, which we draw log-uniformly. "working": backlog by consumer, links
        and holding cost about 1 : 0.01 : 0.001, and any way through a warehouse beats any direct link.
    products_per_consumer, products_per_supplier
        Each consumer asks for so many products, drawn so that all products have about as many consumers.
        It takes them all if this is left out. Likewise for what each supplier makes.
    load
        A factor on all amounts. At 1 a link in use carries some ten trucks a day, and rounding them costs
        next to nothing. At 0.1 it carries one or two.
    first_day_stock
        The warehouses start with a day's mean demand, as in section 4.2 of the working paper. A consumer's
        lies in the warehouse with the cheapest link to it.
    """
    for name, count in (
        ("suppliers", suppliers),
        ("consumers", consumers),
        ("products", products),
        ("days", days),
    ):
        check_whole(name, count, 1)
    check_whole("warehouses", warehouses, 0)
    check_whole("seed", seed, 0)
    if paper not in ("journal", "working"):
        raise InputError(unknown("paper", paper, ("journal", "working")))
    for role, each, count in (
        ("consumer", products_per_consumer, consumers),
        ("supplier", products_per_supplier, suppliers),
    ):
        if each is not None:
            check_whole(f"products_per_{role}", each, 1)
            if not (least := -(-products // count)) <= each <= products:
                raise InputError(
                    f"products_per_{role} is {each}; with {products} products for "
                    f"{count} {role}s it must be from {least} to {products}"
                )
    check_nonnegative("load", load)
    if not 0 < load < np.inf:
        raise InputError(f"load is {load}; it must be finite and above 0")
    check_flag("first_day_stock", first_day_stock)
    if first_day_stock and not warehouses:
        raise InputError("first_day_stock needs a warehouse to hold it")
    nodes, senders = int(suppliers + warehouses + consumers), suppliers + warehouses
    require_memory(48 * nodes * max(nodes, int(days) * int(products)), "that problem", "make it smaller")
    rng = np.random.default_rng(seed)
    wanted, shares = rng.uniform(1, 10, (products, consumers)), rng.uniform(1, 10, (products, suppliers))
    asks = _assortments(products, consumers, products_per_consumer or products, [seed, 1])
    makes = _assortments(products, suppliers, products_per_supplier or products, [seed, 2])
    wanted *= load * asks
    shares *= makes
    given = shares * (wanted.sum(axis=1) / shares.sum(axis=1))[:, None]
    supply, demand = (
        m * (1 + rng.random(m.shape) * rng.uniform(-1, 1, (days, *m.shape))) for m in (given, wanted)
    )
    excess = (supply.sum(axis=(0, 2)) - demand.sum(axis=(0, 2)))[:, None] / days
    supply += makes * (-excess).clip(min=0) / makes.sum(axis=1, keepdims=True)
    demand += asks * excess.clip(min=0) / asks.sum(axis=1, keepdims=True)

    places = rng.uniform(*REGION, (nodes, 2))
    if paper == "journal":
        distance = great_circle(places, places)
        link_cost = distance / distance[:senders, suppliers:].mean()
        holding, backlog = rng.uniform(0.4, 0.8, warehouses), 10 ** rng.uniform(-3, 2, (products, 1))
    else:
        link_cost = rng.uniform(0.001, 0.003, (nodes, nodes))
        link_cost[:suppliers, senders:] *= 6
        holding, backlog = rng.uniform(0.0005, 0.0015, warehouses), rng.uniform(0.5, 1.5, (1, consumers))
    stock = np.zeros((products, warehouses))
    if first_day_stock:
        np.add.at(stock.T, link_cost[suppliers:senders, senders:].argmin(axis=0), demand.mean(axis=0).T)
    kinds = {"S": suppliers, "W": warehouses, "C": consumers}
    ids = [f"{kind}{k + 1}" for kind, count in kinds.items() for k in range(count)]
    return LaneProblem(
        supply,
        demand,
        link_cost,
        holding,
        backlog,
        whole_trucks=whole_trucks,
        initial_inventory=stock if first_day_stock else 0.0,
        day_method=day_method,
        node_ids=ids,
        coordinates=places,
    )


def _assortments(products: int, nodes: int, each: int, seed: list[int]) -> Bools:
    """(K, nodes) who deals in what. It has random numbers of its own, so the rest of an instance stays."""
    rng, deals = np.random.default_rng(seed), np.zeros((products, nodes), np.bool_)
    taken = np.zeros(products)
    for column in deals.T:
        column[np.argsort(taken + rng.random(products))[:each]] = True
        taken += column
    return deals
