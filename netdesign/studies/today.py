"""A design against today's network."""

import re
from dataclasses import replace
from typing import Any

from netdesign.api import evaluate
from netdesign.families import family_of
from netdesign.models.result import Result


def against(problem: Any, result: Result, today: Any) -> Result:
    """The result, with its `comparison` to the design of today's network, such as `read_design` gives.

    In location-transportation both run through the same fresh scenarios. A network that breaks a capacity,
    a limit on the open sites or coverage is costed as it runs, and `today_breaches` lists what it breaks.
    Where its tables left a part of it out, the result's `notes` say how that was filled in.
    """
    sampled = {"seed": result.settings.get("seed", 0)} if family_of(problem).sampled else {}
    costs = {
        "today": evaluate(problem.without_limits(), today, **sampled).costs,
        "design": evaluate(problem, result, **sampled).costs,
    }
    details = {name: table for name, table in result.details.items() if name != "today_breaches"}
    today = today.design if isinstance(today, Result) else today
    if breaches := problem.breaches(today):
        details["today_breaches"] = {
            "breach": [re.sub("^the design", "the network", text) for text in breaches]
        }
    notes = tuple(dict.fromkeys((*result.notes, *today.notes)))
    return replace(result, comparison=costs, details=details, notes=notes)
