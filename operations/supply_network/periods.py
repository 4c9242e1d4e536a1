"""Several periods as one: each has its own copy of every site, customer, lane and transfer."""

from typing import Any, TypeVar

import numpy as np

from netdesign.models.arrays import Floats, Ints
from netdesign.models.supply_network.arrays import Arrays, Demand

Table = TypeVar("Table", bound=tuple[Any, ...])

COSTS = "fixed_cost", "unit_cost", "opening_cost", "closing_cost"


def _copies(table: Table, discount: Floats, **strides: int) -> Table:
    """With costs discounted, and the columns that hold positions moved on by a stride for each period."""

    def stacked(name: str, column: Any) -> Any:
        if name in strides:
            return np.concatenate([column + t * strides[name] for t in range(len(discount))])
        return np.concatenate([column * factor if name in COSTS else column for factor in discount])

    return type(table)(*map(stacked, table._fields, table))  # type: ignore[attr-defined]


def unrolled(arrays: Arrays) -> Arrays:
    """Site j of period t becomes site t·J + j, and so on. Counts and cost functions stay as they are."""
    (T, P, J, customers, K), discount = arrays.shape, arrays.discount
    if T == 1:
        return arrays
    columns: Any = arrays.demand._replace(
        unserved_cost=arrays.demand.unserved_cost * discount[:, None, None, None]
    )
    return arrays._replace(
        sites=_copies(arrays.sites, discount),
        supply=_copies(arrays.supply, discount),
        handling=_copies(arrays.handling, discount),
        sizes=_copies(arrays.sizes, discount, site=J),
        lanes=_copies(arrays.lanes, discount, site=J, customer=customers),
        transfers=_copies(arrays.transfers, discount, origin=J, destination=J),
        demand=Demand(*(np.asarray(each).swapaxes(0, 1).reshape(1, P, -1, K) for each in columns)),
        discount=np.ones(1),
        delivery_rate=np.hstack([arrays.delivery_rate * factor for factor in discount]),
    )


def rolled(flows: Ints, rows: int) -> Ints:
    """Flows as in `Flows`, from (scenario, row, product) in an unrolled table of so many rows a period."""
    period, row = np.divmod(flows[:, 1], max(rows, 1))
    return np.column_stack([period, flows[:, 0], row, flows[:, 2]])
