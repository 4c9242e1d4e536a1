"""The papers' instance generators. The same arguments always give the same problem."""

import numpy as np

from netdesign.models.arrays import check_nonnegative, check_whole
from netdesign.models.risk_pooling.problem import RiskPoolingProblem, require_room


def risk_pooling(
    customers: int = 40,
    scenarios: int = 3,
    beta: float = 0.005,
    theta: float = 1.0,
    seed: int = 0,
    *,
    self_service: bool = True,
) -> RiskPoolingProblem:
    """An instance as in section 5 of Shu and Sun. Every customer is a candidate site.

    From the paper: means and variances uniform on [100, 1600], random probabilities, h = 1, z = 1.96,
    a = 5, F = g = 10, and self-service. It gives no geography, fixed costs or lead time. Ours are
    points uniform over 35-41° N and 95-102.5° W (about 410 miles square), fixed costs uniform on
    [150, 250], and L = 1; they open about as many sites as its tables show.

    Parameters
    ----------
    beta, theta
        The weights of transport and of inventory.
    """
    check_whole("customers", customers, 1)
    check_whole("scenarios", scenarios, 1)
    check_whole("seed", seed, 0)
    check_nonnegative("beta", beta)
    check_nonnegative("theta", theta)
    require_room(int(customers) * max(int(customers), int(scenarios)))
    rng = np.random.default_rng(seed)
    places = rng.uniform((35, -102.5), (41, -95), (customers, 2))
    fixed_cost = rng.uniform(150, 250, customers)
    mean, variance = rng.uniform(100, 1600, (2, scenarios, customers))
    weights = 1 - rng.random(scenarios)
    return RiskPoolingProblem.from_parameters(
        fixed_cost,
        mean,
        variance,
        probability=weights / weights.sum(),
        site_coordinates=places,
        customer_coordinates=places,
        self_service=self_service,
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
