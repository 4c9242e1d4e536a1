"""A record is used for as long as all that its run depended on is the same, and no longer."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

import netdesign
from netdesign.comparison.fingerprint import fingerprint

SCRIPTS = {
    "global": "COST = VALUE\ndef thing(): return COST.real",
    "helper": "def helper(): return VALUE\ndef thing(): return [helper() for _ in 'a']",
    "mutual": "def a(n): return thing(n - 1) + VALUE\ndef thing(n): return n and a(n)",
    "cached": "import functools\n@functools.cache\ndef helper(): return VALUE\ndef thing(): return helper()",
    "compiled": "import numba\nK = VALUE\n@numba.njit\ndef helper(): return K\ndef thing(): return helper()",
    "vectorised": "import numpy\nhelper = numpy.vectorize(lambda x: VALUE)\ndef thing(): return helper(1)",
    "module": "import types\nm = types.ModuleType('m')\nm.K = VALUE\ndef thing(): return m.K",
    "base": "class Base:\n    table = [VALUE]\nclass thing(Base): pass",
    "constructor": "class thing:\n    def __init__(self): self.k = VALUE",
    "property": "class thing:\n    k = property(lambda self: VALUE)",
    "slots": "class A:\n    __slots__ = ('k',)\nthing = A()\nthing.k = VALUE",
    "attribute": "def thing(): return thing.k\nthing.k = VALUE",
    "tuple": "class A(tuple):\n    def f(self): return VALUE\nthing = A()",
    "dataclass": "import dataclasses\nthing = dataclasses.make_dataclass('A', [])()\nthing.k = VALUE",
    "frame": "import pandas\nthing = pandas.DataFrame({'a': [0] * 99 + [VALUE] + [0] * 99, 'b': 'x'})",
    "dates": "import numpy\nthing = numpy.array([VALUE], 'datetime64[D]')",
    "records": "import numpy\nthing = numpy.array([('a', VALUE)], 'O,i4')",
    "sparse": "import scipy.sparse\nthing = scipy.sparse.csr_array([[VALUE]])",
    "generator": "import numpy\nthing = numpy.random.default_rng(VALUE)",
    "method": "get = {'a': VALUE}.get\ndef thing(): return get('a')",
    "factory": "import collections\nthing = collections.defaultdict(lambda: VALUE)",
    "enum": "import enum\nclass A(enum.Enum):\n    K = VALUE\ndef thing(): return A.K.value",
    "beside a lock": "import logging, sys, threading\nL = threading.Lock(), logging.getLogger(), sys.stderr\n"
    "thing = lambda: (L, VALUE)",
    "chain": "class A: pass\nthing = VALUE\nfor _ in range(3000): a = A(); a.x = a.y = thing; thing = a",
    "set": "class A: pass\nthing, a = A(), A()\nthing.all, a.owner, a.k = {a}, thing, VALUE",
}


def defined(script, value, more=""):
    exec(script.replace("VALUE", str(value)) + more, space := {"__name__": "__main__"})
    return fingerprint(space["thing"])


@pytest.mark.parametrize("script", SCRIPTS.values(), ids=SCRIPTS)
def test_a_fingerprint_follows_what_the_code_reads_and_nothing_else(script):
    assert defined(script, 5) == defined(script, 5, "\nreal = 1\ndef other(): pass") != defined(script, 3)


def test_and_the_environments_variables_that_it_names(monkeypatch):
    script = "import os\ndef thing(): return os.environ.get('UNIT_COST')"
    before = defined(script, 0)
    monkeypatch.setenv("UNIT_COST", "3")
    assert defined(script, 0) != before


@pytest.mark.slow
def test_it_is_the_same_in_another_process():
    code = "from tests.comparison.test_resuming import *; print([defined(s, 5) for s in SCRIPTS.values()])"
    environment = os.environ | {"PYTHONHASHSEED": "7", "PYTHONPATH": str(Path(__file__).parents[2])}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed.strip() == str([defined(script, 5) for script in SCRIPTS.values()])


PRICING = """
from pathlib import Path
import netdesign

BASE = 100

def price(group, prices):
    import own_rates
    with open("log", "a") as log:
        log.write(Path("log").read_text()[:1] or "x")
    return netdesign.Pattern(BASE + own_rates.RATE + int(Path("cost.txt").read_text()), {"job": 1})
"""


def test_a_run_is_made_again_once_a_module_or_a_data_file_has_changed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for name, text in {"own_pricing.py": PRICING, "own_rates.py": "RATE = 10", "cost.txt": "1"}.items():
        Path(name).write_text(text)
    module = importlib.import_module("own_pricing")
    problem = netdesign.CoveringProblem({"job": 1}, {"staff": 1}, module.price, ceiling=999)

    def trial():
        return netdesign.compare([problem], backend="highs", out="out").trials[0]

    first = trial()
    assert (first.objective, first.note) == (111, "")
    assert {Path(file).name for file in first.sources} == {"own_pricing.py", "own_rates.py", "cost.txt"}
    Path("cost.txt").write_text("1")
    assert trial().finished == first.finished
    Path("cost.txt").write_text("2")
    assert trial().objective == 112
    Path("own_rates.py").write_text("RATE = 200")
    assert trial().objective == 302
    module.BASE = 0
    assert "own_pricing.BASE anew" in trial().note


@pytest.mark.slow
def test_a_solver_from_a_file_has_the_same_fingerprint_in_every_process(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import logging\nlog = logging.getLogger(__name__)\nclass Mine:\n    solve = lambda *_: log"
    )
    code = """
from netdesign.cli.comparing import _own_class
from netdesign.comparison.fingerprint import fingerprint
print(fingerprint(_own_class("mine.py:Mine")))
"""
    first, second = (subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path) for _ in range(2))
    assert first == second
