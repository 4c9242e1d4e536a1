"""Small problems with what a reader would add to them, and the words of a page."""

import html
import re

import numpy as np

import netdesign
from netdesign import RiskPoolingProblem
from netdesign.models.annotations import Annotations
from tests.sheets import TEMPLATES

WARNED = "the column 'Rent' looks like money, and is in no cost"
NAMES = {"site": {"W1": "München depot", "W2": "Łódź"}, "customer": {"a": "Münster", "c": "Århus"}}


def annotated(problem, *notes, **given):
    annotations = Annotations(**given)
    vars(problem).update(annotations=annotations, notes=(*annotations.warnings, *notes))
    return problem


def three_sites(mean=(10, 20, 30), **named):
    """With one site, W2 costs 230, W1 270 and W3 360. Both of the first two cost 300."""
    return RiskPoolingProblem.from_parameters(
        [100, 120, 150],
        mean,
        0,
        distance=[[1, 2, 4], [4, 2, 1], [3, 3, 4]],
        distance_unit="km",
        site_ids=["W1", "W2", "W3"],
        customer_ids=["a", "b", "c"],
        site_coordinates=[[48.1, 11.6], [51.8, 19.5], [45.4, 4.4]],
        customer_coordinates=np.array([[52, 7.6], [50.1, 14.4], [56.2, 10.2]]),
        **named,
    )


def solved_template(family, **given):
    problem = annotated(netdesign.read(TEMPLATES / family), **given)
    quick = {"solver": "route-model", "scenarios": 1} if family == "location-transport" else {}
    return problem, netdesign.solve(problem, **quick)


def words(page):
    bare = re.sub(r"(?s)<(script|style|title).*?</\1>", "", page)
    return html.unescape(" ".join(re.sub(r"<[^>]*>", " ", bare).split()))


def top(page):
    """What stands before the first section."""
    return words(page.partition("<section")[0])
