"""What a problem's files say beside the model's numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

from netdesign.models.protocols import Table

KINDS = {"point": "customer"} | dict.fromkeys(
    ("depot", "centre", "location", "supplier", "warehouse", "from", "to", "origin", "destination"), "site"
)
"""The kind in `Annotations.names` of the ids that a family calls by a word of its own."""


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

    def _known(self, noun: str) -> dict[str, str]:
        if noun == "node":
            return self.names.get("customer", {}) | self.names.get("site", {})
        return self.names.get(KINDS.get(noun, noun), {})

    def of_nodes(self) -> Self:
        """For lanes, where a link may go to a node of any kind."""
        return replace(self, names=self.names | {"site": self._known("node")})

    def names_of(self, noun: str, ids: Iterable[str]) -> list[str]:
        """Empty for an id that has no name but itself. `noun` says what they are, such as "depot"."""
        known = self._known(noun)
        return [name if (name := known.get(each, "")) != each else "" for each in ids]

    def labels(self, noun: str, ids: Sequence[str]) -> list[str]:
        """Such as "W02 (Tulsa depot)", or the bare id."""
        pairs = zip(ids, self.names_of(noun, ids), strict=True)
        return [f"{each} ({name})" if name else each for each, name in pairs]

    def with_names(self, table: Table) -> Table:
        """With a column such as `site_name` after each column of ids that has any names."""
        wider: Table = {}
        for noun, column in table.items():
            wider[noun] = column
            if self._known(noun) and any(names := self.names_of(noun, column)):
                wider[f"{noun}_name"] = names
        return wider

    def with_labels(self, table: Table) -> Table:
        """With `labels` in place of the ids."""
        return {noun: self.labels(noun, ids) if self._known(noun) else ids for noun, ids in table.items()}

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls(**data | {"warnings": tuple(data.get("warnings", ()))})
