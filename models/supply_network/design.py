"""A decision for a supply network."""

from typing import NamedTuple

from netdesign.models.arrays import Floats, Ints

NO_SIZE = -1


class Shipments(NamedTuple):
    """Parallel arrays of positions, and quantities in the product's own units."""

    period: Ints
    scenario: Ints
    origin: Ints
    destination: Ints
    """A customer, or for a transfer a site."""
    product: Ints
    quantity: Floats
