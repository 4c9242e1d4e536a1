"""The levels of a network, and the blocks in which a relaxation chooses its sites."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from netdesign.models.arrays import Floats, Ints
from netdesign.models.supply_network.arrays import Arrays
from netdesign.operations.supply_network.graph import NONE


def levels(arrays: Arrays) -> Ints:
    """The fewest transfers from a site with supply, or NONE where goods cannot come."""
    transfers, sources = arrays.transfers, np.flatnonzero(arrays.supply.capacity.any(axis=1))
    ends, J = (transfers.origin, transfers.destination), len(arrays.sites.fixed_cost)
    if not len(sources):
        return np.full(J, NONE)
    links = sparse.csr_array((np.ones(len(transfers.origin)), ends), (J, J))
    steps: Floats = dijkstra(links, indices=sources, unweighted=True, min_only=True)
    return np.where(steps < np.inf, steps, NONE).astype(np.int64)


def blocks(arrays: Arrays, level: Ints) -> Ints:
    """A block for each level of each period, but one for all the sites that a count ties together.

    Returns that of each site in each period in turn. In a period, the first is nearest to the customers.
    """
    counts = arrays.counts
    if counts.min_open > 0 or counts.max_open < counts.counted.sum():
        level = np.where(counts.counted, len(level), level)
    kinds, block = np.unique(-level, return_inverse=True)
    return np.add.outer(len(kinds) * np.arange(len(arrays.discount)), block).ravel()
