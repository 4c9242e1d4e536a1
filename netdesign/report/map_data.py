"""The data of the interactive map: a scene for each design, and the land beneath them, packed small.

`scene.js` unpacks it. A long list is kept once, in `pool`, and `{"pooled": k}` stands wherever it is used.
"""

import base64
import gzip
import json
import re
from collections.abc import Iterable, Sequence
from functools import cache
from math import isnan
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from netdesign.models.arrays import Floats
from netdesign.models.service import mean_distances
from netdesign.models.wording import length, percent, printable, rounded
from netdesign.plot.basemap import STEPS_PER_DEGREE, eastwards, outlines, western_edge
from netdesign.plot.catchments import PALETTE, colour_numbers
from netdesign.report.scenes import Scene, Trunk

MOST_BYTES = 2_400_000
"""Beyond this, fewer scenarios are kept. It leaves the rest of a page room within 5 MB."""

MOST_NUMBERS = 3_000_000
"""In the scenarios of all designs, so that a browser unpacks them at once."""

MOST_CHARACTERS = 10_000_000
"""In their figures and tables, likewise."""

LONGEST_NAME = 200

OUTLYING = 0.015
"""The share of the demand that may lie beyond each side of the first view, if that halves the view's area."""

_FORM = '{{"netdesign_map": 1, "gzip": "{}"}}\n'


def is_map_data(data: bytes) -> bool:
    found = re.search(r'"gzip": "([\w+/=]+)"', data.decode(), re.ASCII)
    return found is not None and data.decode() == _FORM.format(found[1])


def _digits(values: Floats, count: int) -> list[float]:
    """With this many significant digits, and whole numbers as such."""
    short = (float(f"{value:.{count}g}") for value in values.tolist())
    return [int(value) if value.is_integer() else value for value in short]


def _demands(values: Floats) -> list[float | None]:
    """Large ones whole, and small ones never as 0."""
    return [
        round(value) if value >= 100 else None if isnan(value) else short
        for value, short in zip(values.tolist(), _digits(values, 3), strict=True)
    ]


def _name(name: str) -> str:
    return printable(name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…")


class _Pool:
    def __init__(self) -> None:
        self._lists: dict[str, int] = {}

    def add(self, values: Iterable[Any]) -> dict[str, int]:
        return {"pooled": self._lists.setdefault(_json(list(values)), len(self._lists))}

    def json(self) -> str:
        return f"[{','.join(self._lists)}]"


def _json(data: Any) -> str:
    return json.dumps(data, separators=(",", ":"), allow_nan=False)


class _Lanes:
    """The distinct lanes of a scene, and their shares and the sites' figures in each view of it."""

    def __init__(self, scene: Scene) -> None:
        self.scene, links = scene, scene.links
        key = links.customer * len(scene.open) + links.site
        if scene.distance is not None:
            # A lane whose length varies by scenario counts as several.
            lengths, rank = np.unique(scene.distance, return_inverse=True)
            key = key * len(lengths) + rank
        _, first, self._lane = np.unique(key, return_index=True, return_inverse=True)
        self.site, self.customer = links.site[first], links.customer[first]
        self.distance = None if scene.distance is None else scene.distance[first]
        self.parts = cache(scene.parts or (lambda _: dict[str, str]()))

    def view(self, case: int | None, pool: _Pool) -> dict[str, Any]:
        """Of one case, or of them all."""
        scene, (p, _, i, share), count = self.scene, self.scene.links, len(self.site)
        weights = scene.weights if case is None else 1.0 * (np.arange(len(scene.weights)) == case)
        demand = weights @ scene.demand
        flow = np.bincount(self._lane, weights[p] * scene.demand[p, i] * share, count).astype(np.float64)
        # A customer with no demand still has its site.
        shares = np.bincount(self._lane, weights[p] * share, count) / weights.sum()
        np.divide(flow, demand[self.customer], out=shares, where=demand[self.customer] > 0)
        packed: dict[str, Any] = {
            "name": "" if case is None else _name(scene.cases[case]),
            "demand": pool.add(_demands(demand)),
            "share": pool.add(_digits(shares, 3)),
            "figures": self._figures(flow, shares, float(demand.sum()), case),
            "trunks": (trunks := self._trunks(case)),
            "largestFlow": max([0.0, *(each for *_, each in trunks), *flow.tolist() * scene.all_by_flow]),
            "parts": {} if case is None else self.parts(case),
        }
        if scene.views is not None:
            own = scene.views(case)
            packed["figures"] |= own.site_figures
            packed |= {"noun": own.noun, "shut": own.shut}
            packed["facts"] = {name: _demands(values) for name, values in own.customer_figures.items()}
        return packed

    def _trunks(self, case: int | None) -> Sequence[Trunk]:
        return (
            self.scene.trunks if case is None or not self.scene.case_trunks else self.scene.case_trunks[case]
        )

    def _figures(self, flow: Floats, shares: Floats, total: float, case: int | None) -> dict[str, list[str]]:
        """Of each open site, in words."""
        scene, J, opened = self.scene, len(self.scene.open), np.flatnonzero(self.scene.open)
        load, served = np.bincount(self.site, flow, J), np.unique((self.customer * J + self.site)[shares > 0])
        figures = {
            f"{scene.kinds[-1]}s": [f"{count:,}" for count in np.bincount(served % J, minlength=J)[opened]],
            scene.demand_noun: [f"{rounded(load[j])} ({percent(load[j] / (total or 1))})" for j in opened],
        }
        if scene.flow_noun:
            figures = self._with_trunks(figures, load.astype(np.float64), case)
        if self.distance is not None:
            means = mean_distances(self.site, self.distance, flow, J)
            figures["mean distance"] = [
                "" if means[j] is None else length(means[j], scene.unit) for j in opened
            ]
        if scene.capacity is not None and np.isfinite(scene.capacity[:, opened]).any():
            p, j, i, share = scene.links
            loads = np.bincount(p * J + j, scene.demand[p, i] * share, scene.capacity.size).reshape(-1, J)
            use = np.divide(loads, scene.capacity, out=np.zeros(loads.shape), where=loads > 0)
            rows = slice(None) if case is None else slice(case, case + 1)
            figures["capacity used" + ", at most" * (len(use[rows]) > 1)] = [
                percent(use[rows, j].max()) if np.isfinite(scene.capacity[rows, j]).any() else ""
                for j in opened
            ]
        return figures

    def _with_trunks(
        self, direct: dict[str, list[str]], load: Floats, case: int | None
    ) -> dict[str, list[str]]:
        """All that each open site ships, and where it goes. What would be 0 is left out."""
        scene, opened, onward = self.scene, np.flatnonzero(self.scene.open), np.zeros(len(load))
        for origin, _, flow in self._trunks(case):
            onward[origin] += flow
        counts, served = (
            [text * bool(load[j]) for j, text in zip(opened, each, strict=True)] for each in direct.values()
        )
        return {
            scene.flow_noun: [
                rounded(load[j] + onward[j]) if load[j] + onward[j] else "none" for j in opened
            ],
            "to other sites": [rounded(onward[j]) * bool(onward[j]) for j in opened],
            f"to {scene.kinds[-1]}s (% of all)": served,
            f"{scene.kinds[-1]}s": counts,
        }


def _cases(scene: Scene, most: int) -> list[int]:
    ranking = scene.demand.sum(axis=1) if scene.ranking is None else scene.ranking
    return sorted(np.argsort(-ranking, kind="stable")[:most].tolist()) if len(scene.cases) > 1 else []


def _packed_scene(
    lanes: _Lanes, points: Floats, colours: list[int], most: int, pool: _Pool
) -> dict[str, Any]:
    scene, cases = lanes.scene, _cases(lanes.scene, most)
    some = f"The {len(cases):,} {scene.ranked} of the {len(scene.cases):,} {scene.case_noun}s can be chosen."
    return {
        "names": pool.add(map(_name, scene.names)),
        "kinds": pool.add(scene.kinds),
        **{
            axis: pool.add(_digits(values, 6) if scene.planar else values.round(4).tolist())
            for axis, values in zip("xy", points.T, strict=True)
        },
        "firstCustomer": len(scene.open),
        "open": np.flatnonzero(scene.open).tolist(),
        "colours": [to_hex(tuple(PALETTE[k])) for k in colours],
        "origin": pool.add(lanes.site.tolist()),
        "customer": pool.add(lanes.customer.tolist()),
        "distance": None if lanes.distance is None else pool.add(map(rounded, lanes.distance.tolist())),
        "allByFlow": scene.all_by_flow,
        "remark": scene.remark,
        "unit": scene.unit,
        "demandNoun": scene.demand_noun,
        "caseNoun": scene.case_noun,
        "leftOut": some * (1 < len(scene.cases) > len(cases)),
        "views": [lanes.view(case, pool) for case in (None, *cases)],
    }


def _box(points: Floats) -> Floats:
    return np.array([points.min(axis=0), points.max(axis=0)])


def _first_view(scenes: list[Scene], points: list[Floats]) -> Floats:
    """Every open site, and all customers unless a few far ones would shrink the rest to a corner."""
    sites = [each[: len(scene.open)][scene.open] for scene, each in zip(scenes, points, strict=True)]
    customers, demand = points[0][len(scenes[0].open) :], scenes[0].weights @ scenes[0].demand
    whole = _box(np.vstack(points))
    if not demand.any():
        return whole
    core = np.quantile(customers, [OUTLYING, 1 - OUTLYING], axis=0, weights=demand, method="inverted_cdf")
    reach = 0.15 * np.ptp(core, axis=0).max()
    near = _box(
        np.vstack(
            [customers[((core[0] - reach <= customers) & (customers <= core[1] + reach)).all(axis=1)], *sites]
        )
    )
    return near if 0 < np.ptp(near, axis=0).prod() < np.ptp(whole, axis=0).prod() / 2 else whole


def _land(box: Floats) -> dict[str, list[list[int]]]:
    """Each outline as steps on the grid, as far around the places as the map can be moved."""
    margin = 1.5 * np.ptp(box, axis=0).max() + 3
    low, high = box[0] - min(margin, 120), box[1] + min(margin, 120)
    return {
        layer: [
            np.diff((line * STEPS_PER_DEGREE).round().astype(int), axis=0, prepend=0).ravel().tolist()
            for line in outlines(layer, low, high)
        ]
        for layer in ("land", "states", "lakes")
    }


def _colours(scenes: list[Scene], points: list[Floats]) -> list[list[int]]:
    """A site that stays from one design to the next keeps its colour."""
    chosen, before = [], dict[str, int]()
    for scene, places in zip(scenes, points, strict=True):
        names = [scene.names[j] for j in np.flatnonzero(scene.open).tolist()]
        kept = {k: before[name] for k, name in enumerate(names) if name in before}
        chosen.append(colour_numbers(places[: len(scene.open)][scene.open], kept))
        before = dict(zip(names, chosen[-1], strict=True))
    return chosen


def map_data(every: Sequence[Scene | None]) -> str | None:
    """The scenes of a page as JSON, or None if there is none."""
    if not (scenes := [scene for scene in every if scene is not None]):
        return None
    west, planar = western_edge(scenes[0].coordinates[:, 1]), scenes[0].planar
    points = [scene.coordinates if planar else eastwards(scene.coordinates, west) for scene in scenes]
    whole, lanes, colours = _box(np.vstack(points)), list(map(_Lanes, scenes)), _colours(scenes, points)
    common = {
        "whole": whole.tolist(),
        "home": _first_view(scenes, points).tolist(),
        "land": None if planar else _land(whole),
        "stepsPerDegree": STEPS_PER_DEGREE,
    }
    most = min(
        len(scenes[0].cases),
        MOST_NUMBERS // sum(len(each.site) + len(each.scene.names) for each in lanes),
        MOST_CHARACTERS // sum(len(_json(each.parts(0))) for each in lanes),
    )
    while True:
        pool = _Pool()
        packed = (_packed_scene(*each, most, pool) for each in zip(lanes, points, colours, strict=True))
        body = _json(common | {"scenes": [None if scene is None else next(packed) for scene in every]})
        data = base64.b64encode(gzip.compress(f"[{pool.json()},{body}]".encode(), 6, mtime=0))
        if len(data) <= MOST_BYTES or not most:
            return _FORM.format(data.decode())
        most = int(0.9 * most * MOST_BYTES / len(data))
