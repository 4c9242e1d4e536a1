"""What a header, a title or a cell speaks of: money, a limit, a product, a kind of place."""

import re

from netdesign.files.tables.units import currency_in

_MONEY = re.compile(
    r"cost(?!co|a\b)|kosten|co[uû]ts?\b|custo\b|price|preis|prix|precio|expens|tariff|surcharge|penalt|invest|"
    r"成本|費|费|価格|价格|비용|стоимость|"
    r"\b(?:rent\w*|leas(?:e|ing)|miete|loyer|fees?|charges?|rates?|freight|fracht|tolls?|tax(?:es)?|dut(?:y|ies)|"
    r"customs|opex|capex|overheads?|wages?|salar(?:y|ies)|payroll|labou?r|utilities|insurance|maintenance|"
    r"depreciation|handling|fuel|spend|revenue|margin|profit|subsid(?:y|ies)|incentives?|rebates?|discounts?|"
    r"cogs|electricity|o ?& ?m|sg ?& ?a)\b"
)
_NO_MONEY = re.compile(
    r"\b(?:growth|fill|demand|arrival|returns?|order|flow|run) rates?\b|\bcost cent(?:er|re)|"
    r"\w+ (?:id|code|no\.?|number|date|start|end|expiry)$"
)
_LIMIT = re.compile(
    r"capac|kapaz|through ?put|thruput|constrain|limit|budget|cover|radius|mandatory|single ?sourc|"
    r"容量|能力|용량|"
    r"\b(?:cap|max\w*|min|minimum|most|least|must|upper|lower|ub|lb|p|quota|moq|supply|allowed|forbidden|sla|deadline)\b"
)
_OF_SITES = re.compile(
    r"\b(?:status|open|closed|required|existing|active|storage|space|size|quantity|qty|volume|available)\b"
)
_SIZE = re.compile(
    r"size|small|medium|large|klein|mittel|gro(?:ß|ss)|petit|moyen|grand|peque|^[\d\W]|"
    r"\b(?:x*[sl]|m|med|mid|big|huge|mini|micro|mega|low|high|standard|base|basic|current|existing|expan\w+|"
    r"tier|level|option)(?:\b|\d)"
)
KINDS_OF_GOODS = "dry|chill(?:ed)?|frozen|ambient|fresh|refrigerated|cold"
_PRODUCT = re.compile(rf"\b(?:products?|prod|skus?|items?|commodit(?:y|ies)|{KINDS_OF_GOODS})\b")
_SPREAD = re.compile(
    r"varia[nbt]|deviat|abweich|uncertain|volatil|σ|\b(?:st?d\w*|dev|sigma|cv|cov|error|rmse)\b"
)
_SUPPLY = re.compile(r"\b(?:plants?|factor(?:y|ies)|suppliers?|vendors?|inbound|production|mills?)\b")

_KINDS = {
    "plant": "plant factory supplier vendor source manufacturer manufacturing mill supply werk usine",
    "site": "warehouse w wh dc cdc rdc fc depot hub site facility candidate centre center crossdock "
    "lager entrepôt",
    "customer": "customer cust client consumer demand store retailer market shop outlet destination "
    "sink kunde shopping medical",
}

NO_PLANTS = "plants and their supply need --set model=supply-network"
INBOUND_COST = "Or give what a unit costs to bring in as a column of the sites, like 'Inbound cost ($/unit)'"
NO_PRODUCTS = "costs and capacities by product need --set model=supply-network"


def spaced(text: str) -> str:
    """In lower case, with spaces for the underscores and humps of a name. A unit like kWh has none."""
    return re.sub(r"_+|(?<=[a-z]{2})(?=[A-Z])", " ", text[:300]).casefold()


def words_in(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", spaced(text))


def is_money(text: str) -> bool:
    return bool(_MONEY.search(_NO_MONEY.sub("", spaced(text))) or currency_in(text))


def is_limit(text: str, of_sites: bool = False) -> bool:
    """Some words state a limit only in a table `of_sites`."""
    words = spaced(re.sub(r"\(.*?\)", " ", text[:300]))
    return bool(_LIMIT.search(words) or (of_sites and _OF_SITES.search(words)))


def is_product(text: str) -> bool:
    return _PRODUCT.search(spaced(text)) is not None


def is_size(text: str) -> bool:
    return _SIZE.search(spaced(text)) is not None


def is_spread(text: str) -> bool:
    return _SPREAD.search(spaced(text)) is not None


def is_supply(text: str) -> bool:
    return _SUPPLY.search(spaced(text)) is not None


def kind_of_place(text: str) -> str:
    """Of a cell in a column of types: "plant", "site", "customer" or nothing. A shop's depot is a customer.

    >>> kind_of_place("Distribution Centre"), kind_of_place("Factory outlets"), kind_of_place("Customer site")
    ('site', 'customer', 'customer')
    """
    words = [word.removesuffix("s") for word in re.findall(r"[^\W\d]+", spaced(text))]
    # Otherwise the last noun decides, but any place may be called a site or a facility.
    words.sort(key=lambda word: (word in _KINDS["customer"].split(), word not in ("site", "facility")))
    return next((kind for word in words[::-1] for kind, own in _KINDS.items() if word in own.split()), "")
