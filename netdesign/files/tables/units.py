"""Units as people write them in headers. Only what is known to be harmless is listed: scales never end."""

import re
import unicodedata
from typing import NamedTuple, TypeAlias

from netdesign.files.tables.currencies import CODES, SPELLINGS

Word: TypeAlias = tuple[str, str]
"""A dimension, and a unit of it. The unit is empty for a word that fits any, such as "units"."""

_SPELLINGS = {
    "currency": SPELLINGS | {code: f"{code.lower()} {SPELLINGS.get(code, '')}" for code in CODES},
    "quantity": {
        "": "unit units pcs pc piece pieces each ea item items qty quantity count stück stk unités unidades",
        "pallets": "pallet pallets plt paletten palettes",
        "cases": "case cases carton cartons box boxes",
        "parcels": "parcel parcels package packages",
        "containers": "container containers teu",
        "kg": "kg kgs kilogram kilograms kilo kilos",
        "tons": "t ton tons tonne tonnes tonnen",
        "lb": "lb lbs pound pounds",
        "cwt": "cwt",
        "litres": "litre litres liter liters",
        "gallons": "gal gallon gallons",
        "m3": "m3 cbm",
        "people": "people persons population households",
    },
    "event": {
        "": "order orders shipment shipments truck trucks truckload truckloads load loads trip trips stop "
        "drop delivery deliveries line lines"
    },
    "period": {
        "hour": "hour hours hr hrs h",
        "day": "day days d tag tage jour jours día días",
        "week": "week weeks wk wks woche wochen semaine semana",
        "month": "month months mo mth monat mois mes",
        "quarter": "quarter quarters",
        "year": "year years yr yrs annum jahr an año",
        "": "period periods",
    },
    "distance": {"miles": "mi mile miles", "km": "km kms kilometre kilometres kilometer kilometers"},
    "share": {"percent": "% percent pct prozent", "": "share fraction ratio"},
    "angle": {"": "° deg degree degrees grad dd n north e east", "west": "w west"},
}
_WORDS = {
    spelling: (dimension, unit)
    for dimension, units in _SPELLINGS.items()
    for unit, spellings in units.items()
    for spelling in spellings.split()
}
_PER = frozenset(("per", "/", "a", "pro", "je", "par", "por"))
_RATES = {"annual": "year", "annually": "year", "yearly": "year", "pa": "year", "quarterly": "quarter"}
_RATES |= {"monthly": "month", "weekly": "week", "daily": "day", "hourly": "hour"}
_IDLE = re.compile(
    r"(fy)?(19|20)\d\d|fy\d\d|fy|in|en|of|no|number|avg|average|mean|est|estimate|estimated|approx|expected|"
    r"forecast|planned|actual|current|total|net|gross|road|driving|one|way|decimal|optional|required|working|"
    r"business|calendar|metric|positive|na|fixed|ordered|shipped|sold|purchased|invoiced|billed|delivered"
)
_TOKEN = re.compile(r"\b(?:us|ca?|au?|r)\$|[^\W_]+|[^\w\s.,;:#*()\[\]+–-]")

_BRACKETS = re.compile(r"[(\[{（【]([^()\[\]{}（）【】]*)[)\]}）】]")

_SCALE = re.compile(
    r"thousand|[mb]illi(?:on|ard|er)|millon|milh[aõ]|milio|miljo|migliaia|miles de|tausend|duizend|tusen|"
    r"\b(?:hundreds|lakhs?|crores?|tsd|mio|mrd|mln|mn|bn|mila|mil|tys|tis|tuhat|тыс|млн|млрд)\b|"
    r"(?<![\d,.])(?<!\d )000(?![1-9])|\b1[,. ']?000'?s\b|(?:\bin|\bx|×) ?1[,. ']?000|10\^|\b1e\d|"
    r"\b(?:[kmt]|mm) ?(?:[$€£¥]|usd|eur|gbp|chf|sek|nok|dkk|kr\b)|(?:[$€£¥]|usd|eur|gbp) ?(?:[kmb]|mm)\b|"
    r"[千万萬億亿천만억] ?[元円원個个件吨箱]"
)


_WITH_A_DOLLAR_SIGN = ("D", "MXN", "CLP", "COP", "ARS", "BRL")
"""How their codes end."""


class Unit(NamedTuple):
    """`of` over `per`, as in dollars per pallet and year."""

    of: tuple[Word, ...] = ()
    per: tuple[Word, ...] = ()


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text[:5000]).casefold().replace("_", " ")


def parse(text: str) -> Unit | None:
    """None unless every word is understood.

    >>> parse("avg. $/pallet"), parse("$000")
    (Unit(of=(('currency', '$'),), per=(('quantity', 'pallets'),)), None)
    """
    sides: tuple[list[Word], list[Word]] = ([], [])
    below = False
    for token in _TOKEN.findall(
        re.sub(r"\bp\. ?a\b", "pa", re.sub(r"\bn/a\b|0-1\b|wgs.?84|epsg.?4326", "", _folded(text)))
    ):
        if token in _PER:
            below = True
        elif token in _RATES:
            sides[1].append(("period", _RATES[token]))
        elif token in _WORDS:
            sides[below].append(_WORDS[token])
        elif not _IDLE.fullmatch(token):
            return None
    return Unit(*(tuple(dict.fromkeys(side)) for side in sides))


def mentioned(text: str, dimension: str) -> str:
    """The one unit of a dimension that a text names among other words, or nothing."""
    words = {_WORDS.get(token) for token in _TOKEN.findall(_folded(text).replace("miles de", ""))}
    units = [word[1] for word in words if word and word[0] == dimension and word[1]]
    return units[0] if len(units) == 1 else ""


def currency_in(text: str) -> str:
    """The first currency that a text names, as it is written.

    A code may be a word too, so it counts only in capitals, in brackets or after "cost".

    >>> currency_in("Rent (€/year)"), currency_in("cost_usd"), currency_in("Pen sales")
    ('€', 'USD', '')
    """
    for token in map(str, _TOKEN.findall(_folded(text))):
        if _WORDS.get(token, ("",))[0] != "currency" or token in ("currency", "money"):
            continue
        sure = not token.isalpha() or token in ("usd", "eur", "gbp") or token.upper() in text != text.upper()
        if sure or token in _folded(" ".join([*bracketed(text), *re.findall(r"(?i)cost[_ ](\w+)", text)])):
            return (_WORDS[token][1] or token) if token.isalpha() else token.upper()
    return ""


def same_currency(first: str, second: str) -> bool:
    """Whether two spellings may mean one. $ may be any dollar or peso."""
    codes = {_WORDS.get(_folded(text), ("", text.upper()))[1] for text in (first, second)}
    return len(codes) == 1 or "" in codes or ("$" in codes and max(codes).endswith(_WITH_A_DOLLAR_SIGN))


def looks_scaled(text: str) -> bool:
    """Whether free text speaks of thousands or millions. No such test is complete."""
    marked = any(re.search(r"000|\b[kKmM]\b|[千万萬億亿천만억]", each) for each in bracketed(text))
    return marked or _SCALE.search(_folded(text)) is not None


def is_thousands(text: str) -> bool:
    """Whether a cell that could pass for a number is a scale, such as $000 or (1,000)."""
    return (
        re.fullmatch(r"[^\d.,]*000(?:[,. ']?000)*[^\d.,]*|[(\[]\D*1(?:[,. ']?000)+\D*", text[:100])
        is not None
    )


def bracketed(text: str) -> list[str]:
    return _BRACKETS.findall(text[:300])


def unbracketed(text: str) -> str:
    return _BRACKETS.sub(" ", text)
