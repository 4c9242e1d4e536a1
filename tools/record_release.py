"""Record what a release offers, for `tests/released`: `python tools/record_release.py FOLDER`.

Run it where `import netdesign` gives that release, outside any checkout. A release offers the names of
`__all__` with their members, and those that its manual gives by their path.
"""

import inspect
import pickle
import pkgutil
import sys
from pathlib import Path

import numpy as np
import typer

import netdesign
from netdesign import cli, generate

TEMPLATES = Path(netdesign.__file__).parent / "templates"

IN_THE_MANUAL = ["netdesign.saa.sampling:Sampling", "netdesign.saa.sampling:SAMPLINGS"]


def arguments(thing):
    """The names, with = after those that have a default."""
    signature = inspect.signature(getattr(thing, "py_func", thing))
    plain = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else 0)
        for p in signature.parameters.values()
    ]
    return str(inspect.Signature(plain)).replace("=0", "=")


def members(kind):
    ours = [vars(base) for base in kind.__mro__ if base.__module__.startswith("netdesign")]
    for name in sorted({name for own in ours for name in (*own, *own.get("__annotations__", ()))}):
        if not name.startswith("_"):
            member = getattr(kind, name, None)
            yield name + (arguments(member) if inspect.isfunction(member) or inspect.ismethod(member) else "")


def names(path):
    thing = pkgutil.resolve_name(path)
    if inspect.ismodule(thing):
        yield path
        own = [
            name for name, each in vars(thing).items() if getattr(each, "__module__", None) == thing.__name__
        ]
        for name in sorted(getattr(thing, "__all__", own)):
            yield from () if name.startswith("_") else names(f"{path}.{name}")
    elif inspect.isclass(thing):
        bare = issubclass(thing, BaseException | dict) or getattr(thing, "_is_protocol", False)
        yield path + ("" if bare else arguments(thing))
        yield from (f"{path}.{member}" for member in members(thing))
    else:
        yield path + (arguments(thing) if callable(thing) else "")


def flags():
    for name, command in typer.main.get_command(cli.app).commands.items():
        yield from (f"{name} {flag}" for parameter in command.params for flag in parameter.opts)


def cases():
    pooling, highs = generate.risk_pooling(8, 2, beta=0.002), netdesign.BranchAndPrice(backend="highs")
    limits = {"capacity": 4000, "max_open": 3, "unserved_cost": 2, "covers": np.eye(8) > 0, "coverage": 0.3}
    groups = {"site_groups": list("aabbccdd"), "group_limits": {"a": (1, 2)}}
    linear = {"throughput_cost": None, "variance_cost": None, "single_sourcing": False}
    depots = netdesign.read(TEMPLATES / "location-transport")
    return {
        "pooling": (pooling, highs),
        "paper": (generate.risk_pooling(6, 2), netdesign.ColumnGeneration.paper(backend="highs")),
        "limits": (pooling.changed(**limits, **groups), highs),
        "split": (pooling.changed(**limits, **linear), netdesign.CompactModel(backend="highs")),
        "shared": (pooling.changed(shared_assignment=True), netdesign.LagrangianRelaxation()),
        "lanes": (generate.lanes(2, 1, 2, 1, 6), netdesign.LinkBranchAndBound(prove="design")),
        "depots": (depots, netdesign.RouteModel(scenarios=1, backend="highs")),
        "echelons": (netdesign.read(TEMPLATES / "two-echelon"), netdesign.CentreSearch(alternatives=3)),
    }


def record(folder):
    folder.mkdir(parents=True)
    paths = [*(f"netdesign:{name}" for name in sorted(netdesign.__all__)), *IN_THE_MANUAL]
    (folder / "names.txt").write_text("".join(f"{line}\n" for path in paths for line in names(path)))
    (folder / "flags.txt").write_text("\n".join(flags()) + "\n")
    solved = []
    for name, (problem, solver) in cases().items():
        solved.append((problem, solver, result := solver.solve(problem, threads=1)))
        netdesign.write(problem, folder / name)
        result.to_json(folder / name / "result.json")
    (folder / "solved.pickle").write_bytes(pickle.dumps(solved))


if __name__ == "__main__":
    record(Path(sys.argv[1]))
