"""What a risk-pooling problem holds. Its evaluation reads only this."""

from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, cast

from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.bases import BaseProblem
from netdesign.models.cost_functions import CostFunction
from netdesign.models.protocols import counted
from netdesign.models.risk_pooling.design import RiskPoolingDesign
from netdesign.models.risk_pooling.lane_costs import LaneCosts


class Origin(NamedTuple):
    """What `from_parameters` was given. A problem keeps it so that it is written out in the same terms."""

    parameters: dict[str, Any]
    distance: Floats | None


@dataclass(frozen=True, eq=False, init=False, repr=False)
class RiskPoolingData(BaseProblem):
    """See `RiskPoolingProblem`, which builds and checks it."""

    model: ClassVar[str] = RiskPoolingDesign.model

    fixed_cost: Floats
    mean: Floats
    variance: Floats
    probability: Floats
    throughput_cost: CostFunction
    variance_cost: CostFunction
    self_service: bool
    shared_assignment: bool
    forced_open: Bools
    forced_closed: Bools
    site_ids: tuple[str, ...]
    customer_ids: tuple[str, ...]
    scenario_ids: tuple[str, ...]
    site_coordinates: Floats | None
    customer_coordinates: Floats | None
    own_customer: Ints = field(init=False)
    """(J,) the customer that each site must serve when open, or −1."""
    defaults: dict[str, Any] = field(init=False)
    origin: Origin | None = field(init=False)
    lanes: LaneCosts = field(init=False)
    unit_cost: Floats = cast(Any, property(lambda self: self.lanes.whole()))  # noqa: RUF009

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of scenarios, sites and customers."""
        return self.lanes.shape

    def sizes(self) -> str:
        P, J, n = self.shape
        return counted(customer=n, site=J, scenario=P)

    def name_customer(self, scenario: int, customer: int) -> str:
        """A customer, with its scenario where there are several, for messages."""
        where = f" in scenario {self.scenario_ids[scenario]!r}" if len(self.scenario_ids) > 1 else ""
        return f"customer {self.customer_ids[customer]!r}{where}"
