"""Record what a release offers, for `tests/released`: `python tools/record_release.py FOLDER`.

Run it where `import netdesign` gives that release, outside any checkout.
"""

import importlib
import inspect
import pickle
import pkgutil
import sys
from pathlib import Path

import typer

import netdesign
from netdesign import cli, generate


def arguments(thing):
    """The names, with = after those that have a default."""
    signature = inspect.signature(getattr(thing, "py_func", thing))
    plain = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else 0)
        for p in signature.parameters.values()
    ]
    return str(inspect.Signature(plain)).replace("=0", "=")


def members(kind):
    for name in sorted({*vars(kind), *vars(kind).get("__annotations__", ())}):
        if not name.startswith("_"):
            member = getattr(kind, name, None)
            yield name + (arguments(member) if inspect.isfunction(member) or inspect.ismethod(member) else "")


def names():
    yield from (f"netdesign:{name}" for name in sorted(netdesign.__all__))
    for found in pkgutil.walk_packages(netdesign.__path__, "netdesign."):
        yield from () if found.name.endswith("__main__") else contents(found.name)


def contents(module):
    yield module
    for name, thing in sorted(vars(importlib.import_module(module)).items()):
        own = getattr(getattr(thing, "py_func", thing), "__module__", None) == module
        if name.startswith("_") or not own or not callable(thing):
            continue
        is_class = inspect.isclass(thing)
        bare = is_class and (issubclass(thing, BaseException) or getattr(thing, "_is_protocol", False))
        yield f"{module}:{name}" + (
            "" if bare or not (is_class or hasattr(thing, "__name__")) else arguments(thing)
        )
        yield from (f"{module}:{name}.{member}" for member in (members(thing) if is_class else ()))


def flags():
    for name, command in typer.main.get_command(cli.app).commands.items():
        yield from (f"{name} {flag}" for parameter in command.params for flag in parameter.opts)


def solved():
    cases = [
        (generate.risk_pooling(8, 2, beta=0.002), netdesign.BranchAndPrice(backend="highs")),
        (generate.risk_pooling(6, 2), netdesign.ColumnGeneration.paper(backend="highs")),
        (generate.lanes(2, 1, 2, 1, 6), netdesign.LinkBranchAndBound()),
        (
            netdesign.read(TEMPLATES / "location-transport"),
            netdesign.RouteModel(scenarios=1, backend="highs"),
        ),
        (netdesign.read(TEMPLATES / "two-echelon"), netdesign.CentreSearch(alternatives=3)),
    ]
    return [(problem, solver, solver.solve(problem, threads=1)) for problem, solver in cases]


TEMPLATES = Path(netdesign.__file__).parent / "templates"

if __name__ == "__main__":
    (folder := Path(sys.argv[1])).mkdir(parents=True, exist_ok=True)
    (folder / "names.txt").write_text("\n".join(names()) + "\n")
    (folder / "flags.txt").write_text("\n".join(flags()) + "\n")
    (folder / "solved.pickle").write_bytes(pickle.dumps(solved()))
