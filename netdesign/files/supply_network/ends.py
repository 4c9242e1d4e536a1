"""Which places a table of freight joins, where tiers share ids and a matrix may stand either way round."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from netdesign.files.supply_network.network import Network, Place
from netdesign.files.supply_network.pairs import SIDES, Pairs
from netdesign.files.supply_network.tiers import BETWEEN, RANK, SITES, SOURCES, Leg, meant_by, plural
from netdesign.models.errors import InputError

MIXED = ""
"""In place of a tier, for a side whose ids are of several."""


Row: TypeAlias = tuple[int, Place, Place]
"""A row's position, origin and destination."""


class Choice(NamedTuple):
    turned: bool
    """Whether goods go from the second side to the first."""
    leg: Leg


class _Merit(NamedTuple):
    """Of a `Choice`. Each counts only where those before it are equal."""

    from_a_site: bool
    words_agreed: int
    onward: bool
    two_tiers: bool
    whole_tiers: int
    unmixed: int


def _tiers_of(net: Network, ids: list[str]) -> dict[str, tuple[float, bool]]:
    """Each tier that has all these ids, and any mix; with its rank, and whether they are all that it has."""
    found, tiers = [own for own in net.matches(ids).values() if own], net.tiers()
    counts = Counter(place.tier for own in found for place in own)
    whole: dict[str, tuple[float, bool]] = {
        tier: (RANK[tier], count == len(tiers[tier])) for tier, count in counts.items() if count == len(found)
    }
    if len(counts) > 1:
        whole[MIXED] = float(np.mean([min(RANK[place.tier] for place in own) for own in found])), False
    return whole


def _choices(net: Network, pairs: Pairs) -> list[Choice]:
    """The likeliest ways to read them."""
    sides, choices = [_tiers_of(net, pairs.ids(side)) for side in (0, 1)], {}
    for step in (1,) if pairs.directed else (1, -1):
        origins, ends = sides[::step]
        for leg in (Leg(*each) for each in product(origins, ends)):
            (start, all_origins), (end, all_ends) = origins[leg.origin], ends[leg.destination]
            said = zip(leg * 2, (*pairs.leg, *pairs.words[::step]), strict=True)
            choices[Choice(step < 0, leg)] = _Merit(
                from_a_site=leg.origin != "customer",
                words_agreed=sum(tier in meant_by(word, net.tiers()) for tier, word in said if word),
                onward=start <= end,
                two_tiers=len(set(leg) - {MIXED}) == 2,
                whole_tiers=all_origins + all_ends,
                unmixed=2 - leg.count(MIXED),
            )
    return [choice for choice, merit in choices.items() if merit == max(choices.values())]


def _said(leg: Leg) -> str:
    return " to ".join(plural(tier or "place") for tier in leg)


def choose(net: Network, every: Sequence[Pairs]) -> Iterator[tuple[Pairs, Choice]]:
    """Of two legs that fit, a table is not for the one that another is sure to be for."""
    options = [_choices(net, pairs) for pairs in every]
    sure = {(own[0].leg, p.value, p.product) for p, own in zip(every, options, strict=True) if len(own) == 1}
    for pairs, own in zip(every, options, strict=True):
        path = pairs.sheet.path
        if not own:
            raise InputError(f"{path}: no row joins two places that the other tables have")
        own = [choice for choice in own if (choice.leg, pairs.value, pairs.product) not in sure] or own
        if len({frozenset(choice.leg) for choice in own}) > 1:
            first, second, *_ = dict.fromkeys(
                _said(Leg(*sorted(c.leg, key=lambda t: RANK.get(t, 0)))) for c in own
            )
            raise InputError(
                f"{path} could be the freight from {first}, or from {second}, as those have the same ids. "
                f"Say which in its name, such as {first!r}, or in the headers of its ids"
            )
        if len(own) > 1 and own[0].leg == own[1].leg and len(set(own[0].leg)) > 1:
            net.reading.warn(
                f"{path}: its ids fit either way round, and its rows are taken for the "
                f"{plural(own[0].leg[0])}. Say what the rows are in its first cell"
            )
        yield pairs, own[0]


def _joined(
    pairs: Pairs, origins: list[Place], ends: list[Place], said: Sequence[list[str]]
) -> tuple[Place, Place]:
    """The one pair that a row can mean, where its ids stand for several places."""

    def merit(pair: tuple[Place, Place]) -> tuple[int, ...]:
        agreed = sum(place.tier in own for place, own in zip(pair, said, strict=True))
        return (
            pair[0].tier != "customer",
            pair[0] is not pair[1],
            agreed,
            RANK[pair[0].tier] <= RANK[pair[1].tier],
        )

    first, second, *_ = sorted(product(origins, ends), key=merit, reverse=True)
    if merit(first) == merit(second):
        one, other = (" to ".join(f"the {p.tier} {p.id!r}" for p in pair) for pair in (first, second))
        raise InputError(
            f"{pairs.sheet.path}: a row could lead from {one}, or from {other}. Add the columns 'Origin "
            "type' and 'Destination type', or give each leg a table of its own"
        )
    return first


def rows_joined(net: Network, pairs: Pairs, choice: Choice, priced: bool) -> Iterator[Row]:
    """Each row's origin and destination. Mere distances between towns hold for all that is in them."""
    sides, tiers = SIDES[:: -1 if choice.turned else 1], net.tiers()
    towns = (
        not priced and set(pairs.ids(0)) == set(pairs.ids(1)) and not any(pairs.leg) and not any(pairs.words)
    )
    allowed = [list(tiers) if tier == MIXED or towns else [tier] for tier in choice.leg]
    found = [net.matches(pairs.sheet.cells(side), own) for side, own in zip(sides, allowed, strict=True)]
    known = [net.known_rows(pairs.sheet, *each) for each in zip(sides, found, allowed, strict=True)]
    said, (firsts, seconds) = [meant_by(word, tiers) for word in pairs.leg], map(pairs.sheet.cells, sides)
    for row in np.flatnonzero(known[0] & known[1]).tolist():
        origins, ends = found[0][firsts[row]], found[1][seconds[row]]
        if towns or len(origins) == len(ends) == 1:
            yield from ((row, origin, end) for origin in origins for end in ends)
        else:
            yield row, *_joined(pairs, origins, ends, said)


def _new_tier(net: Network, pairs: Pairs, side: int) -> str:
    """For a side of which no table lists any id; or nothing if they are more likely misspelt."""
    tiers = net.tiers()
    others = {place.tier for own in net.matches(pairs.ids(1 - side)).values() for place in own}
    if not others or (pairs.directed and side == 1 and not others & set(SOURCES)):
        return ""
    receiving = bool(others & set(SOURCES))
    said = next((word for word in (pairs.words[side], pairs.leg[receiving]) if word in SITES), "site")
    if said != "site":
        return said * (said not in tiers)
    tier = "site" if receiving or "customer" in others else "plant"
    return tier * (not meant_by(tier, tiers))


def imply_places(net: Network, every: Sequence[Pairs]) -> None:
    """Add the plants, or the sites between, that only the freight names."""
    for pairs, side in [*product(every, (0, 1))] * 2:
        if not any(net.matches(ids := pairs.ids(side)).values()) and (tier := _new_tier(net, pairs, side)):
            net.add(ids, tier)
            net.reading.assumed[plural(tier)] = f"those that {pairs.table.title} names"
    rows = [pair for p in every for pair in zip(*map(p.sheet.cells, SIDES), strict=True) if not p.table.exact]
    found = net.matches(cell for pair in rows for cell in pair)
    receiving, tiers = {end for _, end in rows}, net.tiers()
    strangers = [
        origin for origin in dict.fromkeys(origin for origin, _ in rows) if not found[origin] and origin
    ]
    if not tiers.keys() & BETWEEN:
        net.add([name for name in strangers if name in receiving], "site")
    if not tiers.keys() & SOURCES and not net.facts["supply"].rows and net.reading.unknown_ids != "skip":
        sites = net.matches(receiving, SITES)
        feeding = {
            origin for origin, end in rows if sites[end] and all(p.tier != "customer" for p in found[end])
        }
        net.add([name for name in strangers if name in feeding - receiving], "plant")
