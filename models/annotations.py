"""What a problem's files say beside the model's numbers."""

from dataclasses import asdict, dataclass, field
from typing import Any, Self


@dataclass(frozen=True)
class Annotations:
    """It changes no cost. A reader gives it to the problem, and every result repeats it.

    Attributes
    ----------
    warnings
        Those of the notes which mean that the answer may be to another question than the user's.
    names
        By kind of place, "site" or "customer": the name that stands beside each id. Centres, depots,
        sources and warehouses are sites.
    currency
        As the files write it, such as "$" or "VND". Empty if they name none.
    distance_unit
        "miles" or "km", if the files or their options say.
    skipped_demand
        The share of the files' demand that was left out of the problem.
    """

    warnings: tuple[str, ...] = ()
    names: dict[str, dict[str, str]] = field(default_factory=dict)
    currency: str = ""
    distance_unit: str = ""
    skipped_demand: float = 0.0

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls(**data | {"warnings": tuple(data.get("warnings", ()))})
