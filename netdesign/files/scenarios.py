"""The parameters that make scenarios out of a problem that has been read, and that say how to weigh them."""

from typing import Any

import numpy as np

from netdesign.files.folder import Folder
from netdesign.files.settings import setting_value
from netdesign.models import scenarios
from netdesign.models.arrays import Bools
from netdesign.models.errors import unknown
from netdesign.models.risk import risk_from

OF_RISK = ("risk_level", "risk_weight")
OF_GROWTH = ("growth", "growth_probability", "growth_region")
OF_LOSS = ("site_loss", "losable_sites")
OF_STRETCHES = ("history_scenarios", "scenario_length")
REGIONS = ("region", "state")
"""The headers of the customers' column in which `growth_region` is looked for."""


def _listed(folder: Folder, name: str) -> list[Any] | None:
    if (given := folder.settings.get(name)) is None or isinstance(given, list | tuple):
        return None if given is None else list(given)
    return [part.strip() for part in given.strip("[]").split(",")] if isinstance(given, str) else [given]


def _numbers(folder: Folder, name: str) -> list[Any] | None:
    given = _listed(folder, name)
    return given and [setting_value(name, each) if isinstance(each, str) else each for each in given]


def _region(folder: Folder, ids: tuple[str, ...]) -> Bools | None:
    """Each entry is a value of the customers' column of regions, or a customer's id."""
    if (wanted := _listed(folder, "growth_region")) is None:
        return None
    members: dict[str, set[str]] = {}
    for sheet in (sheet for sheet in folder.sheets.values() if sheet.table == "customers" and "id" in sheet):
        for column in (each for each in sheet.columns if each.header.strip().lower() in REGIONS):
            sheet.take(column.header.strip().lower(), column)
            for customer, region in zip(sheet.cells("id"), column.texts, strict=True):
                members.setdefault(region, set()).add(customer)
    chosen: set[str] = set()
    for name in map(str, wanted):
        if name not in members and name not in ids:
            said = unknown("region", name, members) if members else unknown("customer", name, ids)
            raise folder.fault("growth_region", f"growth_region: {said}")
        chosen |= members.get(name, {name})
    return np.isin(ids, list(chosen))


def _stretches(folder: Folder, problem: Any) -> Any:
    if (history := folder.history) is None:
        folder.refuse_unused(OF_STRETCHES, "there is no order history")
        return problem
    totals, count = (
        np.zeros((len(history.names), len(problem.customer_ids), 1)),
        folder.settings[OF_STRETCHES[0]],
    )
    np.add.at(totals[..., 0], (history.period, history.customer), history.amount * folder.demand_factor())
    length = folder.setting("scenario_length", 1)
    return scenarios.from_periods(
        problem, history.names, totals, length, None if count == "all" else count, 0
    )


def with_scenarios(folder: Folder, problem: Any) -> Any:
    """The history's stretches come first, then growth, and then the losses."""
    settings = folder.settings
    for first, *rest in (OF_STRETCHES, OF_GROWTH, OF_LOSS):
        folder.refuse_unused(rest if first not in settings else (), f"{first} is not set")
    if folder.reading.faults or not settings.keys() & {*OF_RISK, *OF_GROWTH, *OF_LOSS, *OF_STRETCHES}:
        return problem
    region = _region(folder, problem.customer_ids)
    with folder.blamed():
        problem = _stretches(folder, problem) if "history_scenarios" in settings else problem
        if factors := _numbers(folder, "growth"):
            problem = scenarios.growth(problem, factors, _numbers(folder, "growth_probability"), region)
        if "site_loss" in settings:
            sites = _listed(folder, "losable_sites")
            problem = scenarios.site_losses(problem, settings["site_loss"], sites and list(map(str, sites)))
        risk = risk_from({name: settings[name] for name in OF_RISK if name in settings})
    for name in OF_RISK if risk else ():
        folder.setting(name, getattr(risk["risk"], name.removeprefix("risk_")))
    if risk and len(problem.scenario_ids) == 1:
        folder.reading.warn(
            "risk changes nothing, as there is one scenario; --set growth=0.8,1,1.3 makes some"
        )
    return problem.altered(**risk)


def risk_settings(problem: Any) -> dict[str, float]:
    """As a folder holds them."""
    return {} if problem.risk is None else {f"risk_{name}": v for name, v in vars(problem.risk).items()}
