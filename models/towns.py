"""Real towns of the north-eastern and midwestern United States, on which generators place their networks.

They are from GeoNames (CC BY 4.0), each with the prefix of the nearest ZIP code in the `zipcodes` package.
"""

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np

from netdesign.models.arrays import Floats, Ints
from netdesign.models.geography import great_circle

FILE = Path(__file__).with_name("towns.csv")

CROWDING = 15.0
"""Miles. A town is less likely to be drawn for each other this near, or suburbs would take most points."""


class Towns(NamedTuple):
    names: list[str]
    zip_prefixes: list[str]
    places: Floats
    people: Floats
    miles: Floats

    @classmethod
    def read(cls, states: str | None = None) -> "Towns":
        """Those of some states, such as "NY PA", or of all twenty."""
        with FILE.open(encoding="utf-8", newline="") as file:
            rows = [row for row in csv.DictReader(file) if states is None or row["state"] in states.split()]
        places = np.array([(row["lat"], row["lon"]) for row in rows], float)
        names, people = [f"{row['name']} {row['state']}" for row in rows], [row["population"] for row in rows]
        return cls(
            names,
            [row["zip3"] for row in rows],
            places,
            np.array(people, float),
            great_circle(places, places),
        )

    def _site_weights(self) -> Floats:
        return np.asarray(np.sqrt(self.people / (self.miles < CROWDING).sum(axis=1)))

    def draw(self, count: int, rng: np.random.Generator) -> Ints:
        """Distinct towns, the larger ones more likely."""
        appeal = self._site_weights()
        return np.sort(rng.choice(len(appeal), count, replace=False, p=appeal / appeal.sum()))

    def spread(self, count: int, rng: np.random.Generator) -> Ints:
        """Large towns that lie apart: each is drawn by its size and its distance from those before."""
        chosen, weight, nearest = [], self._site_weights() * self.people, np.ones(len(self.people))
        for k in range(count):
            chance = weight * nearest**2
            chosen.append(town := rng.choice(len(chance), p=chance / chance.sum()))
            nearest = np.minimum(nearest, self.miles[town]) if k else self.miles[town]
        return np.array(chosen)
