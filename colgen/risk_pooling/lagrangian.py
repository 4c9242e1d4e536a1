"""The Lagrangian relaxation as a solver of its own."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from netdesign.colgen.risk_pooling.relaxation import PoolingRelaxation
from netdesign.colgen.risk_pooling.root import count_fixed, solve_root
from netdesign.colgen.risk_pooling.rounding import Rounding
from netdesign.colgen.risk_pooling.settings import PricingSolver
from netdesign.engines.backend import Backend
from netdesign.engines.run import Run
from netdesign.models.risk_pooling import RiskPoolingProblem
from netdesign.operations.risk_pooling.network import Network


@dataclass(frozen=True, kw_only=True)
class LagrangianRelaxation(PricingSolver):
    """Dual ascent with variable fixing and rounding. It solves no master, and does not branch.

    The bound approaches the set-covering LP's from below. Where that falls short of the gap asked
    for, the status is "feasible". The settings are those of `PricingSolver`.
    """

    name: ClassVar[str] = "lagrangian"

    def search(self, problem: RiskPoolingProblem, run: Run) -> None:
        relaxation, rng = PoolingRelaxation(Network(problem), self, run), np.random.default_rng(run.seed)
        # Only split demand under coverage or a shared assignment needs an engine, for its designs.
        rounding = Rounding(relaxation, self, rng, lambda: Backend("highs", run).program())
        root = solve_root(relaxation, rounding, self, ascend=True, patient=True)
        count_fixed(relaxation, root)
        rounding.dives(root)
        run.amend_record()
