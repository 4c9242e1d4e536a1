"""The tariff, compiled: full trucks, one truck's route, and an order shipped alone."""

from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.engines.compiling.records import Record, Records
from netdesign.models.arrays import Floats, Ints
from netdesign.models.transport import LtlRates, Tariff

LTL = -1
"""In place of a truck type."""

FIT = 1 + 1e-9
"""A load may pass a capacity by this factor, so that 0.1 + 0.2 fills a truck of 0.3."""


class TruckType(Record):
    """A row of `Tariff.trucks`."""

    capacity: float
    rate: float
    minimum: float
    drop: float


Trucks = Records[TruckType]


class Rates(NamedTuple):
    trucks: Trucks
    largest: float
    """The most that a truck may carry."""
    max_stops: int
    ltl_minimum: float
    ltl_per_mile: float
    bands: Floats
    breaks: Floats
    table: Floats
    """The LTL rate of each band and break, `ltl_base` included."""

    @classmethod
    def of(cls, tariff: Tariff) -> "Rates":
        trucks, table = TruckType.empty(len(tariff.trucks)), tariff.ltl_rates or LtlRates(0, 0, 0)
        trucks.capacity[:], trucks.rate[:], trucks.minimum[:], trucks.drop[:] = tariff.trucks.T
        return cls(
            trucks,
            trucks.capacity.max() * FIT,
            tariff.max_stops,
            tariff.ltl_minimum,
            tariff.ltl_per_mile,
            table.miles.copy(),
            table.load.copy(),
            np.ascontiguousarray(table.rate + tariff.ltl_base),
        )


@inner_kernel
def truck_charge(trucks: Trucks, miles: float, load: float, stops: int) -> tuple[float, int]:
    """The least charge for a route among the types that hold its load, and that type."""
    least, chosen = np.inf, LTL
    if miles < np.inf:
        for v in range(len(trucks)):
            charge = max(trucks[v].rate * miles, trucks[v].minimum) + trucks[v].drop * (stops - 1)
            if charge < least and load <= trucks[v].capacity * FIT:
                least, chosen = charge, v
    return least, chosen


@inner_kernel
def _step(limits: Floats, value: float) -> int:
    k = len(limits) - 1
    while k > 0 and limits[k] > value * FIT:
        k -= 1
    return k


@inner_kernel
def direct_charge(rates: Rates, miles: float, load: float) -> tuple[float, int]:
    """The cheaper of LTL and a truck with one stop, and `LTL` or the truck's type."""
    rate = rates.table[_step(rates.bands, miles), _step(rates.breaks, load)] + rates.ltl_per_mile * miles
    by_ltl = max(rates.ltl_minimum, load * rate)
    by_truck, truck = truck_charge(rates.trucks, miles, load, 1)
    return (by_ltl, LTL) if by_ltl <= by_truck else (by_truck, truck)


@inner_kernel
def _next_mix(trucks: Trucks, mix: Ints, rest: float) -> bool:
    """Count on through the mixes of all types but the last, like an odometer. This one leaves `rest`."""
    for v in range(len(trucks) - 1):
        if rest >= trucks[v].capacity:
            mix[v] += 1
            return True
        rest += mix[v] * trucks[v].capacity
        mix[v] = 0
    return False


@kernel
def fill_trucks(trucks: Trucks, amount: float, miles: float, counts: Ints) -> tuple[float, float]:
    """The paper's (29): the full trucks that carry most of an order, and among those the cheapest.

    Returns the rest and their charge. ``counts[0]`` gets the trucks of each type; ``counts[1]`` is scratch.
    """
    last, slack = len(trucks) - 1, amount * (FIT - 1)
    least_rest, least_charge, trial = np.inf, np.inf, counts[1]
    trial[:] = 0
    while True:
        rest = amount
        for v in range(last):
            rest -= trial[v] * trucks[v].capacity
        trial[last] = max(int((rest + slack) / trucks[last].capacity), 0)
        left, charge = rest - trial[last] * trucks[last].capacity, 0.0
        for v in range(last + 1):
            charge += trial[v] * max(trucks[v].rate * miles, trucks[v].minimum)
        if left < least_rest - slack or (left <= least_rest + slack and charge < least_charge):
            least_rest, least_charge = left, charge
            for v in range(last + 1):
                counts[0, v] = trial[v]
        if not _next_mix(trucks, trial, rest + slack):
            return (least_rest if least_rest > slack else 0.0), least_charge


@kernel
def split_orders(trucks: Trucks, amounts: Floats, miles: Floats, counts: Ints, out: Floats) -> None:
    """`fill_trucks` for many orders: `out` (2, orders) gets their remainders and their charges."""
    for k in range(len(amounts)):
        out[0, k], out[1, k] = fill_trucks(trucks, amounts[k], miles[k], counts)


@kernel
def fill_cheaply(rates: Rates, amount: float, miles: float, counts: Ints) -> tuple[float, float, float]:
    """Like `fill_trucks`, for the mix that is cheapest together with its rest, which is below a truckload.

    Of equal ones it takes the smallest rest. The third answer is the charge for shipping that alone.
    """
    trucks, last, slack, trial = rates.trucks, len(rates.trucks) - 1, amount * (FIT - 1), counts[1]
    chosen, least = (np.inf, 0.0, 0.0), np.inf
    trial[:] = 0
    while True:
        rest, others = amount, 0.0
        for v in range(last):
            rest -= trial[v] * trucks[v].capacity
            others += trial[v] * max(trucks[v].rate * miles, trucks[v].minimum)
        for number in range(max(int((rest + slack) / trucks[last].capacity), 0), -1, -1):
            left, trial[last] = rest - number * trucks[last].capacity, number
            if left + slack >= rates.largest / FIT:
                break
            full = others + number * max(trucks[last].rate * miles, trucks[last].minimum)
            left, alone = (left, direct_charge(rates, miles, left)[0]) if left > slack else (0.0, 0.0)
            if (full + alone) * FIT < least or (full + alone <= least * FIT and left < chosen[0] - slack):
                chosen, least = (left, full, alone), full + alone
                for v in range(last + 1):
                    counts[0, v] = trial[v]
        if not _next_mix(trucks, trial, rest + slack):
            return chosen


@kernel
def split_cheaply(rates: Rates, amounts: Floats, miles: Floats, counts: Ints, out: Floats) -> None:
    """`fill_cheaply` for many orders, into `out` (3, orders). One at `inf` miles gets zeros."""
    for k in range(len(amounts)):
        found = fill_cheaply(rates, amounts[k], miles[k], counts) if miles[k] < np.inf else (0.0, 0.0, 0.0)
        out[0, k], out[1, k], out[2, k] = found


@kernel
def add_lone_charges(
    rates: Rates, miles: Floats, points: Ints, amounts: Floats, counts: Ints, totals: Floats
) -> None:
    """Add up, by point, what orders cost if none shares a truck: `totals` (2, P), full trucks and remainders.

    A point at `inf` miles is passed over.
    """
    for k in range(len(points)):
        away = miles[points[k]]
        if away < np.inf:
            rest, charge = fill_trucks(rates.trucks, amounts[k], away, counts)
            totals[0, points[k]] += charge
            if rest > 0:
                totals[1, points[k]] += direct_charge(rates, away, rest)[0]
