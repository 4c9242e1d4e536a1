"""What a feasible design of a supply network costs, from the problem's data alone."""

import numpy as np

from netdesign.models.arrays import Floats
from netdesign.models.supply_network.totals import Totals


def site_costs(totals: Totals) -> dict[str, Floats]:
    """(T, P, J, K) each, undiscounted: what varies with the flows, at the site that sends the goods."""
    arrays, out, moved = totals.arrays, totals.design.delivered, totals.design.transferred
    rate = arrays.sites.unit_cost + totals.of_size(arrays.sizes.unit_cost, 0)
    parts = {
        "production": totals.made * arrays.supply.unit_cost,
        "transfers": totals.at_origin(moved, moved.quantity * totals.transfer_cost),
        "handling": totals.sent * (rate[:, None, :, None] * arrays.weight + arrays.handling.unit_cost),
        "deliveries": totals.at_origin(out, out.quantity * totals.lane_cost),
        "working_inventory": totals.delivered * arrays.delivery_rate[..., None],
        "safety_stock": np.zeros(totals.sent.shape),
    }
    for name, function, amounts in (
        ("working_inventory", arrays.throughput_cost, arrays.demand.mean),
        ("safety_stock", arrays.variance_cost, arrays.demand.variance),
    ):
        if function is not None:
            # The coefficients are by scenario and site, so those axes go last.
            pooled = np.moveaxis(totals.at_origin(out, amounts[totals.rows] * totals.share), -1, 0)
            parts[name] = np.where(totals.at_origin(out, None) > 0, np.moveaxis(function(pooled), 0, -1), 0.0)
    return parts


def unserved_costs(totals: Totals) -> Floats:
    """(T, P, I, K), undiscounted."""
    return totals.unserved * np.where(totals.unserved > 0, totals.arrays.demand.unserved_cost, 0.0)


def period_costs(totals: Totals) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Discounted: the (T,) parts that no scenario changes, and the (T, P) others."""
    discount, varying = totals.arrays.discount, site_costs(totals) | {"unserved": unserved_costs(totals)}
    return (
        {name: discount * part.sum(axis=1) for name, part in totals.commitments.items()},
        {name: discount[:, None] * part.sum(axis=(2, 3)) for name, part in varying.items()},
    )


def expected_costs(totals: Totals) -> dict[str, float]:
    fixed, varying = period_costs(totals)
    expected = fixed | {name: part * totals.arrays.probability for name, part in varying.items()}
    return {name: float(part.sum()) for name, part in expected.items()}


def varying_costs(totals: Totals) -> Floats:
    """(P,) discounted, over all periods, without the fixed costs."""
    return np.asarray(np.sum([*period_costs(totals)[1].values()], axis=(0, 1)))


def total_costs(totals: Totals) -> Floats:
    """(T, P) discounted, with the fixed costs."""
    fixed, varying = (np.sum([*parts.values()], axis=0) for parts in period_costs(totals))
    return np.asarray(fixed[:, None] + varying)
