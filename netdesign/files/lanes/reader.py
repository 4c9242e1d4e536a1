"""Reading a lane problem from a folder."""

import inspect
from datetime import date
from typing import Any

import numpy as np

from netdesign.files.folder import Folder
from netdesign.files.tables.dates import ordinal
from netdesign.files.tables.meanings import kind_of_place
from netdesign.files.tables.periods import coded_periods, refuse_coded, refuse_stray_days
from netdesign.files.tables.reshaping import lengthened, respell_days
from netdesign.files.tables.sheet import Sheet
from netdesign.models.arrays import LARGEST, Floats, require_memory
from netdesign.models.errors import InputError
from netdesign.models.geography import great_circle
from netdesign.models.lanes import LaneProblem

KINDS = ("supplier", "warehouse", "consumer")
_KINDS = dict(zip(("plant", "site", "customer"), KINDS, strict=True))
SCALARS = ("horizon", "truck_capacity", "whole_trucks", "day_gap", "day_nodes", "day_method")
VARYING = {
    "holding_cost": "warehouse",
    "delay": "warehouse",
    "initial_inventory": "warehouse",
    "backlog_cost": "consumer",
    "initial_backlog": "consumer",
}
"""Parameters that may be columns, and the kind of node that each belongs to."""

BY_NODE_ALONE = ("holding_cost", "delay")
BY_DISTANCE = {
    "cost_per_distance": 1.0,
    "cost_per_truck": 0.0,
    "distance_unit": "miles",
    "max_distance": None,
    "circuity": None,
}
MOST_DAYS = 100_000


def read(folder: Folder) -> LaneProblem:
    folder.check_names((*SCALARS, *VARYING, *BY_DISTANCE))
    folder.reading.count_in(period="day", cost_period="day")
    return _Reader(folder).problem()


def _calendar(sheets: list[Sheet]) -> list[str]:
    """Every day from the first named to the last, so that a day with no rows still passes."""
    respell_days(*((sheet, "day") for sheet in sheets))
    named, remedy = {name for sheet in sheets for name in sheet.names("day")}, "list the days in days.csv"
    if (coded := coded_periods(named)) is None:
        refuse_coded(sheets[0], named, remedy)
    refuse_stray_days(sheets, remedy, coded)
    if coded is not None:
        sheets[0].reading.assumed["days"] = f"{coded.period}s"
        return coded.every
    days = {name: ordinal(name) for sheet in sheets for name in sheet.names("day")}
    numbered = next(iter(days)).isdecimal()

    def spell(day: int) -> str:
        return str(day) if numbered else date.fromordinal(day).isoformat()

    first, last = min(days.values()), max(days.values())
    if last - first >= MOST_DAYS:
        raise InputError(f"{sheets[0].path}: {spell(first)} to {spell(last)} is more than {MOST_DAYS:,} days")
    return [spell(day) for day in range(first, last + 1)]


class _Reader:
    def __init__(self, folder: Folder) -> None:
        self._folder, self._nodes = folder, folder.sheet("nodes")
        self._series = [folder.sheet("supply"), folder.sheet("demand")]
        self._products, days = folder.optional("products"), folder.optional("days")
        self._pairs = folder.optional("node_products")
        names, kinds = (
            self._nodes.ids("id"),
            np.array([_KINDS.get(kind_of_place(cell), "") for cell in self._nodes.cells("kind")]),
        )
        self._nodes.refuse(~np.isin(kinds, KINDS), "kind", "write supplier, warehouse or consumer")
        self._rows = {kind: np.flatnonzero(kinds == kind) for kind in KINDS}
        self._order = np.concatenate(list(self._rows.values()))
        self._ids = {kind: [names[k] for k in rows] for kind, rows in self._rows.items()}
        self._ids["node"] = [names[k] for k in self._order]
        if days is not None and not all(set(s.cells("day")) <= set(days.cells("id")) for s in self._series):
            respell_days((days, "id"), *((sheet, "day") for sheet in self._series), required=False)
        self._ids["day"] = _calendar(self._series) if days is None else days.ids("id")
        listed = (name for sheet in self._series if "product" in sheet for name in sheet.names("product"))
        self._ids["product"] = (
            (list(dict.fromkeys(listed)) or ["0"]) if self._products is None else self._products.ids("id")
        )
        self._defaults = folder.defaults

    def problem(self) -> LaneProblem:
        ids, settings, places = self._ids, self._folder.settings, self._nodes.coordinates()
        nodes = len(ids["node"])
        size = 40 * nodes * max(nodes, len(ids["day"]) * len(ids["product"]))
        require_memory(size, str(self._folder.name), "use fewer days, products or nodes")
        places = None if places is None else places[self._order]
        named: dict[str, Any] = {
            "supply": self._amounts(self._series[0], "supplier"),
            "demand": self._amounts(self._series[1], "consumer"),
            "link_cost": self._link_costs(places),
            **{name: self._parameter(name, kind) for name, kind in VARYING.items()},
            **{name: settings[name] for name in SCALARS if name in settings},
            **{f"{kind}_ids": ids[kind] for kind in ("node", "product", "day")},
        }
        with self._folder.blamed():
            problem = LaneProblem(coordinates=places, **named)
        used = SCALARS[: 4 if problem.rounds_trucks else None if problem.whole_trucks else 3]
        problem.defaults.update({name: getattr(problem, name) for name in used if name not in settings})
        return problem

    def _amounts(self, sheet: Sheet, kind: str) -> Floats:
        ids = self._ids
        axes = {"day": ("day", ids["day"]), "product": ("product", ids["product"]), kind: ("node", ids[kind])}
        if len(ids["product"]) == 1 and "product" not in sheet:
            del axes["product"]
        amounts = np.zeros((len(ids["day"]), len(ids["product"]), len(ids[kind])))
        amounts.flat[sheet.grid(axes, complete=False)[0]] = sheet.numbers("amount")
        # The model takes supply to match demand, so both grow.
        return self._folder.demand_factor() * amounts

    def _parameter(self, name: str, kind: str) -> Floats:
        """A parameter for each product and node of its kind. The more particular table prevails."""
        folder, ids, rows = self._folder, self._ids, self._rows[kind]
        values = np.full((len(ids["product"]), len(rows)), np.nan)
        low = -LARGEST if name == "initial_backlog" else 0
        holders = [
            s
            for s in (self._nodes, self._products, self._pairs)
            if s is not None and (s.holds if name in folder.changes else s.offers)(name)
        ]
        if name in BY_NODE_ALONE and (wrong := [sheet for sheet in holders if sheet is not self._nodes]):
            raise InputError(f"{wrong[0].path}: {name} varies by warehouse alone, so it belongs in nodes.csv")
        if self._nodes in holders and self._products in holders:
            raise InputError(f"{folder.name}: {name} is a column of nodes.csv and products.csv; keep one")
        for sheet in [] if name in folder.changes else holders:
            cells = sheet.numbers(name, low, blank=np.nan)
            if sheet is self._products:
                values[:] = cells[:, None]
                continue
            node = sheet.positions(sheet.either("node", "id"), ids["node"], "node")
            place = node - (ids["node"].index(ids[kind][0]) if len(rows) else 0)
            ours, given = (place >= 0) & (place < len(rows)), ~np.isnan(cells)
            sheet.refuse(given & ~ours & (cells != 0), name, f"only a {kind} has one")
            given &= ours
            if sheet is self._nodes:
                values[:, place[given]] = cells[given]
            else:
                sheet.grid(
                    {"product": ("product", ids["product"]), "node": ("node", ids["node"])}, complete=False
                )
                values[sheet.positions("product", ids["product"], "product")[given], place[given]] = cells[
                    given
                ]
        if (missing := np.isnan(values)).any():
            if (fallback := folder.number(name)) is None:
                fallback = self._defaults[name] = inspect.signature(LaneProblem).parameters[name].default
            if fallback is inspect.Parameter.empty:
                node_id = ids[kind][int(missing.any(axis=0).argmax())]
                raise folder.fault(
                    "", f"{kind} {node_id!r} has no {name}; set it here, or as a column of nodes.csv"
                )
            values[missing] = fallback
        return values[0] if name in BY_NODE_ALONE else values

    def _link_costs(self, places: Floats | None) -> Floats:
        folder, ids = self._folder, self._ids
        if (sheet := folder.optional("links")) is not None:
            if unused := [name for name in BY_DISTANCE if name in folder.settings]:
                raise folder.fault(unused[0], f"{unused[0]} has no effect, as {sheet.path} gives the costs")
            sheet = folder.sheets["links"] = lengthened(
                sheet, {"from": ids["node"], "to": ids["node"]}, "cost"
            )
            S, senders = len(ids["supplier"]), len(ids["supplier"]) + len(ids["warehouse"])
            flat, shape = sheet.grid(
                {"origin": ("from", ids["node"]), "destination": ("to", ids["node"])}, False
            )
            origin, destination = np.unravel_index(flat, shape)
            possible = (origin < senders) & (destination >= np.where(origin < S, S, senders))
            costs = np.full(shape, np.inf)
            costs.flat[flat] = sheet.numbers("cost", infinite=True)
            # A full matrix has cells for every pair, and the model reads only those of links.
            sheet.refuse(
                ~possible & (sheet.taken["cost"].headers is None),
                "to",
                "links run from suppliers to warehouses, and from both to consumers",
            )
            return costs
        if places is None:
            raise InputError(
                f"{self._nodes.path} needs the columns lat and lon, unless links.csv gives costs"
            )
        given = {
            n: folder.settings[n] if n == "distance_unit" else folder.number(n)
            for n in BY_DISTANCE
            if n in folder.settings
        }
        self._defaults |= {n: v for n, v in BY_DISTANCE.items() if n not in given and v is not None}
        rates: dict[str, Any] = BY_DISTANCE | given
        distance = (folder.circuity() or 1) * great_circle(places, places, rates["distance_unit"])
        allowed = distance <= (np.inf if rates["max_distance"] is None else rates["max_distance"])
        return np.where(allowed, rates["cost_per_truck"] + rates["cost_per_distance"] * distance, np.inf)
