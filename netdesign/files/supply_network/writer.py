"""Writing a supply network as a folder with a file for each of its tables."""

from pathlib import Path
from typing import Any

from netdesign.files.cost_functions import TERMS, write_parameter
from netdesign.files.scenarios import risk_settings
from netdesign.files.supply_network.parameters import LIMITS
from netdesign.files.writing import check_ids, write_folder
from netdesign.models.protocols import Table
from netdesign.models.supply_network import SupplyNetworkProblem
from netdesign.models.supply_network.tables import LAYOUTS


def _cell(value: Any) -> Any:
    return str(value).lower() if isinstance(value, bool) else "" if value is None or value != value else value


def write(problem: SupplyNetworkProblem, path: Path) -> None:
    tables: dict[str, Table] = {}
    for name in LAYOUTS:
        if (given := getattr(problem, name)) and len(next(iter(given.values()))):
            check_ids(*{text for cells in given.values() if cells.dtype == object for text in cells if text})
            tables[name.removeprefix("site_")] = {
                n: list(map(_cell, own.tolist())) for n, own in given.items()
            }
    settings = {name: value for name in ("single_sourcing", *LIMITS) if (value := getattr(problem, name))}
    settings |= {
        name: 0
        for name in LIMITS
        if getattr(problem, name) == 0 and name.startswith(("max", "bud", "coverage_"))
    }
    if problem.distance_unit:
        settings["distance_unit"] = problem.distance_unit
    if problem.group_limits:
        least, most = zip(*problem.group_limits.values(), strict=True)
        tables["groups"] = {
            "id": list(problem.group_limits),
            "min_open": least,
            "max_open": list(map(_cell, most)),
        }
    tables["scenarios"] = {"id": problem.scenario_ids}
    if problem.probability is not None:
        tables["scenarios"]["probability"] = list(problem.probability.values())
    for name in (f"{term}_cost" for term in TERMS):
        if (function := getattr(problem, name)) is not None:
            write_parameter(problem, name, function, settings, tables)
    if len(tables["scenarios"]) == 1:
        del tables["scenarios"]
    write_folder(path, problem.model, settings | risk_settings(problem), tables, problem.annotations)
