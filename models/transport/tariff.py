"""What carriers charge."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models.arrays import Floats, axis_length, check_whole, numbers, position, shaped
from netdesign.models.errors import InputError, unknown

TRUCK_FIELDS = ("capacity", "rate_per_mile", "minimum_charge", "drop_charge")
LTL_FIELDS = ("ltl_minimum", "ltl_base", "ltl_per_mile")
FULL_TRUCKS = ("most", "cheapest")


def _breaks(name: str, given: ArrayLike) -> Floats:
    breaks = np.atleast_1d(numbers(name, given))
    if breaks.ndim != 1 or not len(breaks) or breaks[0] != 0 or (np.diff(breaks) <= 0).any():
        raise InputError(f"{name} is {breaks.tolist()}; these lower limits must start at 0 and rise")
    return breaks


@dataclass(frozen=True, eq=False, init=False)
class LtlRates:
    """A less-than-truckload rate table.

    Parameters
    ----------
    miles, load : (B,), (W,)
        Where each distance band and each weight break begins. Both start at 0.
    rate : (B, W)
        Per unit of the whole load.
    """

    miles: Floats
    load: Floats
    rate: Floats

    def __init__(self, miles: ArrayLike, load: ArrayLike, rate: ArrayLike) -> None:
        bands, breaks = _breaks("the LTL table's miles", miles), _breaks("the LTL table's load", load)
        rates = shaped("rate", numbers("rate", rate), (len(bands), len(breaks)), "bands, breaks")
        vars(self).update(miles=bands, load=breaks, rate=rates)


@dataclass(frozen=True, eq=False, init=False)
class Tariff:
    """Charges for trucks, and for less-than-truckload (LTL) shipments::

        truck   max(rate_per_mile · miles, minimum_charge) + drop_charge · (stops − 1)
        LTL     max(ltl_minimum, load · (ltl_base + ltl_per_mile · miles + the table's rate))

    Parameters
    ----------
    capacity, rate_per_mile, minimum_charge, drop_charge : (V,)
        Numbers, or one for each of V truck types.
    ltl_minimum
        `inf` where there is no LTL service.
    max_stops
        On one truck's route.
    ltl_rates
        A table by distance and weight.
    full_trucks
        Which mix of truck types an order fills: the one that carries "most" of it, as in the paper's (29), or
        the one that is "cheapest" together with shipping its rest alone. With one type they are the same.
    """

    capacity: Floats
    rate_per_mile: Floats
    minimum_charge: Floats
    drop_charge: Floats
    ltl_minimum: float
    ltl_base: float
    ltl_per_mile: float
    max_stops: int
    ltl_rates: LtlRates | None
    full_trucks: str = field(default="most", metadata={"added_later": True})

    def __init__(
        self,
        capacity: ArrayLike,
        rate_per_mile: ArrayLike,
        minimum_charge: ArrayLike,
        drop_charge: ArrayLike,
        ltl_minimum: float,
        ltl_base: float = 0.0,
        ltl_per_mile: float = 0.0,
        max_stops: int = 5,
        *,
        ltl_rates: LtlRates | None = None,
        full_trucks: str = "most",
    ) -> None:
        if not isinstance(full_trucks, str) or full_trucks not in FULL_TRUCKS:
            raise InputError(unknown("full_trucks", full_trucks, FULL_TRUCKS))
        check_whole("max_stops", max_stops, 1)
        if not isinstance(ltl_rates, LtlRates | None):
            raise InputError(f"ltl_rates is {ltl_rates!r}; it must be an LtlRates")
        given = zip(TRUCK_FIELDS, (capacity, rate_per_mile, minimum_charge, drop_charge), strict=True)
        trucks = {name: numbers(name, value) for name, value in given}
        if not (types := axis_length(*((array.shape, -1) for array in trucks.values()))):
            raise InputError("a tariff needs a truck type, but an array of it is empty")
        if (wrong := trucks["capacity"] == 0).any():
            raise InputError(f"{position('capacity', wrong)[0]} is 0; it must be above 0")
        # One truck type keeps plain numbers, as they were given.
        shape = (types,) if any(array.ndim for array in trucks.values()) else ()
        for name, array in trucks.items():
            vars(self)[name] = shaped(name, array, shape, "truck types,")[()]
        for name, value in zip(LTL_FIELDS, (ltl_minimum, ltl_base, ltl_per_mile), strict=True):
            vars(self)[name] = float(
                shaped(name, numbers(name, value, infinite=name == "ltl_minimum"), (), "")
            )
        vars(self).update(max_stops=int(max_stops), ltl_rates=ltl_rates, full_trucks=full_trucks)

    @property
    def mixes_by_cost(self) -> bool:
        """Whether what full trucks leave of an order depends on the miles, and so on the depot."""
        return self.full_trucks == "cheapest" and np.size(self.capacity) > 1

    @property
    def trucks(self) -> Floats:
        """(V, 4): each type's capacity, rate, minimum charge and drop charge."""
        return np.column_stack([getattr(self, name) for name in TRUCK_FIELDS])
