"""The constraints in force in words, and how a design stands to each."""

from collections.abc import Mapping

import numpy as np

from netdesign.models.arrays import Floats
from netdesign.models.conditions import between
from netdesign.models.protocols import Table, counted, span
from netdesign.models.risk_pooling.counts import Counts
from netdesign.models.risk_pooling.data import RiskPoolingData
from netdesign.models.risk_pooling.design import UNSERVED, RiskPoolingDesign
from netdesign.models.wording import priced


def limits(problem: RiskPoolingData) -> dict[str, str]:
    """What each constraint asks, by its name."""
    found = {}
    if capped := int(np.isfinite(problem.capacity).any(axis=0).sum()):
        found["capacity"] = f"{span(problem.capacity)}, at {counted(site=capped)}"
    if problem.min_open or problem.max_open is not None:
        found["open sites"] = between(problem.min_open, problem.max_open)
    found |= {f"open in {name}": between(*pair) for name, pair in problem.group_limits.items()}
    if not problem.single_sourcing:
        found["split demand"] = "allowed"
    if np.isfinite(problem.unserved_cost).any():
        found["unserved demand"] = (
            f"allowed at {priced(span(problem.unserved_cost), problem.annotations.currency)} a unit"
        )
    if problem.covers is not None:
        found["coverage"] = f"at least {100 * problem.coverage:g}%" if problem.coverage else "no minimum"
    return found


def compliance(
    problem: RiskPoolingData, design: RiskPoolingDesign, use: Floats, measures: Mapping[str, float | None]
) -> Table:
    """A row for each of `limits`. `use` is the (P, J) share of each capacity that the design takes."""
    totals, (p, j, i, _) = Counts.of(problem).totals(design.open), design.links()
    fullest, served, n = problem.site_ids[use.max(axis=0).argmax()], j != UNSERVED, problem.shape[2]
    [fullest] = problem.annotations.labels("site", [fullest])
    split = np.unique(np.flatnonzero(np.bincount((p * n + i)[served]) > 1) % n)
    short = np.unique(i[~served & (problem.mean[p, i] > 0)])
    reached = {f"open in {name}": f"{totals[k]:,}" for k, name in enumerate(problem.group_limits)} | {
        "capacity": f"{use.max():.1%} used at the fullest, {fullest}" if use.any() else "none used",
        "open sites": f"{totals[-1]:,}",
        "split demand": counted(customer=len(split)),
        "unserved demand": f"{measures.get('unserved_share') or 0:.2%}, at {counted(customer=len(short))}",
        "coverage": f"{measures.get('covered_share') or 0:.2%}",
    }
    asked = limits(problem)
    return {"constraint": list(asked), "limit": list(asked.values()), "design": [reached[n] for n in asked]}
