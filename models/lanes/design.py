"""A decision for the lanes model, and a point of the links-against-cost frontier."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models.arrays import Bools, Ints, frozen, identifiers, whole_numbers
from netdesign.models.bases import BaseDesign
from netdesign.models.errors import InputError
from netdesign.models.protocols import Table


@dataclass(frozen=True, eq=False, init=False, repr=False)
class LaneDesign(BaseDesign):
    """The links that are run.

    Parameters
    ----------
    links : (N, N) bool
        From the node of the row to the node of the column.
    node_ids : optional
        A problem matches a design to itself by these where they are given, and otherwise by position.
    """

    model: ClassVar[str] = "lanes"

    links: Bools
    node_ids: tuple[str, ...]

    def __init__(self, links: ArrayLike, *, node_ids: Iterable[object] | None = None) -> None:
        matrix = whole_numbers("links", links, 1).astype(np.bool_)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"links has shape {matrix.shape}; it must be (nodes, nodes)")
        vars(self).update(links=frozen(matrix), node_ids=identifiers("node_ids", node_ids, len(matrix)))

    def describe(self) -> str:
        ids = self.node_ids
        rows = ((ids[i], [ids[j] for j in np.flatnonzero(row)]) for i, row in enumerate(self.links))
        lines = (f"{origin} -> {', '.join(ends)}" for origin, ends in rows if ends)
        return "\n".join((f"{self.links.sum()} links", *lines))

    def tables(self) -> dict[str, Table]:
        ends = zip(("from", "to"), np.nonzero(self.links), strict=True)
        return {"chosen_links": {name: [self.node_ids[k] for k in nodes] for name, nodes in ends}}


@dataclass(frozen=True, eq=False)
class FrontierPoint:
    """The cheapest topology found with some number of links.

    Attributes
    ----------
    pairs : (links, 2)
        The positions of each link's two nodes, among `nodes`.
    """

    cost: float
    pairs: Ints
    nodes: int

    @property
    def links(self) -> Bools:
        """(N, N), as `simulate` takes it."""
        matrix = np.zeros((self.nodes, self.nodes), np.bool_)
        matrix[tuple(self.pairs.T)] = True
        return matrix

    def __repr__(self) -> str:
        return f"<FrontierPoint: {len(self.pairs)} links, cost {self.cost:.8g}>"

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"pairs": self.pairs.tolist()}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "FrontierPoint":
        return cls(data["cost"], np.array(data["pairs"]), data["nodes"])
