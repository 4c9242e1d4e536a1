"""Writing a two-echelon problem as a folder."""

from pathlib import Path
from typing import Any

import numpy as np

from netdesign.files.two_echelon.reader import LANES, LIMITS, MARKS
from netdesign.files.two_echelon.tables import KINDS, NOUNS, TABLES, VARYING
from netdesign.files.writing import check_ids, id_columns, place_columns, write_folder
from netdesign.models.arrays import Bools
from netdesign.models.protocols import Table
from netdesign.models.two_echelon import TwoEchelonProblem


def _some(listed: Bools) -> Bools:
    """A table needs a row, even when there is nothing to say."""
    listed.flat[0] |= not listed.any()
    return listed


def _lanes(problem: TwoEchelonProblem) -> dict[str, Table]:
    """Every lane that a design could use."""
    (_, V, _), places = problem.shape, problem.location_ids
    centres = np.arange(V) >= problem.n_sources
    senders = centres | (np.arange(V) == problem.source[:, None])
    level = problem.is_central + 2 * problem.is_regional
    possible = (
        senders[:, :, None] & (problem.mean > 0)[:, None],
        senders[:, :, None] & (level[:, None] < level),
    )
    tables = {}
    for (name, (kind, origin, end)), used, ends in zip(
        LANES.items(), possible, (problem.customer_ids, places), strict=True
    ):
        cost, time = getattr(problem, f"{kind}_cost"), getattr(problem, f"{kind}_time")
        listed = _some(used & np.isfinite(cost))
        tables[name] = id_columns(listed, product=problem.product_ids, **{origin: places, end: ends})
        tables[name] |= {
            "cost": cost[listed].tolist(),
            "time": np.broadcast_to(time, cost.shape)[listed].tolist(),
        }
    return tables


def write(problem: TwoEchelonProblem, path: Path) -> None:
    """What the model never reads is left out: the entries for no demand, and lanes that no design can use."""
    ids = {axis: getattr(problem, f"{noun}_ids") for axis, noun in NOUNS.items()}
    check_ids(*ids["K"], *ids["V"], *ids["D"])
    rows: dict[str, Bools] = {axis: np.ones(len(names), np.bool_) for axis, names in ids.items()}
    rows |= {"KV": np.ones(problem.shape[:2], np.bool_), "KD": _some(problem.mean > 0)}
    tables: dict[str, Table] = {axis: {"id": names} for axis, names in ids.items()}
    tables |= {axes: id_columns(rows[axes], **{NOUNS[a]: ids[a] for a in axes}) for axes in ("KV", "KD")}
    tables["K"]["source"] = [ids["V"][j] for j in problem.source]
    tables["V"]["kind"] = [KINDS[level] for level in problem.is_central + 2 * problem.is_regional]
    tables["KD"]["mean"] = problem.mean[rows["KD"]].tolist()
    if problem.coordinates is not None:
        for axis, places in zip("VD", np.split(problem.coordinates, [len(ids["V"])]), strict=True):
            tables[axis] |= (
                dict(zip("xy", places.T.tolist(), strict=True)) if problem.planar else place_columns(places)
            )

    settings: dict[str, Any] = {
        n: v for n in ("penalty_per", *LIMITS) if (v := getattr(problem, n)) is not None
    }
    for name, axes in (VARYING | MARKS).items():
        if (values := getattr(problem, name, None)) is None or (name in MARKS and not values.any()):
            continue
        axes = axes[-values.ndim :]
        if len(cells := values[rows[axes]]) and name not in MARKS and (cells == cells[0]).all():
            settings[name] = cells[0].item()
        else:
            tables[axes][name] = cells.tolist()
    named = {TABLES[axes]: table for axes, table in tables.items() if axes != "KV" or len(table) > 2}
    write_folder(path, problem.model, settings, named | _lanes(problem), problem.annotations)
