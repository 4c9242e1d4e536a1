"""The distances from sites to customers, or the unit costs that stand in for them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from netdesign.files.folder import Folder
from netdesign.files.geocoding.columns import address_columns
from netdesign.files.review import quoted
from netdesign.files.tables.headers import key, names_of
from netdesign.files.tables.measures import distance_unit
from netdesign.files.tables.reshaping import UNLABELLED, both_ways, lengthened
from netdesign.files.tables.sheet import Sheet
from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError, unknown
from netdesign.models.risk_pooling.constraints import within
from netdesign.models.risk_pooling.lane_costs import Distances, require_room
from netdesign.models.risk_pooling.lane_tables import LaneTable, SparseTable, on_globe

OF_LANES = ("distance_unit", "max_distance", "unlisted_lanes", "circuity")
UNLISTED = ("forbidden", "great-circle", "mirrored")

MOST_STORED, SPARSE_SHARE = 1_000_000, 0.25
"""A table of more lanes stays sparse, if it lists less than this share of them."""


def unplaced(table: Sheet, purpose: str) -> InputError:
    other_ways = (
        "A postal code, or a city and its state, will also do; name one with --column postal_code=HEADER"
    )
    remedy = "To look up its addresses, --set country=CODE" if address_columns(table) else other_ways
    return InputError(f"{table.path} needs the columns lat and lon {purpose}. {remedy}")


def _no_longer(costs: Floats | LaneTable, lengths: Floats | LaneTable, limit: float) -> Floats | LaneTable:
    """The costs, with every longer lane forbidden."""
    if isinstance(costs, SparseTable):
        return costs.where(Distances(table=lengths).at(costs.shape, *costs.lanes()) <= limit)
    return np.where(np.asarray(lengths) <= limit, costs, np.inf)


class Lanes:
    """`named` are the problem's other arguments, and `places` the tables of sites and of customers."""

    def __init__(
        self,
        folder: Folder,
        ids: Mapping[str, Sequence[str]],
        named: dict[str, Any],
        places: dict[str, Sheet],
    ) -> None:
        self._folder, self._ids, self._named, self._places = folder, ids, named, places
        self._ends = {kind: ids[kind] for kind in places}
        self._unlisted = folder.settings.get("unlisted_lanes", UNLISTED[0])
        if self._unlisted not in UNLISTED:
            raise folder.fault("unlisted_lanes", unknown("unlisted_lanes", self._unlisted, UNLISTED))
        self._circuity = folder.circuity()
        self.distances: Distances | None = None
        """What `arguments` has found, if there is a table of lanes."""

    def arguments(self) -> dict[str, Any]:
        """For `from_parameters`."""
        if (sheet := self._folder.optional("lanes")) is None:
            self._require_places("unless a table of lanes gives distances")
            if not self._folder.has("sites") or any(table.towns for table in self._places.values()):
                self._folder.setting("circuity", 1.0)
            return {"circuity": self._circuity}
        sheet = self._folder.sheets["lanes"] = lengthened(sheet, self._ends, "distance")
        return self._costs(sheet) if self._gives_costs(sheet) else self._lengths(sheet)

    def _gives_costs(self, sheet: Sheet) -> bool:
        """`transport_weight` is mostly a rate for each mile, but it multiplies a lane's cost as well."""
        reading, measured = self._folder.reading, sheet.sought("distance") is not None
        if not measured and "unit_cost" not in sheet and "distance" not in sheet and "site" in sheet:
            raise InputError(
                f"{sheet.path} has no column 'distance' or 'unit_cost'; its columns are "
                f"{quoted([column.label for column in sheet.columns])}. Name one of distances with "
                "--column lanes.distance=HEADER, or one of money with --column lanes.unit_cost=HEADER"
            )
        if not (sheet.offers("unit_cost") if measured else "unit_cost" in sheet):
            return False
        column = sheet.find("unit_cost")
        assert column is not None
        if reading.named("lanes", "unit_cost") or np.all(np.equal(self._named.get("transport_weight", 1), 1)):
            return True
        if measured and key(column.header) not in names_of("lanes", "unit_cost"):
            return False
        if column.currency:
            reading.warn(
                f"{column.grid.name}: the lanes' costs are money, and are multiplied by transport_weight all "
                "the same. If that is a rate for each mile, leave it out; if it is meant, say so with "
                f'--column lanes.unit_cost="{"+".join(part.header for part in column.parts)}"'
            )
        return True

    def _axes(self, sheet: Sheet) -> dict[str, tuple[str, Sequence[str]]]:
        return {
            kind: (kind, self._ids[kind]) for kind in ["scenario"] * ("scenario" in sheet) + list(self._ends)
        }

    def _require_places(self, purpose: str) -> None:
        for kind, table in self._places.items():
            if self._named[f"{kind}_coordinates"] is None:
                raise unplaced(table, purpose)

    def _by_road(self, purpose: str, unit: str = "miles") -> Floats | LaneTable:
        self._require_places(purpose)
        places = self._named["site_coordinates"], self._named["customer_coordinates"]
        return on_globe(*places, self._folder.setting("distance_unit", unit), self._circuity or 1)

    def _spread(
        self, sheet: Sheet, column: str, rest: Floats | LaneTable | None = None
    ) -> Floats | LaneTable:
        """A column's numbers by lane. The lanes that are not listed get the `rest`, or are forbidden."""
        stated, always = "unlisted_lanes" in self._folder.settings, self._unlisted == "mirrored"
        size = math.prod(len(ids) for _, ids in self._axes(sheet).values())
        sparse = size > MOST_STORED and len(sheet) < SPARSE_SHARE * size and rest is None and not always
        if not sparse:
            require_room(size)
        may_mirror = "scenario" not in sheet and (always or not stated) and not sparse
        if may_mirror and (mirrored := both_ways(sheet, self._ends, column, always)) is not None:
            self._folder.setting("unlisted_lanes", "mirrored")
            return np.where(np.isnan(mirrored), np.inf, mirrored)
        places, shape = sheet.grid(self._axes(sheet), complete=False)
        if len(places) < size:
            self._folder.setting("unlisted_lanes", self._unlisted)
        # Of several tables, one may list a pair that another does not.
        unlisted = np.inf if sheet.parts and column == "unit_cost" else None
        values = sheet.numbers(column, infinite=True, blank=unlisted)
        if sparse:
            return SparseTable.of(shape, places, values).once()
        table = np.full(shape, np.inf if rest is None else rest)
        table.flat[places] = values
        return table

    def _limits(self) -> list[str]:
        return [name for name in ("max_distance", "coverage_distance") if self._named[name] is not None]

    def _unit(self) -> str:
        """That is set, or else that a header has named."""
        return str(
            self._folder.reading.units.get("distance", [self._folder.defaults.get("distance_unit", "")])[0]
        )

    def _lengths(self, sheet: Sheet) -> dict[str, Any]:
        rest = None
        if self._unlisted == "great-circle":
            # Unless a unit is set, great circles are in that of the table.
            unit = (column := sheet.find("distance")) and distance_unit(column)
            rest = self._by_road("for unlisted lanes", unit or "miles")
        else:
            self._folder.refuse_unused(["circuity"], f"{sheet.path} gives the distances")
        table = self._spread(sheet, "distance", rest)
        reading = self._folder.reading
        # Without coordinates, a limit can mean nothing but these cells.
        placed = all(self._named[f"{kind}_coordinates"] is not None for kind in self._places)
        if placed and reading.assumed.get(f"cells of {sheet.path}") == UNLABELLED:
            for limit in self._limits():
                reading.warn(
                    f"{sheet.path}: nothing says what its cells are, and {limit} takes them for distances. "
                    "Write Distance or Cost in its first cell"
                )
        self.distances = Distances(self._unit(), table=table)
        return {"distance": table}

    def _beside_costs(self, sheet: Sheet) -> Floats | LaneTable | None:
        """Distances that no limit needs. They only describe a design, so a faulty column is left unread."""
        reading = self._folder.reading
        faults, reading.faults = reading.faults, []
        try:
            table = self._spread(sheet, "distance")
            if not reading.faults:
                return table
            sheet.release("distance")
            return None
        finally:
            reading.faults = faults

    def _costs(self, sheet: Sheet) -> dict[str, Any]:
        named, folder = self._named, self._folder
        if self._unlisted == "great-circle":
            raise folder.fault("unlisted_lanes", f"{sheet.path} gives costs, so unlisted lanes have none")
        costs, table = self._spread(sheet, "unit_cost"), None
        found: dict[str, Any] = {"distance": costs, "max_distance": None, "coverage_distance": None}
        reaches = self._limits()
        if "distance" in sheet if reaches or sheet.parts else sheet.sought("distance"):
            table = self._spread(sheet, "distance") if reaches else self._beside_costs(sheet)
        if table is not None or named["site_coordinates"] is None or named["customer_coordinates"] is None:
            folder.refuse_unused(["circuity"], "no distance comes from a great circle")
        if reaches:
            lengths = self._by_road(f"for {reaches[0]}") if table is None else table
            if "max_distance" in reaches:
                found["distance"] = _no_longer(costs, lengths, named["max_distance"])
            if "coverage_distance" in reaches:
                with folder.blamed():
                    found["covers"] = within(lengths, named["coverage_distance"])
        unit = self._unit() or "miles" * (table is None)
        self.distances = Distances(unit, float(self._circuity or 1), table, priced=False)
        return found
