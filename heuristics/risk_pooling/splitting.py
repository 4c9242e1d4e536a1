"""Splitting demand among given sites: the problem, and what prices on its limits prove about it.

Whatever method finds the shares, a node is closed only on these proofs, which are worked out from the data.
"""

from typing import NamedTuple, Self

import numpy as np

from netdesign.engines.run import DUAL_ROUNDING
from netdesign.models.arrays import Floats, Ints
from netdesign.models.risk_pooling.data import WHOLE_TOLERANCE
from netdesign.operations.risk_pooling.network import Network

ROUNDING = WHOLE_TOLERANCE / 4
"""The share by which demand must pass the limits to prove that it cannot be served. Less may be rounding."""


class Prices(NamedTuple):
    room: Floats
    """(P, sites + 1, S) of a unit of each capacity."""
    coverage: float = 0.0
    """Of leaving all demand uncovered."""


class Splitting(NamedTuple):
    """There are P assignments of S scenarios each. The last site stands for going unserved."""

    costs: Floats
    """(P, sites + 1, I) inf where a site can take no part of a customer."""
    demand: Floats
    """(P, S, I)."""
    capacity: Floats
    """(P, sites + 1, S)."""
    missed: Floats
    """The share of all demand that each lane would leave uncovered. It broadcasts to `costs`."""
    allowance: float

    @classmethod
    def of(cls, network: Network, sites: Ints) -> Self:
        problem, (P, _, n) = network.problem, network.shape
        costs, demand = np.array([network.costs(p, sites) for p in range(P)]), problem.mean.reshape(P, -1, n)
        capacity = np.column_stack([problem.capacity[:, sites], np.full(len(problem.mean), np.inf)])
        capacity = capacity.reshape(P, -1, len(sites) + 1).swapaxes(1, 2)
        costs[(capacity == 0) @ (demand > 0)] = np.inf
        missed = np.zeros((1, 1, 1))
        if network.covering:
            uncovered = np.vstack([~network.data.covers[sites], np.ones(n, np.bool_)])
            missed = network.data.share.reshape(P, 1, n) * uncovered
        return cls(costs, demand, capacity, missed, 1 - problem.coverage)

    @property
    def stranded(self) -> bool:
        """Whether some customer has no lane."""
        return bool(np.isinf(self.costs.min(axis=1)).any())

    def charged(self, prices: Prices, with_costs: bool) -> Floats:
        """What each lane pays at these prices, in the shape of `costs`."""
        charges = np.einsum("pks,psi->pki", prices.room, self.demand) + prices.coverage * self.missed
        return np.asarray(
            charges + self.costs if with_costs else np.where(np.isinf(self.costs), np.inf, charges)
        )

    def _worth(self, prices: Prices) -> Floats:
        """(P,) of the limits. That of coverage is shared out evenly."""
        room = (prices.room * np.where(prices.room > 0, self.capacity, 0.0)).sum(axis=(1, 2))
        return np.asarray(room + prices.coverage * self.allowance / len(room))

    def bounds(self, prices: Prices) -> Floats:
        """(P,) their sum is the Lagrangian bound on the cost, at any prices of zero or more.

        Without coverage, each also bounds its own assignment.
        """
        paid = self.charged(prices, with_costs=True).min(axis=1).sum(axis=1)
        return np.asarray(paid - (1 + DUAL_ROUNDING) * self._worth(prices))

    def refuted_by(self, prices: Prices) -> bool:
        """Whether these prices prove that no shares keep the limits: Farkas' lemma."""
        paid, worth = (
            float(self.charged(prices, with_costs=False).min(axis=1).sum()),
            float(self._worth(prices).sum()),
        )
        return paid > worth + ROUNDING * (worth + prices.coverage)


class Split(NamedTuple):
    """What a method found."""

    bounds: Floats | float
    """As `Splitting.bounds` gives them. Without shares: inf with a proof, and −inf where nothing is known."""
    shares: Floats | None = None
    """In the shape of `Splitting.costs`."""
