"""Who can serve which demand, and whether any set of centres serves them all."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from netdesign.models.arrays import Bools
from netdesign.models.errors import EngineError, InputError
from netdesign.models.two_echelon.data import TwoEchelonData
from netdesign.models.two_echelon.design import TwoEchelonDesign


def deliverable(problem: TwoEchelonData) -> Bools:
    """(demands, V): whether the location may ship the demand, if it has the product."""
    k, i = problem.demands
    able = np.isfinite(problem.delivery_cost[k, :, i] + problem.delivery_time.T[i]) & ~problem.forced_closed
    able[:, : problem.n_sources] &= np.arange(problem.n_sources) == problem.source[k, None]
    return np.asarray(able & (problem.is_central | ~problem.central_only[k, None]))


def feeds(problem: TwoEchelonData, central: int | None) -> tuple[Bools, Bools]:
    """(K, V) each: whether a location can get a product from its source, and through this central centre."""
    lanes = np.isfinite(problem.transfer_cost + problem.transfer_time)
    direct = lanes[np.arange(len(lanes)), problem.source]
    direct[:, : problem.n_sources] = True
    direct &= ~problem.is_central | (np.arange(direct.shape[1]) == central)
    if central is None:
        return direct, np.zeros_like(direct)
    return direct, lanes[:, central] & direct[:, [central]] & problem.is_regional


def central_choices(problem: TwoEchelonData) -> list[int | None]:
    if len(forced := np.flatnonzero(problem.forced_open & problem.is_central)):
        return [int(forced[0])]
    return [None, *np.flatnonzero(problem.is_central & ~problem.forced_closed).tolist()]


def _servers(problem: TwoEchelonData, able: Bools, central: int | None) -> Bools:
    return np.asarray(able & np.logical_or(*feeds(problem, central))[problem.demands[0]])


def check_reach(problem: TwoEchelonData) -> None:
    """Refuse a demand that no choice of centres could serve."""
    able = deliverable(problem)
    reached = np.any([_servers(problem, able, c).any(axis=1) for c in central_choices(problem)], axis=0)
    if len(cut_off := np.flatnonzero(~reached)):
        others = f" (nor {len(cut_off) - 1} more)" if len(cut_off) > 1 else ""
        bound = problem.central_only[problem.demands[0][cut_off[0]]]
        cause = "it must come from a central centre, and none" if bound else "no location that may open"
        raise InputError(
            f"nothing can reach {problem.name_demand(cut_off[0])}{others}: "
            f"{cause} has both a lane to the customer and a way to get the product"
        )


def _fewest(needs: Bools, most: int) -> Bools | None:
    """At most `most` columns that meet every row, or None: greedily if that will do."""
    chosen, left = np.zeros(needs.shape[1], np.bool_), needs
    while len(left):
        chosen[best := left.sum(axis=0).argmax()] = True
        left = left[~left[:, best]]
    if chosen.sum() > most:
        from scipy.optimize import Bounds, LinearConstraint, milp

        rows, ones = LinearConstraint(np.unique(needs, axis=0).astype(float), 1), np.ones(len(chosen), int)
        # SciPy's HiGHS keeps threads for as long as its caller's lives, and they would hang a fork.
        with ThreadPoolExecutor(1) as apart:
            found = apart.submit(milp, ones, constraints=rows, integrality=ones, bounds=Bounds(0, 1)).result()
        if found.x is None or not found.success:
            raise EngineError(
                f"HiGHS could not tell whether {most} regional centres suffice: {found.message}"
            )
        chosen = found.x > 0.5
    return chosen if chosen.sum() <= most else None


def any_design(problem: TwoEchelonData) -> TwoEchelonDesign | str:
    """A design within the limits on centres, or else why there is none."""
    regional, able, (k, i) = problem.is_regional, deliverable(problem), problem.demands
    forced, usable = problem.forced_open & regional, regional & ~problem.forced_closed
    most = usable.sum() if problem.max_regional is None else problem.max_regional
    if forced.sum() > most or usable.sum() < problem.min_regional:
        return (
            f"{forced.sum()} regional centres must open and {usable.sum()} may, which does not fit "
            f"min_regional = {problem.min_regional} and max_regional = {problem.max_regional}"
        )
    reason = ""
    for central in central_choices(problem):
        servers = _servers(problem, able, central)
        needy = ~servers[:, forced | ~regional].any(axis=1)
        if (lost := ~servers.any(axis=1)).any():
            reason = (
                reason
                or f"no one central centre serves all: {problem.name_demand(lost.argmax())} needs another"
            )
        elif (more := _fewest(servers[needy], most - forced.sum())) is None:
            reason = (
                f"max_regional = {most} is too few to reach all {needy.sum()} demands that need a further "
                f"regional centre, such as {problem.name_demand(needy.argmax())}"
            )
        else:
            opened = forced | more | (np.arange(len(forced)) == central)
            lacking = max(problem.min_regional - (opened & regional).sum(), 0)
            opened[np.flatnonzero(usable & ~opened)[:lacking]] = True
            supplier, offers = np.full(problem.mean.shape, -1), problem.delivery_cost[k, :, i]
            supplier[k, i] = np.where(servers & (opened | ~regional), offers, np.inf).argmin(axis=1)
            return TwoEchelonDesign(opened, supplier, ~feeds(problem, central)[0])
    return reason
