"""Writing a lane problem as a folder."""

from pathlib import Path
from typing import Any

import numpy as np

from netdesign.files.lanes.reader import KINDS, SCALARS, VARYING
from netdesign.files.writing import check_ids, id_columns, place_columns, write_folder
from netdesign.models.lanes import LaneProblem
from netdesign.models.protocols import Table


def write(problem: LaneProblem, path: Path) -> None:
    nodes, products, days = problem.node_ids, problem.product_ids, problem.day_ids
    check_ids(*nodes, *products, *days)
    kinds, allowed = np.repeat(KINDS, problem.counts), np.isfinite(problem.link_cost)
    tables: dict[str, Table] = {
        "nodes": {"id": nodes, "kind": kinds.tolist(), **place_columns(problem.coordinates)},
        "links": id_columns(allowed, **{"from": nodes, "to": nodes})
        | {"cost": problem.link_cost[allowed].tolist()},
        "products": {"id": products},
        "days": {"id": days},
    }
    for name, kind in (("supply", "supplier"), ("demand", "consumer")):
        amounts = getattr(problem, name)
        listed = amounts > 0
        # A table needs a row, even when nothing moves.
        listed.flat[0] |= not listed.any()
        ids = [nodes[k] for k in np.flatnonzero(kinds == kind)]
        tables[name] = id_columns(listed, day=days, product=products, node=ids) | {
            "amount": amounts[listed].tolist()
        }

    settings: dict[str, Any] = {name: getattr(problem, name) for name in SCALARS}
    if problem.day_method == "mip":
        # The first release can then read the folder too.
        del settings["day_method"]
    for name, kind in VARYING.items():
        values = np.atleast_2d(getattr(problem, name))
        cells = np.full((len(values), len(nodes)), "", object)
        cells[:, kinds == kind] = values
        by_product, by_node = (values != values[:1]).any(), (values != values[:, :1]).any()
        if by_product and by_node:
            keys = id_columns(np.ones(cells.shape), product=products, node=nodes)
            tables.setdefault("node_products", keys)[name] = cells.ravel().tolist()
        elif by_product:
            tables["products"][name] = values[:, 0].tolist()
        elif by_node or (values < 0).any():
            tables["nodes"][name] = cells[0].tolist()
        elif values.size:
            settings[name] = values[0, 0].item()
    write_folder(path, problem.model, settings, tables, problem.annotations)
