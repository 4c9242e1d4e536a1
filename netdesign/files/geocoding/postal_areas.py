"""GeoNames' postal codes outside the United States (CC BY 4.0), which `tools/build_postal_codes.py` packs.

The archive has a member for each country, with six lines of cells between tabs: the codes in order, and
their names, latitudes, longitudes, reaches and villages.
"""

import zipfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

from netdesign.files.geocoding.gazetteer import Town
from netdesign.models.memory import collector_paused

FILE = Path(__file__).with_name("postal_codes.zip")


class Area(NamedTuple):
    middle: Town
    reach: float
    """Miles from there, within which nine in ten of the code's places lie."""
    villages: str = ""
    """Those of its places that only have a namesake in the list of towns: folded, with spaces between."""


@cache
def code_lengths() -> dict[str, int]:
    """For each country, of its first code."""
    with zipfile.ZipFile(FILE) as archive:
        return {name: len(archive.open(name).read(20).split()[0]) for name in archive.namelist()}


@cache
def areas(country: str) -> dict[str, Area]:
    """By `bare_code`, in order."""
    with zipfile.ZipFile(FILE) as archive:
        lines = archive.read(country).decode().split("\n") if country in archive.namelist() else []
    with collector_paused():
        return {
            code: Area(Town(name, "", country, float(lat), float(lon)), float(reach), villages)
            for code, name, lat, lon, reach, villages in zip(
                *(line.split("\t") for line in lines), strict=True
            )
        }
