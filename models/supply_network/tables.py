"""The tables that a supply network is given: their columns, and checking their cells."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from netdesign.models.arrays import LARGEST, Bools, Floats, Ints, frozen
from netdesign.models.errors import InputError, unknown
from netdesign.models.supply_network.ids import id_of

Columns: TypeAlias = dict[str, NDArray[Any]]
"""Ids are text or None, numbers are floats or nan, and switches are booleans."""

ALL = -1
"""The position of an empty key: the row holds for every product, scenario or period."""


class Layout(NamedTuple):
    keys: tuple[str, ...]
    optional_keys: tuple[str, ...]
    values: tuple[str, ...]


PLACE = ("name", "latitude", "longitude", "x", "y")
SITE_TERMS = ("fixed_cost", "unit_cost", "capacity", "min_throughput")
LINE_TERMS = ("capacity", "unit_cost", "fixed_cost")
SWITCHES = ("forced_open", "forced_closed", "existing")
TEXTS = ("group", "name")

LAYOUTS = {
    "sites": Layout(("id",), (), (*SITE_TERMS, "group", *SWITCHES, "opening_cost", "closing_cost", *PLACE)),
    "supply": Layout(("site",), ("product",), LINE_TERMS),
    "demand": Layout(("customer",), ("product", "scenario", "period"), ("mean", "variance", "unserved_cost")),
    "lanes": Layout(("site", "customer"), ("product",), ("unit_cost", "distance")),
    "transfers": Layout(("origin", "destination"), ("product",), ("unit_cost", "distance", "capacity")),
    "handling": Layout(("site",), ("product",), LINE_TERMS),
    "site_sizes": Layout(("site", "size"), (), SITE_TERMS),
    "products": Layout(("id",), (), ("weight", "name")),
    "customers": Layout(("id",), (), PLACE),
}

WHEN_EMPTY = {"capacity": np.inf, "unserved_cost": np.inf, "weight": 1.0} | dict.fromkeys(
    ("distance", *PLACE[1:]), np.nan
)
"""Any other number is 0."""

FORBIDS = ("lanes", "transfers", "supply", "handling")
"""The tables in which a `unit_cost` of inf forbids a row."""

_SWITCH_WORDS = dict.fromkeys(("true", "yes", "1"), True) | dict.fromkeys(("false", "no", "0"), False)


class Coded(NamedTuple):
    """A column of ids."""

    ids: tuple[str, ...]
    """Each once, as first listed."""
    codes: Ints
    """For each row a position in `ids`, or `ALL`."""

    def texts(self) -> NDArray[Any]:
        return frozen(np.array([*self.ids, None], object)[self.codes])


def _coded(cells: NDArray[Any]) -> Coded:
    from pandas import factorize

    codes, distinct = factorize(cells)
    texts = [id_of(each) for each in distinct]
    index = {text: k for k, text in enumerate(dict.fromkeys(text for text in texts if text is not None))}
    return Coded(tuple(index), np.array([*(index.get(text or "", ALL) for text in texts), ALL])[codes])


def _cells(name: str, given: Any) -> dict[str, NDArray[Any]]:
    """The columns at one length. A single value stands for a whole column, as in a data frame."""
    if hasattr(given, "columns") and hasattr(given, "reset_index"):
        keys = (*LAYOUTS[name].keys, *LAYOUTS[name].optional_keys)
        levels = [level for level in given.index.names if level in keys and level not in given.columns]
        given = given.reset_index(levels) if levels else given
        for column in given.columns[given.columns.duplicated()]:
            raise InputError(f"{name} has the column {column!r} more than once")
    elif not isinstance(given, Mapping):
        raise InputError(f"{name} must be a data frame or a dict of columns, not {type(given).__name__}")
    cells = {}
    for column, values in given.items():
        if hasattr(values, "__array__"):
            cells[column] = np.asarray(values)
        elif isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping | set):
            cells[column] = np.fromiter(values, object)
        else:
            cells[column] = np.array(values, object)
        if cells[column].ndim > 1 or isinstance(values, Mapping | set):
            raise InputError(f"{name}: the column {column!r} must be a list with one value for each row")
    lengths = {column: len(values) for column, values in cells.items() if values.ndim}
    if len(set(lengths.values())) > 1:
        told = ", ".join(f"{column} has {length:,}" for column, length in lengths.items())
        raise InputError(f"{name}: its columns must have the same number of rows, but {told}")
    return {
        column: np.broadcast_to(values, max(lengths.values(), default=1)) for column, values in cells.items()
    }


class Rows:
    """One table, with its cells checked. None stands for a table with no rows."""

    def __init__(self, name: str, given: Any) -> None:
        self.name, self.layout = name, LAYOUTS[name]
        cells = {} if given is None else _cells(name, given)
        known = [column for part in self.layout for column in part]
        for column in (column for column in cells if column not in known):
            raise InputError(f"{name}: {unknown('column', column, known)}")
        self.count = len(next(iter(cells.values()), ()))
        for key in self.layout.keys:
            if key not in cells and self.count:
                raise InputError(f"{name} needs the column {key!r}; it has {', '.join(cells)}")
            cells.setdefault(key, np.empty(0, object))
        self._coded = {
            column: _coded(cells[column])
            for column in (*self.layout.keys, *self.layout.optional_keys, *TEXTS)
            if column in cells
        }
        for key in self.layout.keys:
            self.refuse(self._coded[key].codes == ALL, f"{key} is empty")
        self.columns: Columns = {
            column: self._checked(column, cells[column]) for column in known if column in cells
        }

    def _checked(self, column: str, cells: NDArray[Any]) -> NDArray[Any]:
        if column in self._coded:
            return self._coded[column].texts()
        return frozen(self._switches(column, cells) if column in SWITCHES else self._numbers(column, cells))

    def _switches(self, column: str, cells: NDArray[Any]) -> Bools:
        words, codes = _coded(cells)
        for k, word in enumerate(words):
            if word.lower() not in _SWITCH_WORDS:
                self.refuse(codes == k, f"{column} is {word!r}; it must be true or false")
        return np.array([*(_SWITCH_WORDS[word.lower()] for word in words), False])[codes]

    def _numbers(self, column: str, cells: NDArray[Any]) -> Floats:
        try:
            if cells.dtype.kind in "cmM":
                raise TypeError
            values = cells.astype(np.float64)
        except (TypeError, ValueError, OverflowError):
            words, codes = _coded(cells)
            read = [self._number(column, word, codes, k) for k, word in enumerate(words)]
            values = np.array([*read, np.nan])[codes]
        signed = column in PLACE or (self.name, column) == ("site_sizes", "fixed_cost")
        unlimited = WHEN_EMPTY.get(column) == np.inf or (column == "unit_cost" and self.name in FORBIDS)
        for wrong, rule in (
            ((values < 0) & (not signed), "at least 0"),
            (np.isinf(values) & (not unlimited), "finite"),
            (np.isfinite(values) & (np.abs(values) > LARGEST), f"at most {LARGEST:g}"),
        ):
            if wrong.any():
                self.refuse(wrong, f"{column} is {values[wrong.argmax()]:g}; it must be {rule}")
        return values

    def _number(self, column: str, word: str, codes: Ints, code: int) -> float:
        try:
            return float(word)
        except ValueError:
            place = self.place(int((codes == code).argmax()))
            raise InputError(f"{place}: {column} is {word!r}; it must be a number") from None

    def place(self, row: int) -> str:
        """Such as "lanes, row 3 (site 'A', customer 'c')". Rows count from 0, as in a data frame."""
        keys = ((key, self.key(key)) for key in (*self.layout.keys, *self.layout.optional_keys))
        named = ", ".join(f"{key} {ids[codes[row]]!r}" for key, (ids, codes) in keys if codes[row] != ALL)
        return f"{self.name}, row {row}" + f" ({named})" * bool(named)

    def refuse(self, wrong: Bools, fault: str) -> None:
        """Name the first of the rows that are wrong, if there is any."""
        if count := int(wrong.sum()):
            more = f" ({count:,} rows are like this)" * (count > 1)
            raise InputError(f"{self.place(int(wrong.argmax()))}: {fault}{more}")

    def key(self, column: str) -> Coded:
        return self._coded.get(column) or Coded((), np.broadcast_to(np.int64(ALL), self.count))

    def positions(self, column: str, known: Sequence[str], kind: str) -> Ints:
        """Where each row's id stands among those that are known, or `ALL`."""
        (ids, codes), index = self.key(column), {name: k for k, name in enumerate(known)}
        for k, name in enumerate(ids):
            if name not in index:
                self.refuse(codes == k, unknown(kind, name, filter(None, known)))
        return np.array([*(index[name] for name in ids), ALL])[codes]

    def values(self, column: str) -> NDArray[Any]:
        """With what an empty cell stands for."""
        if column in SWITCHES:
            return self.columns.get(column, frozen(np.zeros(self.count, np.bool_)))
        given = self.columns.get(column, np.full(self.count, np.nan))
        return frozen(np.where(np.isnan(given), WHEN_EMPTY.get(column, 0.0), given))

    def refuse_repeats(self) -> None:
        """Two rows may not have the same keys."""
        number = np.zeros(self.count, np.int64)
        for key in (*self.layout.keys, *self.layout.optional_keys):
            ids, codes = self.key(key)
            number = number * (len(ids) + 1) + codes + 1
        if ((ordered := np.sort(number))[1:] == ordered[:-1]).any():
            _, first, which = np.unique(number, return_index=True, return_inverse=True)
            again = first[which] != np.arange(self.count)
            self.refuse(again, f"it repeats row {first[which[again.argmax()]]}; give each once")


def every_pair(**ids: Any) -> Columns:
    """Key columns with a row for each combination of these ids. The last varies the fastest."""
    grids = np.meshgrid(*(np.array(each, object) for each in ids.values()), indexing="ij")
    return {column: grid.ravel() for column, grid in zip(ids, grids, strict=True)}
