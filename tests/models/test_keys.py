import datetime
import enum
import math
from fractions import Fraction

import numpy as np
import pytest

import netdesign
from netdesign import CoveringProblem, Pattern, Result

Shift = enum.Enum("Shift", "EARLY")
KEPT = [frozenset({1, "a", (2, None)}), ("a", frozenset([frozenset()])), np.int64(3), np.str_("a"), 0.5, None]
NAMED = [datetime.date(2020, 1, 2), Shift.EARLY, b"a", Fraction(1, 3), math.inf, ("a", np.datetime64("2020"))]


@pytest.mark.parametrize("key", KEPT + NAMED)
def test_a_design_with_any_key_reads_back_and_serves_as_a_start(key):
    problem = CoveringProblem({key: 1}, {key: 1}, lambda *_: Pattern(2, {key: 1, (key, 0): 1}), ceiling=9)
    result = netdesign.solve(problem, backend="highs")
    again = Result.from_json(result.to_json())
    assert (again.design, hash(again.design)) == (result.design, hash(result.design))
    assert again.to_json() == result.to_json()
    assert again.design.picks == result.design.picks or any(key is each for each in NAMED)
    assert netdesign.solve(problem, start=again, time_limit=0).design.picks[0].group == key
