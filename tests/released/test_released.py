"""A program written against a release keeps working. Each folder here records one; never regenerate it."""

import inspect
import json
import pickle
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import netdesign
from netdesign import cli
from netdesign.moved import MOVED

every_release = pytest.mark.parametrize(
    "release", sorted(path.parent for path in Path(__file__).parent.glob("*/names.txt")), ids=lambda p: p.name
)


def renamed(thing, argument):
    """What the table calls an argument now."""
    plain = getattr(thing, "py_func", thing)
    path = f"{plain.__module__.removeprefix('netdesign.')}:{plain.__qualname__}"
    keys = (f"{path}{method}({argument})" for method in ("", ".__init__", ".__new__"))
    return next((MOVED[key] for key in keys if key in MOVED), argument)


def accepts(thing, recorded):
    """Whether every call that fitted the recorded arguments still fits."""
    signature, by_position, required, by_name = (
        inspect.signature(getattr(thing, "py_func", thing)),
        [],
        {},
        {},
    )
    keyword_only = False
    for word in filter(None, recorded.split(", ")):
        name = word.rstrip("=")
        keyword_only |= word.startswith("*")
        if name.isidentifier():
            name = name if name in signature.parameters else renamed(thing, name)
            by_name[name] = 0
            by_position += [name] * (not keyword_only)
            required |= {} if word.endswith("=") else {name: 0}
    if "/" not in recorded:
        try:
            signature.bind(**required), signature.bind(**by_name)
        except TypeError:
            return False
    return list(signature.parameters)[: len(by_position)] == by_position


def is_kept(line):
    name, arguments = re.fullmatch(r"([^(]*)(?:\((.*)\))?", line).groups()
    try:
        thing = pkgutil.resolve_name(name if ":" in name else f"{name}:")
    except AttributeError:
        # A field has no value in its class.
        owner, _, field = name.rpartition(".")
        kind = pkgutil.resolve_name(owner) if ":" in owner else object
        return any(field in vars(base).get("__annotations__", ()) for base in kind.__mro__)
    return arguments is None or accepts(thing, arguments)


@every_release
def test_every_module_name_and_argument_is_kept(release):
    assert [line for line in (release / "names.txt").read_text().splitlines() if not is_kept(line)] == []


@every_release
def test_every_flag_is_kept(release):
    commands = typer.main.get_command(cli.app).commands
    offered = {
        f"{name} {flag}" for name, each in commands.items() for own in each.params for flag in own.opts
    }
    assert set((release / "flags.txt").read_text().splitlines()) <= offered


@every_release
def test_pickles_open_and_solve_to_the_same_result(release):
    for problem, solver, result in pickle.loads((release / "solved.pickle").read_bytes()):
        again = solver.solve(problem)
        assert (again.status, again.objective) == (result.status, pytest.approx(result.objective, rel=1e-9))
        # A newer method may stop at any other bound that proves the gap, or where none did, at a better one.
        allowed = result.settings["gap"] if result.status == "optimal" else result.gap + 1e-9
        assert again.gap <= allowed
        assert netdesign.Result.from_json(result.to_json()).summary() == result.summary()


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("*/*/result.json")), ids=lambda p: p.parent.name
)
def test_problem_folders_and_results_open_whole(path):
    problem, result, written = netdesign.read(path.parent), netdesign.read_result(path), path.read_text()
    assert json.loads(result.to_json()).items() >= json.loads(written).items()
    sample = {"demand": problem.sample(1, 0)} if result.model == "location-transport" else {}
    assert problem.annotations.warnings == ()
    assert netdesign.evaluate(problem, result, **sample).costs == pytest.approx(result.costs)


def test_an_old_path_is_the_new_module_in_a_new_process():
    code = """
from netdesign.colgen.part import Part
from netdesign.colgen import site_pricing
import netdesign.bnb.covering, netdesign.colgen.risk_pooling.paper.site_pricing as moved
assert (Part.__name__, site_pricing) == ("Node", moved)
assert netdesign.bnb.covering.CoveringSearch is netdesign.CoveringSearch
"""
    assert subprocess.run([sys.executable, "-W", "error", "-c", code], capture_output=True).stderr == b""


def test_a_subclass_may_override_a_method_under_its_released_name():
    from netdesign.bnb.tree import Tree

    class Mine(Tree):
        def hopeless(self, node):
            return node is None or super().hopeless(node)

    assert Mine(None).prunable(None)


def test_a_renamed_argument_is_still_taken_by_classes_methods_and_kernels(monkeypatch):
    from netdesign.colgen.echelon_relaxation import Tallies
    from netdesign.colgen.part import Part
    from netdesign.colgen.risk_pooling.paper import site_pricing
    from netdesign.colgen.risk_pooling.paper.relaxation import Relaxation

    assert (Part(None, None, set_aside=3).set_aside, Tallies(1, stances=2, supplied=3).modes) == (3, 2)
    problem, kernel, settled = (
        netdesign.generate.risk_pooling(8),
        site_pricing.price_sites,
        Relaxation.settled,
    )
    expected, called = netdesign.solve(problem, "paper"), set()

    def by_old_name(function, name, *before, **after):
        called.update([name])
        return function(*before, **after)

    monkeypatch.setattr(
        site_pricing,
        "price_sites",
        lambda *given: by_old_name(kernel, "shelf", *given[:-2], shelf=given[-2], out=given[-1]),
    )
    monkeypatch.setattr(Relaxation, "settled", lambda own, node: by_old_name(settled, "part", own, part=node))
    assert (netdesign.solve(problem, "paper").bound, called) == (expected.bound, {"shelf", "part"})
