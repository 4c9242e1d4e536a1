"""What confines the proof of a risk-pooling problem, in words."""

import numpy as np

from netdesign.models.conditions import Conditions, count_limit, group_limit, marked_ids
from netdesign.models.risk_pooling.data import RiskPoolingData


def _limits(problem: RiskPoolingData) -> list[str]:
    found = [*count_limit(problem.min_open, problem.max_open, "site"), *group_limit(problem.group_limits)]
    if problem.coverage:
        found.append(f"at least {100 * problem.coverage:g}% of the demand covered")
    if problem.origin and np.isfinite(reach := problem.origin.parameters.get("max_distance", np.inf)):
        found.append(f"no lane over {reach:,.10g} {problem.distance_unit}".strip())
    return found


def _candidates(problem: RiskPoolingData) -> str:
    if not problem.site_aliases or problem.customer_coordinates is None or problem.site_coordinates is None:
        return ""
    places, sites = (
        set(map(tuple, each.tolist())) for each in (problem.customer_coordinates, problem.site_coordinates)
    )
    some = f"{len(sites & places):,} of " * (not places <= sites)
    more = f" and {len(sites - places):,} more" * bool(sites - places)
    return f"{some}the customers' {len(places):,} place{'s' * (len(places) > 1)}{more}"


def conditions(problem: RiskPoolingData) -> Conditions:
    opened, closed = (
        marked_ids(problem.site_ids, each) for each in (problem.forced_open, problem.forced_closed)
    )
    unpriced = "transport_weight" in problem.defaults and problem.distances.priced
    return Conditions(opened, closed, tuple(_limits(problem)), _candidates(problem), unpriced)
