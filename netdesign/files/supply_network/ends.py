"""Which places a table of freight joins, where tiers share ids and a matrix may stand either way round."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from netdesign.files.supply_network.network import Network, Place
from netdesign.files.supply_network.survey import Table
from netdesign.files.supply_network.tiers import BETWEEN, RANK, SITES, SOURCES, Leg, meant_by, plural
from netdesign.files.tables.sheet import Sheet
from netdesign.models.errors import InputError

SIDES = ("site", "customer")
"""The two columns of ids. In a matrix they were the rows and the columns."""

MIXED = ""
"""In place of a tier, for a side whose ids are of several."""


@dataclass
class Pairs:
    """Rows of a table of freight."""

    table: Table
    sheet: Sheet
    leg: Leg
    """That the title or a column names."""
    words: tuple[str, str]
    """The tier that each side's header names."""
    directed: bool
    """Whether the headers say that goods go from the first side to the second."""
    value: str = ""
    """What the cells held, if it was a matrix."""
    product: str = ""

    def ids(self, side: int) -> list[str]:
        return list(dict.fromkeys(self.sheet.cells(SIDES[side])))


class Choice(NamedTuple):
    merit: tuple[float, ...]
    turned: bool
    leg: Leg


def _choices(net: Network, pairs: Pairs) -> list[Choice]:
    """The likeliest ways to read them. A tier that has all the ids of a side is likelier than a mix."""
    tiers, sides = net.tiers(), []
    for side in (0, 1):
        found = [own for own in net.matches(pairs.ids(side)).values() if own]
        counts = Counter(place.tier for own in found for place in own)
        mean_rank = float(np.mean([min(RANK[place.tier] for place in own) for own in found] or [0]))
        whole = {tier: (RANK[tier], n == len(tiers[tier])) for tier, n in counts.items() if n == len(found)}
        sides.append(whole | ({MIXED: (mean_rank, False)} if len(counts) > 1 else {}))
    choices = []
    for turned in (False, True)[: 2 - pairs.directed]:
        step = -1 if turned else 1
        for (first, (start, all_first)), (second, (end, all_second)) in product(
            *(s.items() for s in sides[::step])
        ):
            said = zip((first, second) * 2, (*pairs.leg, *pairs.words[::step]), strict=True)
            agreed = sum(tier in meant_by(word, tiers) for tier, word in said if word)
            single = MIXED not in (first, second)
            merit = (
                first != "customer",
                agreed,
                start <= end,
                single and first != second,
                all_first + all_second,
            )
            choices.append(
                Choice((*merit, (first, second).count(MIXED) == 1, single), turned, Leg(first, second))
            )
    best = max((choice.merit[:5] for choice in choices), default=())
    choices = [choice for choice in choices if choice.merit[:5] == best]
    fewest = min((choice.leg.count(MIXED) for choice in choices), default=0)
    return [choice for choice in choices if choice.leg.count(MIXED) == fewest]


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
                f"{path} could be the freight from {first}, or from {second}, as those have the same ids. Say "
                f"which in its name, such as {first!r}, or in the headers of its ids"
            )
        if len(own) > 1 and own[0].leg == own[1].leg and len(set(own[0].leg)) > 1:
            net.reading.warn(
                f"{path}: its ids fit either way round, and its rows are taken for the {plural(own[0].leg[0])}. "
                "Say what the rows are in its first cell"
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
            f"{pairs.sheet.path}: a row could lead from {one}, or from {other}. Add the columns 'Origin type' "
            "and 'Destination type', or give each leg a table of its own"
        )
    return first


def rows_joined(
    net: Network, pairs: Pairs, choice: Choice, priced: bool
) -> Iterator[tuple[int, Place, Place]]:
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
    between = bool(others & {"customer", *SOURCES}) and (
        side == 0 or "customer" not in others or not pairs.directed
    )
    said = pairs.words[side] if pairs.words[side] != "site" else ""
    said = said or pairs.leg[0 if (others and "customer" in others) or not between else 1]
    tier = said if said in SITES and said != "site" else "site" if between else "plant"
    return tier if others and tier not in tiers and (tier == said or not meant_by(tier, tiers)) else ""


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
