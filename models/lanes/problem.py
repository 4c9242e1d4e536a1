"""The lane selection problem of a logistics provider."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models import geography
from netdesign.models.arrays import (
    LARGEST,
    Floats,
    Ints,
    as_floats,
    axis_length,
    check_flag,
    check_nonnegative,
    check_whole,
    identifiers,
    matched_ids,
    numbers,
    require_memory,
    shaped,
    whole_numbers,
)
from netdesign.models.bases import BaseProblem
from netdesign.models.errors import InputError, unknown
from netdesign.models.lanes.design import LaneDesign
from netdesign.models.lanes.topology import Candidates
from netdesign.models.protocols import counted

BALANCE_TOLERANCE = 1e-6
"""Totals that differ by less than this share are equal, but for the rounding of their terms."""

LONGEST_DELAY = 10_000

DAY_METHODS = ("mip", "rounding")


class BalanceWarning(UserWarning):
    """A product's total supply differs from its total demand."""


@dataclass(frozen=True, eq=False, init=False, repr=False)
class LaneProblem(BaseProblem):
    """Carry given supplies to given demands, a day at a time, over as few links as will do.

    Each day the provider plans the next `horizon` days and carries out the first. A day costs::

        Σ_links c · trucks + Σ_kj β_kj b_kj² + Σ_kw h_w y_kw

    Arrays broadcast to the shapes shown, for T days, K products, and N nodes in the order S suppliers,
    W warehouses, D consumers.

    Parameters
    ----------
    supply, demand : (T, K, S), (T, K, D)
        All of a day's supply must be picked up on that day.
    link_cost : (N, N)
        c, for one truck. `inf` forbids a link. Only entries from suppliers to warehouses or consumers,
        and from warehouses to consumers, are read.
    holding_cost : (W,)
        h, for one unit of stock y for a day.
    backlog_cost : (K, D)
        β. Backlog b is demand less deliveries so far, and is negative after early ones.
    delay : (W,)
        Days until goods sent to a warehouse join its stock. They pay no holding cost before.
    truck_capacity, whole_trucks
        Trucks are a link's load over all products divided by this, rounded up if `whole_trucks`.
    initial_inventory, initial_backlog : (K, W), (K, D)
    day_method
        With whole trucks: "mip" solves each day to a proven gap. "rounding" searches from the linear plan,
        which is hundreds of times faster and proves little.
    day_gap, day_nodes
        The relative gap at which a day with whole trucks counts as solved, and the branch-and-bound nodes
        that one of its MIPs may take. All three belong to the problem because its costs depend on them.
    node_ids, product_ids, day_ids
        Kept as text. Positions if left out.
    coordinates : (N, 2)
        Latitude and longitude in degrees, for maps.
    """

    model: ClassVar[str] = LaneDesign.model

    supply: Floats
    demand: Floats
    link_cost: Floats
    holding_cost: Floats
    backlog_cost: Floats
    horizon: int
    delay: Ints
    truck_capacity: float
    whole_trucks: bool
    initial_inventory: Floats
    initial_backlog: Floats
    day_gap: float
    day_nodes: int
    node_ids: tuple[str, ...]
    product_ids: tuple[str, ...]
    day_ids: tuple[str, ...]
    coordinates: Floats | None
    candidates: Candidates = field(init=False)
    defaults: dict[str, Any] = field(init=False)
    day_method: str = field(default="mip", metadata={"added_later": True})

    GENERAL_SOLVER: ClassVar[str] = "link-search"
    FEATURES: ClassVar[Mapping[str, Callable[[Any], object]]] = {
        "whole trucks": lambda p: p.whole_trucks,
    }

    def __init__(
        self,
        supply: ArrayLike,
        demand: ArrayLike,
        link_cost: ArrayLike,
        holding_cost: ArrayLike,
        backlog_cost: ArrayLike,
        horizon: int = 3,
        delay: ArrayLike = 1,
        truck_capacity: float = 1.0,
        whole_trucks: bool = False,
        initial_inventory: ArrayLike = 0.0,
        *,
        initial_backlog: ArrayLike = 0.0,
        day_method: str = "mip",
        day_gap: float = 1e-4,
        day_nodes: int = 200,
        node_ids: Iterable[object] | None = None,
        product_ids: Iterable[object] | None = None,
        day_ids: Iterable[object] | None = None,
        coordinates: ArrayLike | None = None,
    ) -> None:
        check_whole("horizon", horizon, 1)
        check_whole("day_nodes", day_nodes, 1)
        check_flag("whole_trucks", whole_trucks)
        if not isinstance(day_method, str) or day_method not in DAY_METHODS:
            raise InputError(unknown("day_method", day_method, DAY_METHODS))
        check_nonnegative("day_gap", day_gap)
        check_nonnegative("truck_capacity", truck_capacity)
        if not 0 < truck_capacity <= LARGEST:
            raise InputError(f"truck_capacity is {truck_capacity}; it must be finite and above 0")
        given, wanted = numbers("supply", supply), numbers("demand", demand)
        costs, holding = as_floats("link_cost", link_cost), numbers("holding_cost", holding_cost)
        penalty = numbers("backlog_cost", backlog_cost)
        T = axis_length((given.shape, -3), (wanted.shape, -3))
        K = axis_length((given.shape, -2), (wanted.shape, -2), (penalty.shape, -2))
        S, D = axis_length((given.shape, -1)), axis_length((wanted.shape, -1))
        if not T * K * S * D:
            raise InputError(
                f"a problem needs a day, a product, a supplier and a consumer; it has {T, K, S, D}"
            )
        N = costs.shape[-1] if costs.size > 1 else S + holding.size + D
        if (W := N - S - D) < 0:
            raise InputError(
                f"link_cost has shape {costs.shape}, too small for {S} suppliers and {D} consumers"
            )
        require_memory(40 * N * N, f"a table of links among {N:,} nodes", "merge nearby consumers")
        if penalty.shape == (K,) and K not in (1, D):
            raise InputError(f"backlog_cost by product needs the shape ({K}, 1), not ({K},)")

        possible = np.zeros((N, N), np.bool_)
        possible[:S, S:] = possible[S : S + W, S + W :] = True
        costs = np.where(possible, shaped("link_cost", costs, (N, N), "nodes, nodes"), np.inf)
        stock, owed = numbers("initial_inventory", initial_inventory), initial_backlog
        places = None if coordinates is None else geography.coordinates("coordinates", coordinates)
        origin, destination = np.nonzero(costs < np.inf)
        # The class is frozen, so attributes go straight into the instance's dictionary.
        vars(self).update(
            supply=shaped("supply", given, (T, K, S), "days, products, suppliers"),
            demand=shaped("demand", wanted, (T, K, D), "days, products, consumers"),
            link_cost=numbers("link_cost", costs, infinite=True),
            holding_cost=shaped("holding_cost", holding, (W,), "warehouses,"),
            backlog_cost=shaped("backlog_cost", penalty, (K, D), "products, consumers"),
            horizon=int(horizon),
            delay=shaped("delay", whole_numbers("delay", delay, LONGEST_DELAY), (W,), "warehouses,"),
            truck_capacity=float(truck_capacity),
            whole_trucks=bool(whole_trucks),
            initial_inventory=shaped("initial_inventory", stock, (K, W), "products, warehouses"),
            initial_backlog=shaped(
                "initial_backlog",
                numbers("initial_backlog", owed, low=-LARGEST),
                (K, D),
                "products, consumers",
            ),
            day_method=day_method,
            day_gap=float(day_gap),
            day_nodes=int(day_nodes),
            node_ids=identifiers("node_ids", node_ids, N),
            product_ids=identifiers("product_ids", product_ids, K),
            day_ids=identifiers("day_ids", day_ids, T),
            coordinates=None if places is None else shaped("coordinates", places, (N, 2), "nodes, 2"),
            candidates=Candidates(origin, destination, S, W, N),
            defaults={},
        )
        self._check_connected(self.link_cost < np.inf, "cannot be connected: every link {} it is forbidden")
        self._warn_if_unbalanced()

    def _check_connected(self, links: Any, fault: str) -> None:
        lacking = self.candidates.unconnected(self.candidates.mask(links))
        for nodes, way in zip(lacking, ("out of", "into"), strict=True):
            if len(nodes):
                raise InputError(f"{self.name_node(nodes[0])} {fault.format(way)}")

    def _warn_if_unbalanced(self) -> None:
        given, wanted = self.supply.sum(axis=(0, 2)), self.demand.sum(axis=(0, 2))
        uneven = np.flatnonzero(np.abs(given - wanted) > BALANCE_TOLERANCE * np.maximum(given, wanted))
        if len(uneven):
            amounts = [
                f"{given[k]:.10g} against {wanted[k]:.10g} for product {self.product_ids[k]!r}"
                for k in uneven
            ]
            more = f" and {len(amounts) - 10} more" if len(amounts) > 10 else ""
            text = f"total supply differs from total demand: {', '.join(amounts[:10])}{more}"
            warnings.warn(
                f"{text}; the difference piles up as stock or backlog", BalanceWarning, stacklevel=3
            )

    def changed(self, **changes: Any) -> Self:
        """It gives no `BalanceWarning`."""
        with warnings.catch_warnings(action="ignore", category=BalanceWarning):
            return super().changed(**changes)

    @property
    def counts(self) -> tuple[int, int, int]:
        """The numbers of suppliers, warehouses and consumers."""
        return self.supply.shape[2], len(self.holding_cost), self.demand.shape[2]

    @property
    def rounds_trucks(self) -> bool:
        """Whether its days have whole trucks, and find them by rounding."""
        return self.whole_trucks and self.day_method == "rounding"

    def name_node(self, node: int) -> str:
        S, W, _ = self.counts
        kind = "supplier" if node < S else "warehouse" if node < S + W else "consumer"
        return f"{kind} {self.node_ids[node]!r}"

    def sizes(self) -> str:
        (S, W, D), (T, K, _) = self.counts, self.supply.shape
        return (
            counted(supplier=S, warehouse=W, consumer=D, product=K, day=T)
            + ", whole trucks" * self.whole_trucks
        )

    def infeasibility(self) -> None:
        """There is always a design: a node that cannot be connected is refused on construction."""

    def adopt(self, design: Any) -> LaneDesign:
        """Accept a design, a frontier point, an (N, N) array, or None for the full network."""
        if not isinstance(design, LaneDesign):
            design = LaneDesign(
                self.link_cost < np.inf if design is None else getattr(design, "links", design)
            )
        order = matched_ids("node", design.node_ids, self.node_ids)
        links = design.links[np.ix_(order, order)]
        if len(wrong := np.argwhere(links & np.isinf(self.link_cost))):
            raise InputError(
                f"no link may run from {self.name_node(wrong[0, 0])} to {self.name_node(wrong[0, 1])}"
            )
        self._check_connected(links, "has no link {} it, so the topology is not admissible")
        return LaneDesign(links, node_ids=self.node_ids)
