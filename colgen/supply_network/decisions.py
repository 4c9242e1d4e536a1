"""What marks out a node of a supply network."""

from dataclasses import dataclass, field

import numpy as np

from netdesign.colgen.relaxation.node import SitesOnly
from netdesign.models.arrays import Ints


@dataclass(frozen=True, eq=False)
class Decisions(SitesOnly):
    banned: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """Under single sourcing, the deliveries that may not be used: places in an array of (scenarios, arcs)."""
