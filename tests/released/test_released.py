"""A program written against a release keeps working. Each folder here records one; never regenerate it."""

import inspect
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
        assert (again.design, again.status) == (result.design, result.status)
        assert again.objective == pytest.approx(result.objective, rel=1e-9)
        # A newer method may stop at another bound that proves the same gap.
        proven = result.status == "optimal" and solver.name == "branch-and-price"
        assert again.bound == pytest.approx(result.bound, rel=result.settings["gap"] if proven else 1e-9)
        assert netdesign.Result.from_json(result.to_json()).summary() == result.summary()


def test_an_old_path_is_the_new_module_in_a_new_process():
    code = """
from netdesign.colgen.part import Part
from netdesign.colgen import site_pricing
import netdesign.bnb.covering, netdesign.colgen.risk_pooling.site_pricing as moved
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
    from netdesign.colgen.risk_pooling import site_pricing
    from netdesign.colgen.risk_pooling.lagrangian import Relaxation

    assert (Part(None, None, set_aside=3).set_aside, Tallies(1, stances=2, supplied=3).modes) == (3, 2)
    problem, kernel, settled = (
        netdesign.generate.risk_pooling(8),
        site_pricing.price_sites,
        Relaxation.settled,
    )
    expected = netdesign.solve(problem)
    monkeypatch.setattr(
        site_pricing, "price_sites", lambda *given: kernel(*given[:-2], shelf=given[-2], out=given[-1])
    )
    monkeypatch.setattr(Relaxation, "settled", lambda relaxation, node: settled(relaxation, part=node))
    assert netdesign.solve(problem).bound == expected.bound
