"""Named numbers that kernels change in place. A named tuple cannot be changed, and an array has no names."""

from collections.abc import Iterator
from operator import itemgetter, setitem
from typing import Any, ClassVar, Protocol, Self, TypeVar, cast, dataclass_transform

import numpy as np

Row = TypeVar("Row", bound="Record")

FIELD_TYPES = {float: np.float64, int: np.int64, bool: np.bool_}


class Records(Protocol[Row]):
    """An array of records. Outside kernels, a field's name gives that column."""

    def __getitem__(self, index: Any) -> Row: ...
    def __setitem__(self, index: Any, row: Row) -> None: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Row]: ...
    def __getattr__(self, field: str) -> Any: ...


class RecordTable(Records[Row], Protocol[Row]):
    """Records along several axes, so that an index may give one or an array."""

    def __getitem__(self, index: Any) -> Any: ...


def _field(name: str, base: type) -> property:
    def column(rows: Any) -> Any:
        return rows.view(np.ndarray)[name]

    return property(
        itemgetter(name) if base is np.void else column, lambda own, value: setitem(own, name, value)
    )


@dataclass_transform(kw_only_default=True)
class Record:
    """Declared like a dataclass of floats, integers and flags. What it makes is a NumPy record.

    >>> class Counter(Record):
    ...     calls: int = 0
    ...     total: float = 1.5
    >>> counter = Counter(calls=2)
    >>> counter.total += 1
    >>> int(counter.calls), float(counter.total), Counter.array(2).total.tolist()
    (2, 2.5, [1.5, 1.5])
    """

    _dtype: ClassVar[np.dtype[Any]]
    _rows: ClassVar[type]
    _defaults: ClassVar[tuple[Any, ...]]

    def __init_subclass__(cls) -> None:
        fields = [(name, FIELD_TYPES[kind]) for name, kind in cls.__annotations__.items()]
        if hiding := [name for name, _ in fields if hasattr(np.ndarray, name)]:
            raise TypeError(f"{cls.__name__}: the fields {hiding} would hide NumPy's own attributes")
        # NumPy's own `record` and `recarray` take ten times as long to find a field.
        row, cls._rows = (
            type(cls.__name__, (base,), {name: _field(name, base) for name, _ in fields})
            for base in (np.void, np.ndarray)
        )
        cls._dtype = np.dtype((row, np.dtype(fields, align=True)))
        cls._defaults = tuple(getattr(cls, name, 0) for name, _ in fields)

    def __new__(cls, **values: Any) -> Self:
        row = np.array([cls._defaults], cls._dtype)
        for name, value in values.items():
            row[name] = value
        return cast(Self, row[0])

    @classmethod
    def empty(cls, *shape: int) -> Records[Self]:
        """With any values, as from `np.empty`."""
        return cast("Records[Self]", np.empty(shape, cls._dtype).view(cls._rows))

    @classmethod
    def array(cls, *shape: int) -> Records[Self]:
        rows = cast("Records[Self]", np.zeros(shape, cls._dtype).view(cls._rows))
        if any(cls._defaults):
            rows[...] = cast(Self, cls._defaults)
        return rows
