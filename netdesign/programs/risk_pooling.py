"""The compact model of risk pooling with linear costs, with names and in the user's units."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np
from scipy import sparse

from netdesign.bnb.risk_pooling.compact import BYTES_PER_VARIABLE, CompactModel
from netdesign.bnb.risk_pooling.compact_program import Block, Formulation
from netdesign.colgen.risk_pooling.final_master import demand_ids
from netdesign.engines.export import NamedProgram, label, not_linear
from netdesign.engines.recorder import Recorder
from netdesign.engines.run import Run
from netdesign.models.arrays import require_memory
from netdesign.models.cost_functions import Power, linear_rate
from netdesign.models.risk_pooling import RiskPoolingProblem

BYTES_PER_LANE = BYTES_PER_VARIABLE // 2
"""For its names, and its lines in the file."""


def _with_rates(problem: RiskPoolingProblem) -> RiskPoolingProblem:
    """A straight line may have been given as any kind of cost function."""
    rates = {}
    for name, amounts in (("throughput_cost", problem.mean), ("variance_cost", problem.variance)):
        if (rate := linear_rate(getattr(problem, name), amounts)) is None:
            raise not_linear(name, "a result of 'column-generation' has a master, which is linear")
        rates[name] = Power(rate, 1)
    return problem.altered(**rates)


def _names(blocks: list[Block], demands: list[tuple[str, ...]]) -> Iterator[str]:
    for kind, ids, members, _ in blocks:
        if members is None:
            yield label(kind, *ids)
        else:
            yield from (label(kind, *ids, *demands[k]) for k in members.tolist())


def compact_program(given: RiskPoolingProblem) -> NamedProgram:
    problem = _with_rates(given)
    CompactModel().check_features(problem)
    allowed = problem.allowed_lanes()
    lanes = int(allowed.sum()) * (1 if problem.shared_assignment else problem.shape[0] // len(allowed))
    require_memory(
        BYTES_PER_LANE * lanes, f"the compact model of {problem.describe()}", "export a part of it"
    )
    formulation, recorder, demands = Formulation(problem), Recorder(), demand_ids(problem)
    formulation.build(cast(Any, recorder), 1.0, (), Run(problem))
    rows, columns = (list(_names(blocks, demands)) for blocks in (formulation.rows, formulation.columns))
    scales = np.concatenate([np.full(block.size, block.scale) for block in formulation.rows])
    arrays = recorder.arrays()
    arrays |= {"rhs": arrays["rhs"] / scales, "matrix": sparse.diags_array(1 / scales) @ arrays["matrix"]}
    kinds = ("open", "assign") if problem.single_sourcing else ("open",)
    whole = np.concatenate([np.full(block.size, block.kind in kinds) for block in formulation.columns])
    return NamedProgram(title=problem.describe(), rows=rows, columns=columns, whole=whole, **arrays)
