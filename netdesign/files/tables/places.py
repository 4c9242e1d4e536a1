"""Places that lie implausibly far from the rest: at 0, 0, with their degrees swapped, or a sign lost."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from netdesign.models.arrays import Bools, Floats
from netdesign.models.geography import great_circle

MENDS: dict[str, Callable[[Floats], Floats]] = {
    "latitude and longitude swapped": lambda places: places[:, ::-1],
    "the longitude's sign changed": lambda places: places * (1, -1),
    "the latitude's sign changed": lambda places: places * (-1, 1),
    "both signs changed": lambda places: -places,
}

FAR, LOST = (500.0, 5.0), (1500.0, 10.0)
"""Miles, and times the median, from the middle of all places: for one that a mend brings among the rest,
and for any other."""

NEAR = 3.0
"""Times the median: a place within this is among the rest."""

SAMPLE, MOST_NAMED = 300, 10
ANTARCTIC = -60.0


class Places(NamedTuple):
    path: str
    coordinates: Floats
    lines: Sequence[int]
    ids: Sequence[str]

    def named(self, marked: Bools) -> str:
        rows = np.flatnonzero(marked).tolist()
        listed = ", ".join(f"{self.lines[k]} ({self.ids[k]!r})" for k in rows[:MOST_NAMED])
        more = f" and {len(rows) - MOST_NAMED:,} more" * (len(rows) > MOST_NAMED)
        return f"{self.path}, row{'s' * (len(rows) > 1)} {listed}{more}"


def _some(places: Floats) -> Floats:
    return places[:: -(-len(places) // SAMPLE)]


def _middle(places: Floats) -> tuple[Floats, float]:
    """The place nearest to all others, and the median of its miles to those."""
    miles = great_circle(some := np.unique(_some(places), axis=0), some)
    best = int(miles.sum(axis=1).argmin())
    return some[[best]], float(np.sort(miles[best])[len(some) // 2])


def _apart(first: Places, second: Places) -> str:
    """Whether two whole tables lie far apart, and a mend would bring them together."""
    ours, theirs = _some(first.coordinates), _some(second.coordinates)
    if (least := great_circle(ours, theirs).min()) < max(
        FAR[0], 2 * _middle(ours)[1], 2 * _middle(theirs)[1]
    ):
        return ""
    mended = {how: great_circle(mend(ours), theirs).min() for how, mend in MENDS.items()}
    how = min(mended, key=mended.__getitem__)
    cure = f"; with {how} in one of the two, the nearest are {mended[how]:,.0f} miles apart"
    if mended[how] > least / FAR[1]:
        if least < 2 * LOST[0]:
            return ""
        cure = "; check the coordinates"
    return (
        f"every place in {first.path} lies {least:,.0f} miles or more from every one in {second.path}{cure}"
    )


def _far(table: Places, marked: Bools, away: Floats) -> str:
    return f"{table.named(marked)}: {away[marked].min():,.0f} miles from the rest"


def _outliers(table: Places, middle: Floats, usual: float) -> Iterator[str]:
    def miles(places: Floats) -> Floats:
        return great_circle(middle, places).ravel()

    away, left = miles(table.coordinates), table.coordinates.any(axis=1)
    if (null := ~left & (away > max(FAR[0] / 2, NEAR * usual / 2))).any():
        yield f"{table.named(null)}: the place is 0, 0, in the Atlantic, which mostly stands for unknown"
    for how, mend in MENDS.items():
        nearer = miles(mend(table.coordinates)) < np.minimum(max(NEAR * usual, FAR[0]), away / NEAR)
        if (stray := left & nearer & (away > max(FAR[0], FAR[1] * usual))).any():
            yield f"{_far(table, stray, away)}, but among them with {how}"
            left &= ~stray
    # Exactly 0 is seldom a real latitude or longitude.
    limit = np.where(table.coordinates.all(axis=1), max(LOST[0], LOST[1] * usual), max(FAR[0], NEAR * usual))
    if (stray := left & (away > limit)).any():
        yield f"{_far(table, stray, away)}; check the coordinates"


def doubts(tables: Sequence[Places]) -> list[str]:
    """A far place may be real, so these are only warnings."""
    every = np.vstack([table.coordinates for table in tables]) if tables else np.empty((0, 2))
    if not len(every := every[every.any(axis=1)]):
        return []
    if len(tables) == 2 and (apart := _apart(*tables)):
        return [apart]
    middle, usual = _middle(every)
    if every[:, 0].max() < ANTARCTIC:
        return [f"every place in {tables[0].path} lies in Antarctica; latitude and longitude may be swapped"]
    return list(dict.fromkeys(doubt for table in tables for doubt in _outliers(table, middle, usual)))
