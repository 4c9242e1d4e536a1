"""The words for the tiers of a network, and for the legs between them."""

import re
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from netdesign.files.tables.meanings import kind_of_place

_STORE = r"(?:dcs?|warehouses?|depots?|hubs?|distribution cent(?:er|re)s?)"
_TIERS = {
    "supplier": (
        0,
        r"suppliers?|vendors?|sources?|supply (?:point|node|region)s?|mines?|farms?|quarr(?:y|ies)",
    ),
    "plant": (
        1,
        r"plants?|factor(?:y|ies)|mills?|manufacturers?|(?:refiner|brewer|canner|baker|dair)(?:y|ies)|werke?|"
        r"usines?|(?:manufacturing|production) (?:sites?|facilit\w+|cent\w+)",
    ),
    "port": (2, r"(?:sea)?ports?"),
    "central DC": (3, rf"[cn]dcs?|(?:central|national|main) {_STORE}|hubs?"),
    "regional DC": (5, rf"rdcs?|(?:regional|local|forward) {_STORE}"),
    "warehouse": (4, r"warehouses?|whs?e?s?|lager|entrepôts?"),
    "DC": (4, r"dcs?|fcs?|(?:distribution|fulfil+ment|logistics) cent(?:er|re)s?"),
    "depot": (4, r"depots?|terminals?|trans+hipment(?: (?:point|node)s?)?(?! costs?)"),
    "cross-dock": (6, r"cross ?docks?|x ?docks?|satellites?"),
    "dock": (8, "customer docks?"),
    "customer": (
        9,
        r"customers?|cust|clients?|stores?|retailers?|markets?|shops?|outlets?|consumers?|dealers?|kunden?|"
        r"hospitals?|sinks?|demand (?:point|zone|region|node|cent(?:er|re))s?",
    ),
    "site": (4, r"sites?|facilit(?:y|ies)|candidates?"),
}
"""Each with its place in the flow of goods, and the words for it."""

RANK = {tier: rank for tier, (rank, _) in _TIERS.items()}
SOURCES = ("supplier", "plant")
BETWEEN = tuple(tier for tier in RANK if tier not in (*SOURCES, "customer"))
SITES = (*SOURCES, *BETWEEN)

NOUN = re.compile(r"\b(?:{})\b".format("|".join(f"({words})" for _, words in _TIERS.values())))


class Leg(NamedTuple):
    """Each end is a tier, "source" for any of the `SOURCES`, "site" for any `BETWEEN`, or "" for all."""

    origin: str = ""
    destination: str = ""


INBOUND, OUTBOUND = Leg("source", "site"), Leg("site", "customer")
DIRECT, TRANSFER = Leg("source", "customer"), Leg("site", "site")
_LEGS = {
    DIRECT: "direct",
    INBOUND: "inbound|primary|upstream|(?:first|1st) (?:leg|stage|mile)|(?:leg|stage) ?1",
    OUTBOUND: "outbound|secondary|downstream|deliver(?:y|ies)|last mile|(?:second|2nd) (?:leg|stage)|"
    "(?:leg|stage) ?2",
    TRANSFER: "transfers?|lateral|inter ?(?:dc|site|warehouse|depot|facility)",
}


def plain(text: str) -> str:
    """In lower case, with one space between its words.

    >>> plain("DCToCustomer"), plain("Plant2DC"), plain("Cost ($/unit)")
    ('dc to customer', 'plant to dc', 'cost per unit')
    """
    text = re.sub(r"(?<=[A-Za-z]{2})2(?=[A-Za-z]{2})|-+>|→", " to ", text[:200]).replace("/", " per ")
    humps = r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2}|To)"
    return " ".join(re.sub(rf"{humps}|[\W_]+", " ", text).casefold().split())


def tiers_in(text: str) -> list[str]:
    """In the order in which it names them. Beside another word, as in "Plant sites", a site is no tier."""
    text = plain(text)
    found = [(list(_TIERS)[(each.lastindex or 1) - 1], *each.span()) for each in NOUN.finditer(text)]
    edges = {edge for _, start, end in found for edge in (start - 1, end + 1)}
    own = [tier for tier, start, end in found if tier != "site" or not edges & {start, end}]
    return own or ["site"] * bool(found)


@lru_cache(1024)
def tier_of(text: str) -> str:
    """Of a cell in a column of types, or of a header; or nothing. A factory outlet is a customer."""
    if found := tiers_in(re.sub(r"\d+", " ", text)):
        return "customer" if "customer" in found else found[-1]
    return {"central": "central DC", "regional": "regional DC"}.get(plain(text)) or kind_of_place(text)


def leg_in(text: str) -> Leg:
    """That a title, a header or a cell names.

    >>> [tuple(leg_in(text)) for text in ("Plant-DC freight", "Rates to stores", "inbound_rate")]
    [('plant', 'DC'), ('', 'customer'), ('source', 'site')]
    """
    words, nouns = plain(text), tiers_in(text)
    if " to " in f" {words} ":
        before, _, after = f" {words} ".partition(" to ")
        after = re.sub(r"\b(?:cit(?:y|ies)|regions?|zones?)\b", "customer", after)
        if any(leg := Leg(*(next(iter(tiers_in(side)), "") for side in (before, after)))):
            return leg
    if len(nouns) == 2:
        return Leg(*sorted(nouns, key=RANK.__getitem__))
    named = next((leg for leg, own in _LEGS.items() if re.search(rf"\b(?:{own})\b", words)), Leg())
    if len(nouns) != 1 or any(named):
        return named
    return Leg(nouns[0], "") if nouns[0] in SOURCES else Leg("", "customer" * (nouns[0] == "customer"))


def meant_by(word: str, present: Collection[str]) -> list[str]:
    """The tiers of a network for which an end of a leg stands. Where there is no DC, a warehouse is one."""
    if word in present and word != "site":
        return [word]
    kinds = SOURCES if word in ("source", *SOURCES) else BETWEEN if word in BETWEEN else (word,)
    found = [tier for tier in present if tier in kinds or not word]
    return found or [tier for tier in present if word == "source" and tier == "port"]


def plural(tier: str) -> str:
    return f"{tier}s"
