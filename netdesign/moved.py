"""Released names whose code has since moved or been renamed. They go on importing and unpickling."""

import pkgutil
import sys
from collections.abc import Callable, Sequence
from functools import partial, wraps
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from operator import attrgetter
from types import FunctionType, ModuleType
from typing import Any

MOVED = {
    "bnb.branch_and_price": "bnb.risk_pooling.branch_and_price",
    "bnb.centres": "bnb.two_echelon.centres",
    "bnb.compact": "bnb.risk_pooling.compact",
    "bnb.decomposition": "bnb.transport.decomposition",
    "bnb.flow_model": "bnb.transport.flow_model",
    "bnb.links": "bnb.lanes.links",
    "bnb.route_mip": "bnb.transport.route_mip",
    "bnb.route_model": "bnb.transport.route_model",
    "bnb.scenarios": "colgen.risk_pooling.paper.scenarios",
    "bnb.suppliers": "bnb.two_echelon.suppliers",
    "colgen.benders_cuts": "colgen.transport.benders_cuts",
    "colgen.benders_master": "colgen.transport.benders_master",
    "colgen.column_generation": "colgen.risk_pooling.column_generation",
    "colgen.echelon_ascent": "colgen.two_echelon.ascent",
    "colgen.echelon_relaxation": "colgen.two_echelon.relaxation",
    "colgen.first_duals": "colgen.risk_pooling.paper.first_duals",
    "colgen.lagrangian": "colgen.risk_pooling.lagrangian",
    "colgen.part": "colgen.risk_pooling.paper.node",
    "colgen.patterns": "colgen.covering.patterns",
    "colgen.restrictions": "colgen.risk_pooling.paper.restrictions",
    "colgen.site_kernels": "colgen.risk_pooling.paper.site_kernels",
    "colgen.site_pricing": "colgen.risk_pooling.paper.site_pricing",
    "colgen.volume": "colgen.relaxation.volume",
    "comparison.inside": "comparison.timed_run",
    "engines.executors": "engines.parallel.executors",
    "engines.jit": "engines.compiling.jit",
    "engines.parcels": "engines.parallel.pickling",
    "engines.threads": "engines.parallel.threads",
    "engines.workers": "engines.parallel.workers",
    "files.facility_location": "files.benchmarks.single_files",
    "files.geojson": "files.output.geojson",
    "files.results": "files.output.results",
    "forcing": "studies.what_if",
    "heuristics.risk_pooling.local_search": "heuristics.risk_pooling.paper.local_search",
    "heuristics.risk_pooling.moves": "heuristics.risk_pooling.paper.moves",
    "heuristics.risk_pooling.network": "heuristics.risk_pooling.paper.network",
    "what_if": "studies.sweeps",
    "bnb.covering:CoveringSearch": "bnb.covering.search:CoveringSearch",
    "cli.solving:sweep": "cli.studies:sweep",
    "colgen.columns:ColumnSource": "colgen.risk_pooling.paper.columns:ColumnSource",
    "colgen.covering.patterns:Cover": ":CoveringNode",
    "colgen.generation:Generation": "colgen.risk_pooling.paper.generation:Generation",
    "colgen.generation:MasterSolver": "colgen.risk_pooling.settings:MasterSolver",
    "colgen.risk_pooling.lagrangian:Relaxation": "colgen.risk_pooling.paper.relaxation:Relaxation",
    "colgen.risk_pooling.paper.node:Part": ":Node",
    "colgen.risk_pooling.paper.site_kernels:tally": ":add_up_bound",
    "colgen.two_echelon.ascent:Ladder": ":Lagrangian",
    "colgen.two_echelon.relaxation:Room": ":Workspace",
    "colgen.two_echelon.relaxation:Tallies": ":PrimalSums",
    "comparison.records:write_comparison": "files.output.comparisons:write_comparison",
    "files.designs:lanes": "files.lanes.design:read_design",
    "files.designs:risk_pooling": "files.risk_pooling.design:read_design",
    "files.designs:transport": "files.transport.design:read_design",
    "files.designs:two_echelon": "files.two_echelon.design:read_design",
    "files.folder:TABLE_FILES": "files.catalogue:TABLE_FILES",
    "files.folder:table_files": "files.catalogue:table_files",
    "files.output.results:REPORT": "models.result_tables:REPORT",
    "heuristics.risk_pooling.paper.moves:Plan": ":WorkingDesign",
    "operations.lanes.operator:Course": "operations.lanes.products:ProductOutcome",
    "operations.lanes.operator:LEAST_PENALTY": "operations.lanes.products:LEAST_PENALTY",
    "operations.lanes.operator:SLICE_WORK": "operations.lanes.products:SLICE_WORK",
    "operations.lanes.rolling:Trace": ":Trajectory",
    "operations.transport.days:Rests": ":Remainders",
    "operations.transport.savings:Plan": ":Tours",
    "operations.two_echelon.feeds:tally": "operations.two_echelon.network:sum_loads",
    "operations.two_echelon.network:Plan": ":NetworkDesign",
    "plot.charts:sweep": "plot.sweeps:sweep",
    "report.contents:caveats": "report.cautions:caveats",
    "studies.sweeps:against": "studies.today:against",
    "bnb.tree:Tree.hopeless": "prunable",
    "bnb.two_echelon.suppliers:SetProof.climb": "ascend",
    "cli.options:Limits.tell_written": "print_written",
    "colgen.risk_pooling.paper.node:Node.set_aside": "excluded",
    "colgen.risk_pooling.paper.site_kernels:Prices.shelf": "buffer",
    "colgen.two_echelon.relaxation:PrimalSums.stances": "modes",
    "colgen.two_echelon.relaxation:Region.stances": "modes",
    "heuristics.risk_pooling.paper.local_search:LocalSearch.wander": "perturb",
    "operations.lanes.operator:Outcome.courses": "products",
    "operations.lanes.products:ProductOutcome.trace": "trajectory",
    "operations.transport.sample:Sample.rests": "remainders",
    "colgen.risk_pooling.paper.scenarios:solve_apart(part)": "node",
    "colgen.risk_pooling.paper.site_kernels:price_sites(shelf)": "buffer",
    "colgen.two_echelon.relaxation:relax(room)": "work",
    "engines.parallel.pickling:perform(parcel)": "pickled",
    "operations.lanes.rolling:carry_out(trace)": "trajectory",
    "operations.lanes.rolling:frame(trace)": "trajectory",
    "operations.lanes.rolling:plan_day(trace)": "trajectory",
    "operations.lanes.rolling:roll(trace)": "trajectory",
    "operations.transport.days:day_routes(rests)": "remainders",
    "operations.transport.days:gather(rests)": "remainders",
    "operations.transport.days:route_days(rests)": "remainders",
    "bnb.two_echelon.suppliers:SetProof.__init__(ladders)": "lagrangians",
    "colgen.risk_pooling.paper.generation:Generation.solve(part)": "node",
    "colgen.risk_pooling.paper.generation:Generation.solve_integer(part)": "node",
    "colgen.risk_pooling.paper.generation:Generation.unboxed(part)": "node",
    "colgen.risk_pooling.paper.node:Node.__init__(set_aside)": "excluded",
    "colgen.risk_pooling.paper.relaxation:Relaxation.ascend(part)": "node",
    "colgen.risk_pooling.paper.relaxation:Relaxation.fix(part)": "node",
    "colgen.risk_pooling.paper.relaxation:Relaxation.price(part)": "node",
    "colgen.risk_pooling.paper.relaxation:Relaxation.settled(part)": "node",
    "colgen.risk_pooling.paper.site_kernels:Prices.__new__(shelf)": "buffer",
    "colgen.two_echelon.relaxation:PrimalSums.__new__(stances)": "modes",
    "colgen.two_echelon.relaxation:Region.__new__(stances)": "modes",
    "engines.parallel.workers:Worker.call(parcel)": "pickled",
    "operations.lanes.matrix:GeneralDays.__init__(trace)": "trajectory",
    "operations.lanes.matrix:Matrix.carry_out(trace)": "trajectory",
    "operations.lanes.operator:Outcome.__init__(courses)": "products",
    "operations.lanes.products:ProductOutcome.__new__(trace)": "trajectory",
}
"""Under `netdesign`: modules; then, by the module as it is called now, names, members and arguments."""

_PREFIX = "netdesign."
_WITH_ALIASES = {old.partition(":")[0] for old in MOVED if ":" in old}


def _alias_member(kind: type, old: str, new: str) -> None:
    member = getattr(kind, new, None)
    if not isinstance(member, FunctionType):
        return setattr(kind, old, property(attrgetter(new)))

    def on_subclass(subclass: Any, /, **named: Any) -> None:
        super(kind, subclass).__init_subclass__(**named)  # type: ignore[arg-type]
        if old in vars(subclass):
            setattr(subclass, new, vars(subclass)[old])

    setattr(kind, old, member)
    return setattr(kind, "__init_subclass__", classmethod(on_subclass))


def _alias_argument(owner: Any, name: str, old: str, new: str) -> None:
    function = getattr(owner, name)
    # Other kernels call a kernel, so it must stay one.
    is_kernel = hasattr(function, "py_func")
    call = type(function).__call__ if is_kernel else function

    @wraps(call)
    def translated(*arguments: Any, **named: Any) -> Any:
        return call(*arguments, **{new if key == old else key: value for key, value in named.items()})

    if is_kernel:
        function.__class__ = type(type(function).__name__, (type(function),), {"__call__": translated})
    else:
        setattr(owner, name, translated)


def _with_aliases(execute: Callable[[ModuleType], None], module: ModuleType) -> None:
    execute(module)
    own = module.__name__.removeprefix(_PREFIX)
    names = {old.partition(":")[2]: new for old, new in MOVED.items() if old.startswith(f"{own}:")}
    for old in [name for name in names if not name.isidentifier()]:
        path, _, argument = old.rstrip(")").partition("(")
        kind, _, member = path.rpartition(".")
        owner = getattr(module, kind) if kind else module
        if argument:
            _alias_argument(owner, member, argument, names.pop(old))
        else:
            _alias_member(getattr(module, kind), member, names.pop(old))

    def released(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        return pkgutil.resolve_name(_PREFIX + own * names[name].startswith(":") + names[name])

    vars(module)["__getattr__"] = released


class _Finder:
    """Gives an old path the new module, and a module its old names."""

    def find_spec(self, name: str, path: Sequence[str] | None, _target: object = None) -> ModuleSpec | None:
        own = name.removeprefix(_PREFIX) if name.startswith(_PREFIX) else ""
        if own in MOVED:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        spec: Any = PathFinder.find_spec(name, path) if own in _WITH_ALIASES else None
        if spec is not None:
            spec.loader.exec_module = partial(_with_aliases, spec.loader.exec_module)
        return spec  # type: ignore[no-any-return]

    def create_module(self, _spec: ModuleSpec) -> None:
        """Python's own will do, as it is replaced at once."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_PREFIX + MOVED[module.__name__.removeprefix(_PREFIX)])


def install() -> None:
    sys.meta_path.insert(0, _Finder())
