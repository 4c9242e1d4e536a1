"""Distribution network design under uncertain demand, with proven optimality gaps.

Names load on first use, so that importing the package, or asking the command line for help, does
not wait for the compiler and the engines.
"""

import re
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

# Python run from a checkout finds this folder before any installed copy. Its subpackages lie beside it.
if (_checkout := Path(__file__).parents[1]).joinpath("colgen", "master.py").exists():
    __path__.append(str(_checkout))

import_module("netdesign.engines.parallel.forking").guard_forks()
import_module("netdesign.moved").install()

if TYPE_CHECKING:
    from netdesign import plot as plot
    from netdesign.api import evaluate as evaluate
    from netdesign.api import solve as solve
    from netdesign.bnb.covering.search import CoveringSearch as CoveringSearch
    from netdesign.bnb.lanes.links import LinkBranchAndBound as LinkBranchAndBound
    from netdesign.bnb.risk_pooling.branch_and_price import BranchAndPrice as BranchAndPrice
    from netdesign.bnb.risk_pooling.compact import CompactModel as CompactModel
    from netdesign.bnb.supply_network.automatic import NetworkSolver as NetworkSolver
    from netdesign.bnb.supply_network.compact import CompactNetwork as CompactNetwork
    from netdesign.bnb.supply_network.decomposition import NetworkDecomposition as NetworkDecomposition
    from netdesign.bnb.transport.flow_model import FlowModel as FlowModel
    from netdesign.bnb.transport.route_model import RouteModel as RouteModel
    from netdesign.bnb.two_echelon.centres import CentreSearch as CentreSearch
    from netdesign.colgen.risk_pooling.column_generation import ColumnGeneration as ColumnGeneration
    from netdesign.colgen.risk_pooling.lagrangian import LagrangianRelaxation as LagrangianRelaxation
    from netdesign.colgen.stabilisation import Smoothing as Smoothing
    from netdesign.comparison.harness import compare as compare
    from netdesign.comparison.records import read_comparison as read_comparison
    from netdesign.comparison.suites import Suite as Suite
    from netdesign.comparison.suites import suite as suite
    from netdesign.comparison.table import Comparison as Comparison
    from netdesign.comparison.trial import Trial as Trial
    from netdesign.engines.run import Run as Run
    from netdesign.engines.solver import Solver as Solver
    from netdesign.files.checking import Check as Check
    from netdesign.files.checking import check as check
    from netdesign.files.designs import read_design as read_design
    from netdesign.files.output.comparisons import write_comparison as write_comparison
    from netdesign.files.output.geojson import geojson as geojson
    from netdesign.files.output.results import read_result as read_result
    from netdesign.files.output.results import write_result as write_result
    from netdesign.files.output.studies import write_answers as write_answers
    from netdesign.files.output.studies import write_sweep as write_sweep
    from netdesign.files.problems import read as read
    from netdesign.files.problems import write as write
    from netdesign.heuristics.lanes.adding import LinkAdding as LinkAdding
    from netdesign.heuristics.lanes.dropping import LinkDropping as LinkDropping
    from netdesign.heuristics.lanes.search import LinkSearch as LinkSearch
    from netdesign.heuristics.transport.tabu import TabuSearch as TabuSearch
    from netdesign.heuristics.two_echelon.genetic import GeneticAlgorithm as GeneticAlgorithm
    from netdesign.models import generate as generate
    from netdesign.models import scenarios as scenarios
    from netdesign.models.cost_functions import Concave as Concave
    from netdesign.models.cost_functions import PiecewiseLinear as PiecewiseLinear
    from netdesign.models.cost_functions import Power as Power
    from netdesign.models.cost_functions import Sqrt as Sqrt
    from netdesign.models.covering import CoveringDesign as CoveringDesign
    from netdesign.models.covering import CoveringProblem as CoveringProblem
    from netdesign.models.covering import Pattern as Pattern
    from netdesign.models.covering import Pick as Pick
    from netdesign.models.covering import Prices as Prices
    from netdesign.models.covering_pricing import Priced as Priced
    from netdesign.models.covering_seams import Branch as Branch
    from netdesign.models.covering_seams import BranchingRule as BranchingRule
    from netdesign.models.covering_seams import Constraint as Constraint
    from netdesign.models.covering_seams import NodeSolution as NodeSolution
    from netdesign.models.covering_seams import PrimalHeuristic as PrimalHeuristic
    from netdesign.models.covering_seams import Separator as Separator
    from netdesign.models.covering_seams import Stabilisation as Stabilisation
    from netdesign.models.errors import EngineError as EngineError
    from netdesign.models.errors import InputError as InputError
    from netdesign.models.errors import TooLargeError as TooLargeError
    from netdesign.models.estimate import Breach as Breach
    from netdesign.models.estimate import Estimate as Estimate
    from netdesign.models.estimate import Interval as Interval
    from netdesign.models.lanes import BalanceWarning as BalanceWarning
    from netdesign.models.lanes import FrontierPoint as FrontierPoint
    from netdesign.models.lanes import LaneDesign as LaneDesign
    from netdesign.models.lanes import LaneProblem as LaneProblem
    from netdesign.models.lanes.series import resample as resample
    from netdesign.models.linear_solution import LinearSolution as LinearSolution
    from netdesign.models.protocols import Evaluation as Evaluation
    from netdesign.models.result import Progress as Progress
    from netdesign.models.result import Result as Result
    from netdesign.models.risk import CVaR as CVaR
    from netdesign.models.risk_pooling import RiskPoolingDesign as RiskPoolingDesign
    from netdesign.models.risk_pooling import RiskPoolingProblem as RiskPoolingProblem
    from netdesign.models.risk_pooling.lane_tables import PlaneDistances as PlaneDistances
    from netdesign.models.supply_network import SupplyNetworkDesign as SupplyNetworkDesign
    from netdesign.models.supply_network import SupplyNetworkProblem as SupplyNetworkProblem
    from netdesign.models.transport import DepotDesign as DepotDesign
    from netdesign.models.transport import Empirical as Empirical
    from netdesign.models.transport import LocationTransportProblem as LocationTransportProblem
    from netdesign.models.transport import LogNormal as LogNormal
    from netdesign.models.transport import LtlRates as LtlRates
    from netdesign.models.transport import OrderProcess as OrderProcess
    from netdesign.models.transport import Tariff as Tariff
    from netdesign.models.transport import Triangular as Triangular
    from netdesign.models.two_echelon import Alternative as Alternative
    from netdesign.models.two_echelon import Freight as Freight
    from netdesign.models.two_echelon import TwoEchelonDesign as TwoEchelonDesign
    from netdesign.models.two_echelon import TwoEchelonProblem as TwoEchelonProblem
    from netdesign.operations.lanes.simulation import Simulation as Simulation
    from netdesign.operations.lanes.simulation import Simulator as Simulator
    from netdesign.operations.lanes.simulation import UnsolvedDayWarning as UnsolvedDayWarning
    from netdesign.operations.lanes.simulation import simulate as simulate
    from netdesign.operations.two_echelon.replenishment import Replenishment as Replenishment
    from netdesign.operations.two_echelon.replenishment import replenish as replenish
    from netdesign.pricing import Enumeration as Enumeration
    from netdesign.pricing import KnapsackSearch as KnapsackSearch
    from netdesign.pricing import LineSweep as LineSweep
    from netdesign.pricing import MinimumNormPoint as MinimumNormPoint
    from netdesign.pricing import Pricer as Pricer
    from netdesign.pricing import RatioSort as RatioSort
    from netdesign.pricing import SlopeSearch as SlopeSearch
    from netdesign.pricing import Subset as Subset
    from netdesign.programs import export as export
    from netdesign.report import write_report as write_report
    from netdesign.saa import robustness as robustness
    from netdesign.saa.approximation import SampleAverageApproximation as SampleAverageApproximation
    from netdesign.saa.own_problem import SampledProblem as SampledProblem
    from netdesign.studies.bands import with_bands as with_bands
    from netdesign.studies.foresight import Foresight as Foresight
    from netdesign.studies.foresight import foresight as foresight
    from netdesign.studies.sweeps import Sweep as Sweep
    from netdesign.studies.sweeps import sweep as sweep
    from netdesign.studies.today import against as against
    from netdesign.studies.what_if import Answer as Answer
    from netdesign.studies.what_if import what_if_lost as what_if_lost
    from netdesign.studies.what_if import why_not as why_not


@cache
def _homes() -> dict[str, str]:
    """The module of each public name, from the one list of them above."""
    found = re.findall(r"from (netdesign\S*) import \(?\s*(\w+) as \2", Path(__file__).read_text("utf-8"))
    return {name: module for module, name in found}


__all__ = list(_homes())


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("netdesign.models.version").VERSION
    if name not in __all__:
        raise AttributeError(f"module 'netdesign' has no attribute {name!r}")
    # Classes and functions are attributes of their modules, while modules must be imported.
    if name in ("generate", "plot", "robustness", "scenarios"):
        return import_module(f"{_homes()[name]}.{name}")
    return getattr(import_module(_homes()[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
