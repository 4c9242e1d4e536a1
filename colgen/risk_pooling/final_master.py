"""The root's last master, as a result keeps it for `export`."""

from dataclasses import dataclass
from itertools import product
from typing import Any, cast

import numpy as np

from netdesign.colgen.columns import Costed
from netdesign.colgen.master import TYPICAL_DUAL, Layout, Master
from netdesign.engines.export import NamedProgram, label
from netdesign.engines.recorder import Recorder
from netdesign.models.protocols import CLOSED
from netdesign.models.risk_pooling import RiskPoolingProblem


@dataclass(frozen=True, eq=False)
class FinalMaster:
    """Without its box. Sites that the bound has decided stay so."""

    layout: Layout
    columns: Costed
    rows: list[str]
    """The names of the layout's rows."""
    site_ids: tuple[str, ...]
    scenario_ids: tuple[str, ...]
    whole_columns: bool = True

    def program(self) -> NamedProgram:
        recorder, layout = Recorder(), self.layout
        Master(cast(Any, recorder), layout, boxed=False).add(self.columns)
        arrays, per_site = recorder.arrays(), layout.exact.shape[1]
        arrays["cost"] *= layout.typical_dual / TYPICAL_DUAL
        sites = [self.site_ids[j] for j in np.flatnonzero(layout.state != CLOSED)]
        blocks = [(scenario,) for scenario in self.scenario_ids] if per_site > 1 else [()]
        sets = [label("set", self.site_ids[c.site], *blocks[c.block % per_site]) for c in self.columns]
        return NamedProgram(
            title="",
            rows=[*self.rows, *(label("link", site, *block) for site, block in product(sites, blocks))],
            columns=[*(label("open", site) for site in sites), *sets],
            whole=(np.arange(len(sites) + len(sets)) < len(sites)) | self.whole_columns,
            **arrays,
        )


def demand_ids(problem: RiskPoolingProblem) -> list[tuple[str, ...]]:
    """Each row's customer, and its scenario where those are served apart."""
    if problem.shared_assignment or problem.shape[0] == 1:
        return [(customer,) for customer in problem.customer_ids]
    return [
        (customer, scenario) for scenario, customer in product(problem.scenario_ids, problem.customer_ids)
    ]
