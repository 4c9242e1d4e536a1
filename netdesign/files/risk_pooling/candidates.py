"""Candidate sites for a problem that has no table of them: its customers' places, and any that are named."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from netdesign.files.folder import Folder
from netdesign.files.geocoding.addresses import Miss, parsed
from netdesign.files.geocoding.gazetteer import MissingExtraError
from netdesign.files.geocoding.locating import locate
from netdesign.files.geocoding.names import fold
from netdesign.files.geocoding.nearest_town import town_names
from netdesign.files.risk_pooling.constraints import COUNTS, number
from netdesign.files.tables.column import Column
from netdesign.files.tables.grid import Grid
from netdesign.files.tables.layout import listed
from netdesign.files.tables.sheet import Sheet, index_of
from netdesign.files.tables.unlimited import is_unlimited
from netdesign.models.arrays import Floats, check_whole
from netdesign.models.errors import InputError
from netdesign.models.representatives import representatives, within_reach

OF_CANDIDATES = ("max_candidates", "add_sites")
NAMING = ("add_sites", "forced_open", "forced_closed")

LANES, FEWEST, FOR_EACH_OPEN = 6_000_000, 250, 5
"""Places are thinned to about this many lanes, but to no fewer candidates than either of the others asks."""


class Candidates(NamedTuple):
    sheet: Sheet
    """A table of their ids alone."""
    coordinates: Floats | None
    aliases: dict[str, str]
    """The site that each other name stands for: a customer's id, or a place as the user named it."""


def _sheet(folder: Folder, ids: Sequence[str]) -> Sheet:
    grid, lines = Grid("the customers' places", [], [], "", None), range(1, len(ids) + 1)
    return Sheet("sites", [Column("id", ids, lines, grid)], 0, folder.reading)


def require_a_limit(folder: Folder) -> None:
    sized = folder.has("sizes") or folder.has("size_costs")
    if all(number(folder, name) is None for name in (*COUNTS, "fixed_cost")) and not sized:
        folder.reading.complain(
            InputError(
                f"{folder.lack('sites')}. To choose among the customers' places instead, say how many "
                "may open with --set max_open=N, or what one costs with --set fixed_cost=VALUE"
            )
        )
        folder.settings["fixed_cost"] = 1


def _note_candidates(folder: Folder, which: str, remedy: str = "") -> None:
    folder.reading.note(
        f"no sites were given, so the candidates are {which}; the proof holds for those candidates{remedy}"
    )


def _origins(lanes: Sheet, customers: Sequence[str]) -> list[str]:
    """Those that lanes start from, but for a plant, whose lanes lead to other origins and to no customer."""
    pairs: list[tuple[str, str]] = []
    for part in (lanes, *lanes.more):
        if "site" in part and "customer" in part:
            part.names("site")
            pairs += zip(part.cells("site"), part.cells("customer"), strict=True)
        else:
            sides = [part.columns[0].texts, [column.header for column in part.columns[1:]]]
            pairs += ((name, "") for name in min(sides, key=lambda s: (index_of(customers, s) >= 0).mean()))
    sites = {origin for origin, _ in pairs}.difference(customers)
    return list(dict.fromkeys(origin for origin, end in pairs if end not in sites or end == origin))


def of_lanes(folder: Folder, customers: Sequence[str], places: Floats | None, lanes: Sheet) -> Candidates:
    """The customers, if lanes join them to one another, and otherwise the sites that the lanes name."""
    folder.refuse_unused(OF_CANDIDATES, f"{lanes.path} says which sites there are")
    named = _origins(lanes, customers)
    if (index_of(customers, named) >= 0).mean() > 0.5:
        _note_candidates(folder, f"the {len(customers):,} customers")
        return Candidates(_sheet(folder, customers), places, {})
    _note_candidates(folder, f"the {len(named):,} that {lanes.path} names")
    return Candidates(_sheet(folder, named), None, {})


def _names_in(given: Any) -> list[str]:
    """A list on the command line is cut at commas, even at that of "Memphis, TN"."""
    names: list[str] = []
    for name in map(str, given if isinstance(given, list | tuple | set) else [given] * (given is not None)):
        if names and re.fullmatch("[A-Z]{2}", name) and (own := parsed(names[-1])).city and not own.state:
            names[-1] += f", {name}"
        else:
            names.append(name)
    return names


class _Places:
    """The customers' distinct places, in the order of their table, and after them any that are added."""

    def __init__(
        self, folder: Folder, customers: Sheet, ids: list[str], where: Floats, demand: Floats
    ) -> None:
        self._folder, self._ids = folder, ids
        _, firsts, same = np.unique(where, axis=0, return_index=True, return_inverse=True)
        self._of_customer = np.argsort(np.argsort(firsts))[same.ravel()]
        self.coordinates, self.demand = (
            where[np.sort(firsts)],
            np.bincount(self._of_customer, demand).astype(float),
        )
        largest = np.lexsort((-demand, self._of_customer))[
            np.cumsum(sizes := np.bincount(self._of_customer)) - sizes
        ]
        rows = np.unique(customers.positions("id", ids, "id"), return_index=True)[1][largest].tolist()
        self.owners = [ids[k] for k in largest.tolist()]
        """The largest customer at each."""
        towns = town_names(customers, rows, self.owners, self.coordinates)
        self.towns = [town for town, _ in towns]
        self._codes = [code or owner for (_, code), owner in zip(towns, self.owners, strict=True)]
        self._countries = folder.defaults.get("country of customers", folder.reading.country or "")

    def _in_town(self, town: str) -> int | None:
        """The heaviest place of a town."""
        spelt = fold(town)
        same = {name for name in set(self.towns) if name and fold(name) == spelt}
        own = [k for k, name in enumerate(self.towns) if name in same]
        return max(own, key=lambda k: self.demand[k], default=None)

    def _add(self, town: str, code: str, lat: float, lon: float) -> int:
        self.coordinates, self.demand = np.vstack([self.coordinates, [lat, lon]]), np.append(self.demand, 0)
        self.towns.append(town)
        self._codes.append(code or "centre")
        self.owners.append(code or town)
        return len(self.towns) - 1

    def _among_customers(self, name: str) -> int | None:
        if (customer := index_of(self._ids, [name])[0]) >= 0:
            return int(self._of_customer[customer])
        if name in (full := [f"{town} {code}" for town, code in zip(self.towns, self._codes, strict=True)]):
            return full.index(name)
        return self._in_town(name)

    def find(self, name: str) -> int | str:
        """The place that a name stands for, which is added if it is new, or else why there is none."""
        if (place := self._among_customers(name)) is not None:
            return place
        namesakes = {town for town in set(self.towns) if fold(town.rpartition(" ")[0]) == fold(name)}
        address = parsed(name)
        self._folder.reading.heeded.add("country")
        home = self._countries if len(self._countries) == 2 and not address.country else ""
        try:
            found = locate([address._replace(country=home or address.country)])[0]
            if isinstance(found, Miss) and home and address.state:
                found = locate([address])[0]
        except MissingExtraError as error:
            found = Miss("city", f"no customer is there, and {error}")
        if isinstance(found, Miss):
            place = self._in_town(namesakes.pop()) if len(namesakes) == 1 else None
            return found.reason if place is None else place
        town, code = found.town, found.code
        label = self._folder.reading.spellings.get(town.label, town.label)
        place = self._among_customers(f"{label} {code}" if code else label)
        return self._add(found.label, code, town.lat, town.lon) if place is None else place

    def names(self, chosen: list[int]) -> list[str]:
        """A town's heaviest place has its name, and the others a postal code or a customer after that."""
        if self._folder.settings.get("self_service") is True:
            return [self.owners[k] for k in chosen]
        heaviest = {self.towns[k]: k for k in sorted(chosen, key=lambda k: (self.demand[k], -k))}
        names = [
            self.owners[k]
            if not (town := self.towns[k])
            else town
            if heaviest[town] == k
            else f"{town} {self._codes[k]}"
            for k in chosen
        ]
        counts = Counter(names)
        return [
            name if counts[name] == 1 else f"{name} ({k + 1})" for name, k in zip(names, chosen, strict=True)
        ]


def _thinned(folder: Folder, places: _Places, customers: int) -> list[int]:
    count, given = len(places.demand), folder.settings.get("max_candidates")
    if given is None:
        opened = max(number(folder, name) or 0 for name in COUNTS)
        most = int(min(max(LANES // customers, FEWEST, FOR_EACH_OPEN * opened), count))
        folder.defaults |= {"max_candidates": most} if most < count else {}
    else:
        most = count if is_unlimited(given) or given in ("all", np.inf) else given
        check_whole("max_candidates", most, 1)
    chosen = representatives(places.coordinates, places.demand, most)
    if most < count and (reach := folder.number("max_distance")) is not None:
        reach, unit = reach / (folder.circuity() or 1), folder.settings.get("distance_unit", "miles")
        chosen = within_reach(places.coordinates, places.demand, chosen, reach, unit)
    return list(map(int, chosen))


def of_customers(
    folder: Folder, customers: Sheet, ids: list[str], where: Floats, demand: Floats
) -> Candidates:
    """Names in `forced_open` and `forced_closed` are rewritten as the ids of their sites."""
    places = _Places(folder, customers, ids, where, demand)
    count, thinned = len(places.demand), _thinned(folder, places, len(ids))
    asked = {name: _names_in(folder.settings[name]) for name in NAMING if name in folder.settings}
    found: dict[str, int] = {}
    for parameter, names in (asked | {"the site": folder.places_named}).items():
        for name in names:
            if isinstance(place := places.find(name), str):
                folder.reading.complain(folder.fault(parameter, f"{parameter} {name!r}: {place}"))
            else:
                found[name] = place
    chosen = sorted({*thinned, *found.values()})
    site = dict(zip(chosen, places.names(chosen), strict=True))
    for parameter in asked.keys() - {"add_sites"}:
        own = [found[name] for name in asked[parameter] if name in found]
        if parameter == "forced_closed":
            towns = {places.towns[k] for k in own if site[k] == places.towns[k]}
            own += [k for k in chosen if places.towns[k] in towns]
        folder.settings[parameter] = [site[k] for k in dict.fromkeys(own)]
    if renamed := [f"{name!r} as {site[k]}" for name, k in found.items() if name != site[k]]:
        folder.defaults["sites named"] = listed(renamed)
    which = (
        f"the customers' {count:,} places"
        if len(thinned) == count
        else f"{len(thinned):,} of the customers' {count:,} places, spread by demand"
    )
    which += f", and {len(chosen) - len(thinned):,} more by name" * (len(chosen) > len(thinned))
    _note_candidates(
        folder, which, ". To make every place one, --set max_candidates=all" * (len(thinned) < count)
    )
    aliases = {places.owners[k]: site[k] for k in chosen} | {name: site[k] for name, k in found.items()}
    return Candidates(_sheet(folder, list(site.values())), places.coordinates[chosen], aliases)
