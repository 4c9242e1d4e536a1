"""What a manager calls the sites of each tier."""

from collections import Counter
from collections.abc import Iterable

from netdesign.models.protocols import counted
from netdesign.models.wording import listed

PLANT = "plant"


def site_kinds(tiers: Iterable[int]) -> list[str]:
    """Where all have supply, they are just sites.

    >>> site_kinds([0, 1]), site_kinds([0, 0]), site_kinds([0, 1, 2])[-1]
    (['plant', 'warehouse'], ['site', 'site'], 'tier 2 warehouse')
    """
    last = max(tiers := list(tiers), default=0)
    return [
        f"tier {tier} " * (last > 1) + "warehouse" if tier else PLANT if last else "site" for tier in tiers
    ]


def count_by_kind(tiers: Iterable[int]) -> str:
    """Such as "2 plants and 5 warehouses"."""
    counts = Counter(site_kinds(sorted(min(tier, 1) for tier in tiers)))
    return listed([counted(**{kind: count}) for kind, count in counts.items()]) or "no site"
