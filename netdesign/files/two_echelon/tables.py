"""The tables of a two-echelon folder, and the parameters that may be columns of several of them."""

import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np

from netdesign.files.folder import Folder
from netdesign.files.tables.meanings import kind_of_place, spaced
from netdesign.files.tables.sheet import Sheet
from netdesign.models.arrays import LARGEST, Bools, Floats, Ints
from netdesign.models.errors import InputError
from netdesign.models.two_echelon import TwoEchelonProblem
from netdesign.models.two_echelon.problem import AXES, MAY_BE_INFINITE, require_room

KINDS = ("source", "central", "regional")
NOUNS = {"K": "product", "V": "location", "D": "customer"}
TABLES = {"K": "products", "V": "locations", "D": "customers", "KV": "location_products", "KD": "demand"}
"""By their axes, the more particular ones last."""

VARYING = {name: axes for name, axes in AXES.items() if axes in TABLES and name != "mean"}
VARYING |= {"weight": "K", "dispatch_time": "V"}

DEFAULTS = {
    name: parameter.default
    for maker in (TwoEchelonProblem, TwoEchelonProblem.from_coordinates)
    for name, parameter in inspect.signature(maker).parameters.items()
    if parameter.default is not parameter.empty
}


def _kind(cell: str) -> str:
    """One of the `KINDS`, as people write them: Plant, Central DC, RDC."""
    words = {{"cdc": "central", "rdc": "regional"}.get(word, word) for word in spaced(cell).split()}
    return "source" if kind_of_place(cell) == "plant" else "".join(words.intersection(KINDS))


class Tables:
    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        found = {
            axes: (folder.optional if axes == "KV" else folder.sheet)(name) for axes, name in TABLES.items()
        }
        self.sheets = {axes: sheet for axes, sheet in found.items() if sheet is not None}
        locations = self.sheets["V"]
        kinds = np.array(list(map(_kind, locations.cells("kind"))))
        locations.refuse(~np.isin(kinds, KINDS), "kind", "write source, central or regional")
        self.counts = [int((kinds == kind).sum()) for kind in KINDS]
        self.order = np.concatenate([np.flatnonzero(kinds == kind) for kind in KINDS])
        """The row of each location."""
        self.ids = {axis: self.sheets[axis].ids("id") for axis in NOUNS}
        self.ids["V"] = [self.ids["V"][row] for row in self.order]
        require_room(*map(len, self.ids.values()))
        self._places = {axes: self._locate(axes, sheet) for axes, sheet in self.sheets.items()}

    def _locate(self, axes: str, sheet: Sheet) -> Ints:
        columns = {NOUNS[axis]: ("id" if len(axes) == 1 else NOUNS[axis], self.ids[axis]) for axis in axes}
        return sheet.grid(columns, complete=False)[0]

    def shape(self, axes: str) -> list[int]:
        return [len(self.ids[axis]) for axis in axes]

    def spread(self, axes: str, cells: Floats | Bools, empty: float) -> Floats:
        """A column of the table with these axes, as an array."""
        values = np.full(self.shape(axes), empty)
        values.flat[self._places[axes]] = cells
        return values

    def parameter(self, name: str, axes: str, needed: Any = True) -> Floats:
        """From the most particular table that has it, then from the settings, then by default.

        Entries that are not `needed` may be left out altogether.
        """
        folder, values = self.folder, np.full(self.shape(axes), np.nan)
        sheets = {} if name in folder.changes else self.sheets
        holders = [own for own, sheet in sheets.items() if set(own) <= set(axes) and sheet.offers(name)]
        others = {own: sheet.find(name) for own, sheet in sheets.items() if not set(own) <= set(axes)}
        if wrong := [own for own, column in others.items() if column is not None and column.numeric]:
            nouns = " and ".join(NOUNS[axis] for axis in axes)
            raise InputError(
                f"{self.sheets[wrong[0]].path}: {name} varies by {nouns} alone, so it cannot stand here"
            )
        if len(single := [self.sheets[own].path for own in holders if len(own) == 1]) > 1:
            raise InputError(f"{folder.name}: {name} is a column of {' and '.join(single)}; keep one")
        for own in holders:
            low, high = (0.5, 1 - 1e-12) if name == "service_level" else (0, LARGEST)
            cells = self.sheets[own].numbers(name, low, high, name in MAY_BE_INFINITE, blank=np.nan)
            cells = self.spread(own, cells, np.nan)
            cells = cells[:, None] if own == "K" and len(axes) == 2 else cells
            values = np.where(np.isnan(cells), values, cells)
        fallback = folder.number(name)
        if (missing := np.isnan(values) & needed).any() and fallback is None:
            if name not in DEFAULTS:
                index = np.unravel_index(missing.argmax(), missing.shape)
                who = " at ".join(
                    f"{NOUNS[a]} {self.ids[a][int(k)]!r}" for a, k in zip(axes, index, strict=True)
                )
                where = self.sheets.get(axes, self.sheets[axes[-1]]).path
                folder.reading.complain(
                    InputError(f"{where}: {who} has no {name}; give it there or in problem.toml")
                )
            else:
                fallback = folder.setting(name, DEFAULTS[name])
        return np.where(np.isnan(values), fallback or 0.0, values)

    def marked(self, name: str, axis: str) -> Any:
        """A set of ids from the settings, or else a column of true and false."""
        if name in self.folder.settings:
            listed = self.folder.settings[name]
            return [str(each) for each in (listed if isinstance(listed, list) else [listed])]
        return self.spread(axis, self.sheets[axis].flags(name), 0) > 0 if name in self.sheets[axis] else False

    def coordinates(self) -> tuple[Sequence[Floats] | None, bool]:
        """Of the locations and of the customers, if both have them, and whether they are x and y."""
        sheets = self.sheets["V"], self.sheets["D"]
        if planar := all("x" in sheet and "lat" not in sheet for sheet in sheets):
            found = [np.column_stack([sheet.numbers(c, -LARGEST) for c in "xy"]) for sheet in sheets]
        else:
            found = [places for sheet in sheets if (places := sheet.coordinates()) is not None]
        return ((found[0][self.order], found[1]) if len(found) == 2 else None), planar
