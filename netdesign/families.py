"""The register of problem families and their solvers.

Entries name their code as "module:attribute" under `netdesign`, so that it loads only when used.
"""

import pkgutil
from dataclasses import dataclass
from typing import Any

from netdesign.engines.user_code import overrides
from netdesign.models.errors import InputError, unknown

PICTURES = ("map", "frontier")
SINGLE_FILES = "files.benchmarks.single_files:read_facility_location"
"""Reads a file that is neither a workbook nor in a folder."""

SAA = "saa.approximation:SampleAverageApproximation"


@dataclass(frozen=True)
class Family:
    solvers: dict[str, tuple[str, str]]
    """By name: what makes the solver from its settings, and a line about it. The first is the default."""
    files: str
    """The module with its `read` and `write`, and in `design` its `read_design` and `layers`."""
    tables: tuple[str, ...]
    """That they read. No other family has the first."""
    generator: str
    evaluator: str
    """A function of a problem, a design and any options, that returns an `Evaluation`."""
    plots: str
    """The module with the family's `network`, and the function `pictures` that draws those of a result."""
    tiny: dict[str, Any]
    """The generator's arguments for a problem that takes no time, and yet loads a solver's code."""
    sampled: bool = False
    """A solver's objective and bound are on a sample of its own, and `evaluate` draws another."""
    cost_is_the_aim: bool = True
    """Lanes seek few links, so a bound there holds only for the design's number of links."""
    problem: str = ""
    """Its class."""
    results: tuple[str, ...] = ()
    """The tables of a result, besides its costs."""
    pictures: tuple[str, ...] = PICTURES[:1]
    scene: str = ""
    """A function of a problem and a result, that returns what the report's map draws."""
    sections: str = "report.contents:Sections"
    """The class that words the report on a result."""
    design_tables: tuple[str, ...] = ()
    """If its `read_design` takes several tables: their names in a workbook or a folder."""
    forcible: str = ""
    """The problem's ids for its `forced_open` and `forced_closed`, if it has those."""
    recogniser: str = ""
    """A function of an opened folder that names no model, that says why it is of this family, if it is."""
    benchmarks: str = ""
    """The module with the `LAYOUTS` of its public sets, and the functions `fits` and `read`."""
    program: str = ""
    """A function of a problem and any options, that returns its compact model as a `NamedProgram`."""
    no_program: str = ""
    """Or why it has none."""


FAMILIES = {
    "risk-pooling": Family(
        solvers={
            "branch-and-price": (
                "bnb.risk_pooling.branch_and_price:BranchAndPrice",
                "searches until the gap is proven",
            ),
            "column-generation": (
                "colgen.risk_pooling.column_generation:ColumnGeneration",
                "the LP bound, its duals, and a design",
            ),
            "paper": (
                "colgen.risk_pooling.column_generation:ColumnGeneration.paper",
                "column generation as Shu and Sun published it",
            ),
            "lagrangian": (
                "colgen.risk_pooling.lagrangian:LagrangianRelaxation",
                "a bound and a design with no LP engine",
            ),
            "compact": (
                "bnb.risk_pooling.compact:CompactModel",
                "the conic formulation in SCIP or Gurobi, for comparison",
            ),
            "saa": (SAA, "solves samples of the scenarios, where those are too many"),
        },
        files="files.risk_pooling",
        tables=(
            "sites",
            "customers",
            "scenarios",
            "lanes",
            "orders",
            "site_scenarios",
            "throughput_curve",
            "variance_curve",
            "groups",
            "covers",
            "sizes",
            "size_costs",
            "size_capacities",
        ),
        problem="models.risk_pooling:RiskPoolingProblem",
        results=(
            "assignments",
            "open_sites",
            "flows",
            "stocks",
            "service",
            "site_loads",
            "scenario_costs",
            "distance_bands",
        ),
        scene="report.scenes:risk_pooling",
        benchmarks="files.benchmarks.risk_pooling.facility_location",
        forcible="site_ids",
        generator="models.generate:risk_pooling",
        evaluator="models.risk_pooling:RiskPoolingProblem.evaluate",
        plots="plot.risk_pooling",
        program="programs.risk_pooling:compact_program",
        tiny={"customers": 12, "scenarios": 2},
    ),
    "lanes": Family(
        solvers={
            "link-search": ("heuristics.lanes.search:LinkSearch", "dropping, then moves near the knee"),
            "link-dropping": ("heuristics.lanes.dropping:LinkDropping", "drops the least used links"),
            "link-adding": (
                "heuristics.lanes.adding:LinkAdding",
                "adds links at random, the helpful ones first",
            ),
            "link-branch-and-bound": (
                "bnb.lanes.links:LinkBranchAndBound",
                "the exact frontier of a small network",
            ),
        },
        files="files.lanes",
        tables=("nodes", "supply", "demand", "links", "products", "days", "node_products"),
        problem="models.lanes:LaneProblem",
        results=("chosen_links", "flows", "stocks", "frontier"),
        generator="models.generate:lanes",
        evaluator="operations.lanes.simulation:simulate",
        plots="plot.lanes",
        no_program="a topology's cost comes from simulating a rolling horizon, with a new program each day",
        scene="report.scenes:lanes",
        tiny={"suppliers": 2, "warehouses": 1, "consumers": 2, "products": 2, "days": 4},
        pictures=PICTURES,
        cost_is_the_aim=False,
    ),
    "location-transport": Family(
        solvers={
            "saa": (SAA, "solves several samples, and judges the best design on fresh scenarios"),
            "route-model": (
                "bnb.transport.route_model:RouteModel",
                "M1 and M2: proves the gap on one sample",
            ),
            "tabu": ("heuristics.transport.tabu:TabuSearch", "M1-H: a heuristic on one sample"),
            "flow-model": (
                "bnb.transport.flow_model:FlowModel",
                "M3 and M4: fitted unit costs in place of routes",
            ),
        },
        files="files.transport",
        tables=("depots", "points", "orders", "trucks", "ltl_rates", "miles"),
        problem="models.transport:LocationTransportProblem",
        results=("assignments", "open_depots", "flows"),
        generator="models.generate:location_transport",
        evaluator="operations.transport.evaluation:evaluate",
        plots="plot.transport",
        program="programs.transport:compact_program",
        scene="report.scenes:transport",
        tiny={},
        sampled=True,
    ),
    "two-echelon": Family(
        solvers={
            "centre-search": (
                "bnb.two_echelon.centres:CentreSearch",
                "branches on centres, and proves its gap",
            ),
            "genetic": ("heuristics.two_echelon.genetic:GeneticAlgorithm", "Bolkart's genetic algorithm"),
        },
        files="files.two_echelon",
        tables=(
            "locations",
            "products",
            "customers",
            "demand",
            "location_products",
            "deliveries",
            "transfers",
        ),
        problem="models.two_echelon:TwoEchelonProblem",
        results=("centres", "flows", "suppliers", "stocks", "alternatives"),
        generator="models.generate:two_echelon",
        evaluator="models.two_echelon:TwoEchelonProblem.evaluate",
        plots="plot.two_echelon",
        no_program="its safety stock is a square root of pooled variances, and its orders have minimum sizes",
        scene="report.scenes:two_echelon",
        forcible="location_ids",
        tiny={},
    ),
    "supply-network": Family(
        solvers={
            "auto": ("bnb.supply_network.automatic:NetworkSolver", "picks the faster of the next two"),
            "compact": ("bnb.supply_network.compact:CompactNetwork", "the strong MIP, in HiGHS or Gurobi"),
            "decomposition": (
                "bnb.supply_network.decomposition:NetworkDecomposition",
                "Lagrangian branch-and-bound, for large networks",
            ),
            "saa": (SAA, "solves samples of the scenarios, where those are too many"),
        },
        files="files.supply_network",
        tables=(
            "handling",
            "sites",
            "supply",
            "demand",
            "lanes",
            "transfers",
            "sizes",
            "products",
            "customers",
            *("scenarios", "groups", "site_scenarios", "throughput_curve", "variance_curve"),
            *(
                "plants",
                "suppliers",
                "warehouses",
                "nodes",
                "orders",
                "inbound",
                "outbound",
                "freight",
                "rates",
            ),
        ),
        recogniser="files.supply_network.recognition:recognise",
        problem="models.supply_network:SupplyNetworkProblem",
        results=(
            "open_sites",
            "deliveries",
            "transfers",
            "production",
            "site_loads",
            "product_loads",
            "tier_flows",
            "cost_to_serve",
            "service",
            "scenario_costs",
            "period_costs",
            "distance_bands",
        ),
        benchmarks="files.benchmarks.supply_network.two_stage",
        generator="models.generate:supply_network",
        evaluator="models.supply_network:SupplyNetworkProblem.evaluate",
        plots="plot.supply_network",
        program="programs.supply_network:compact_program",
        scene="report.supply_network.scene:scene",
        design_tables=("open_sites", "deliveries", "transfers"),
        sections="report.supply_network.sections:SupplySections",
        forcible="site_ids",
        tiny={"plants": 2, "sites": 12, "customers": 12, "products": 2},
    ),
}


COVERING = {
    "covering-search": ("bnb.covering.search:CoveringSearch", "branch-and-price with your own pricing")
}
"""The solvers of a `CoveringProblem`. It holds a function, so it has no files, plots or command line."""


def load(name: str) -> Any:
    return pkgutil.resolve_name(f"netdesign.{name}")


def family_of(problem: object) -> Family:
    if (family := FAMILIES.get(getattr(problem, "model", ""))) is None:
        if hasattr(problem, "model"):
            raise InputError(f"this takes a problem of {' or '.join(FAMILIES)}, not of {problem.model}")
        raise InputError(f"expected a problem, not {type(problem).__name__}; netdesign.read(path) reads one")
    return family


def solver_named(problem: object, name: str | None) -> Any:
    """What makes a solver, by its name or its class's. The family's default if there is no name."""
    if name == "saa" and getattr(problem, "model", "") not in FAMILIES and not isinstance(problem, str):
        return load(SAA)
    offered = COVERING if getattr(problem, "model", "") == "covering" else family_of(problem).solvers
    for key, (maker, _) in offered.items():
        if name in (None, key, maker.partition(":")[2]):
            return load(maker)
    if others := [model for model, family in FAMILIES.items() if name in family.solvers]:
        raise InputError(f"{name} solves {' and '.join(others)} problems; choose from {', '.join(offered)}")
    raise InputError(unknown("solver", name, offered))


def evaluator_of(problem: Any) -> Any:
    listed = getattr(problem, "model", "") in FAMILIES
    if overrides(problem, "evaluate") or (not listed and hasattr(problem, "evaluate")):
        return type(problem).evaluate
    return load(family_of(problem).evaluator)
