"""A first solve of a tiny problem runs its kernels as Python."""

import json
import os
import subprocess
import sys

import pytest

import netdesign
from netdesign.engines.compiling import jit

pytestmark = pytest.mark.skipif(jit.INTERPRETED or not jit.LINKED, reason="nothing is linked")

SCRIPT = """
import json, sys
from netdesign.engines.compiling import interpreting
from tests.engines.test_interpreting import answers

interpreting.SECONDS = float("inf")
print(json.dumps(answers()))
"""


def answers():
    concave, linear = {}, {"throughput_cost": None, "variance_cost": None}
    tiny = netdesign.generate.risk_pooling(20, 1, seed=3, sites=5)
    room = {"capacity": 0.4 * tiny.mean.sum()}
    found = []
    for changes in (concave, linear, concave | room, linear | room | {"single_sourcing": False}):
        result = netdesign.solve(tiny.changed(**changes), backend="highs", gap=1e-3)
        answer = [result.status, result.objective, result.bound, result.design.assignment.tolist()]
        found.append([answer, sorted({"compile_seconds", "interpreted_seconds"} & result.stats.keys())])
    return found


def test_with_an_empty_cache_nothing_is_compiled_and_the_answers_are_the_same(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first = json.loads(subprocess.check_output([sys.executable, "-c", SCRIPT], env=env))
    assert [times for _, times in first] == [["interpreted_seconds"]] * 4
    assert [answer for answer, _ in first] == [answer for answer, _ in answers()]


def test_a_process_that_has_interpreted_for_long_compiles(monkeypatch):
    from netdesign.engines.compiling import interpreting
    from netdesign.engines.run import Run

    double = jit.kernel(lambda x: 2 * x)
    monkeypatch.setattr(interpreting, "_spent", interpreting.SECONDS)
    with Run(None) as run:
        run.allow_interpreting()
        assert (double(2), double.signatures) == (4, [])
        assert double(3) == 6
        assert len(double.signatures) == 1
