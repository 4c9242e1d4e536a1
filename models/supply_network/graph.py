"""How transfers join the sites: tiers, what goods can reach, and circles."""

from collections.abc import Iterator

import numpy as np

from netdesign.models.arrays import Bools, Ints, compact, frozen
from netdesign.models.supply_network.arrays import Transfers

UNREACHED = -1


def steps_from(sources: Bools, origin: Ints, destination: Ints) -> Ints:
    """(J,) the fewest of these transfers that lead to each site from a source, or `UNREACHED`."""
    steps, step = np.where(sources, 0, UNREACHED), 0
    while len(fresh := destination[(steps[origin] == step) & (steps[destination] == UNREACHED)]):
        steps[fresh] = (step := step + 1)
    return steps


def tiers(supplies: Bools, transfers: Transfers) -> Ints:
    """A site that no goods can reach stands in the last tier of those without supply."""
    listed = np.isfinite(compact(transfers.unit_cost)).any(axis=1) & np.ones(len(transfers.origin), np.bool_)
    steps = steps_from(supplies, transfers.origin[listed], transfers.destination[listed])
    return frozen(np.where(steps == UNREACHED, max(steps.max(), 1), steps))


def circles(transfers: Transfers, sites: int) -> Iterator[tuple[int, Ints]]:
    """Each product that can go round, with a number for each site: the same for those that reach each other.

    Of products that may use the same transfers, only the first comes.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if not np.isin(transfers.origin, transfers.destination).any():
        return
    seen = set()
    for k, allowed in enumerate(np.isfinite(transfers.unit_cost).T):
        if (key := allowed.tobytes()) not in seen:
            seen.add(key)
            ends = transfers.origin[allowed], transfers.destination[allowed]
            graph = coo_array((np.ones(len(ends[0])), ends), (sites, sites))
            count, component = connected_components(graph, connection="strong")
            if count < sites:
                yield k, component.astype(np.int64)
