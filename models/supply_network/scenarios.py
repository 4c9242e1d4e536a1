"""A supply network with other scenarios."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models.arrays import Bools, Floats, Ints, frozen, numbers, shaped
from netdesign.models.errors import InputError
from netdesign.models.supply_network.arrays import Demand
from netdesign.models.supply_network.demand import AXES, VALUES
from netdesign.models.supply_network.problem import SupplyNetworkProblem


def _replaced(name: str, given: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """(T, P, I, K) from values whose first axis is the scenario."""
    T, P, customers, K = shape
    values = numbers(name, given, infinite=name == "unserved_cost")
    if values.ndim == 2 and K == 1:
        values = values[..., None]
    if values.ndim == 3:
        values = values[:, None]
    if values.ndim not in (0, 4):
        raise InputError(f"{name} has shape {values.shape}; it must be (scenarios, customers, products)")
    axes = "scenarios, periods, customers, products"
    return shaped(name, values, (P, T, customers, K), axes).swapaxes(0, 1)


def in_scenarios(
    problem: SupplyNetworkProblem,
    chosen: Ints,
    probability: Floats | None = None,
    listed: Bools | None = None,
    names: Sequence[str] = (),
    **demand: ArrayLike,
) -> SupplyNetworkProblem:
    """With these scenarios, equally likely unless told, and every other id in its place.

    `demand` replaces their `mean`, `variance` or `unserved_cost`. Each is (scenarios, customers, products),
    or (scenarios, periods, customers, products); with one product, (scenarios, customers) will do.
    `listed` replaces that of its `Demand`, and a row with a mean is listed in any case. Without `names` they
    are numbered.
    """
    arrays, (_, P, J, _, _) = problem.arrays, problem.arrays.shape
    cut = Demand._make(part[:, chosen] for part in arrays.demand)
    given: dict[str, Any] = {name: _replaced(name, values, cut.mean.shape) for name, values in demand.items()}
    cut = cut._replace(**given)
    cut = cut._replace(listed=(cut.listed if listed is None else listed) | (cut.mean > 0))
    chance = np.full(len(chosen), 1 / len(chosen)) if probability is None else np.array(probability)
    ids = {axis: getattr(problem, f"{axis}_ids") for axis in AXES} | {
        "scenario": tuple(names or map(str, range(len(chosen))))
    }
    rows = np.nonzero(cut.listed)
    table = {
        axis: np.array(ids[axis], object)[at] for axis, at in zip(AXES, rows, strict=True) if any(ids[axis])
    }

    def functions(holder: Any) -> dict[str, Any]:
        given = {name: getattr(holder, name) for name in ("throughput_cost", "variance_cost")}
        return {name: function and function.row(chosen, (P, J)) for name, function in given.items()}

    unserved = ("unserved",) * bool(
        "unserved" not in problem.cost_parts and np.isfinite(cut.unserved_cost).any()
    )
    return problem.altered(
        arrays=arrays._replace(
            demand=Demand._make(map(frozen, cut)),
            probability=frozen(chance),
            delivery_rate=frozen(arrays.delivery_rate[chosen]),
            **functions(arrays),
        ),
        demand=table | {name: getattr(cut, name)[rows] for name in VALUES},
        probability=dict(zip(ids["scenario"], chance.tolist(), strict=True)),
        scenario_ids=ids["scenario"],
        cost_parts=problem.cost_parts + unserved,
        **functions(problem),
    )


def distinct(problem: SupplyNetworkProblem) -> tuple[Ints, Ints]:
    """The first of each set of scenarios that are alike, and for each scenario the position of its set."""
    arrays, (_, P, J, _, _) = problem.arrays, problem.arrays.shape

    def parts() -> Iterator[Any]:
        yield from (part.swapaxes(0, 1) for part in arrays.demand)
        yield arrays.delivery_rate
        for function in (f for f in (arrays.throughput_cost, arrays.variance_cost) if f is not None):
            coefficients = vars(function.row(np.arange(P), (P, J))).values()
            yield from (each for each in coefficients if isinstance(each, np.ndarray))

    rows, seen = np.hstack([part.reshape(P, -1) for part in parts()]), dict[bytes, int]()
    which = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in rows])
    return np.unique(which, return_index=True)[1], which
