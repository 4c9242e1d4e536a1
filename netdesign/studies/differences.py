"""What sets several results apart, and what they share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from netdesign.models.conditions import Conditions
from netdesign.models.protocols import Table
from netdesign.models.result import Result
from netdesign.models.risk import FIGURES
from netdesign.models.wording import (
    WARNING,
)


def open_names(design: Any) -> list[str]:
    """A design's open sites, depots or centres, or its links."""
    for name in ("open_sites", "open_depots", "open_centres"):
        if hasattr(design, name):
            return list(getattr(design, name))
    links = {} if design is None else design.tables().get("chosen_links", {})
    return [
        f"{start} to {end}" for start, end in zip(links.get("from", ()), links.get("to", ()), strict=True)
    ]


def differences(before: Result, after: Result, named: bool = False) -> tuple[list[str], list[str]]:
    """The `open_names` that only the second result has, and those that only the first has.

    If `named`, their names stand beside the ids.
    """
    old, new = (dict.fromkeys(open_names(r.named_design if named else r.design)) for r in (before, after))
    return [name for name in new if name not in old], [name for name in old if name not in new]


def shared_conditions(results: Sequence[Result]) -> Result:
    """One of the results, with only those conditions on its proof that all have."""
    first, *rest = (result.conditions for result in results)
    opened, closed, limits = (
        tuple(each for each in getattr(first, name) if all(each in getattr(other, name) for other in rest))
        for name in ("opened", "closed", "limits")
    )
    candidates = first.candidates * all(other.candidates == first.candidates for other in rest)
    found = next((result for result in results if result.design is not None), results[0])
    return replace(
        found, conditions=Conditions(opened, closed, limits, candidates), frontier=None, details={}
    )


def shared_cautions(results: Sequence[Result]) -> dict[str, str]:
    """For a summary of several results: the warnings of any, and the other `caution_rows` that all have."""
    first, *rest = (result.caution_rows() for result in results)
    rows = {label: text for label, text in first.items() if all(each[label] == text for each in rest)}
    warnings = dict.fromkeys(warning for result in results for warning in result.warnings)
    return {WARNING: "\n".join(warnings)} | {label: text for label, text in rows.items() if label != WARNING}


def service_columns(results: Sequence[Result]) -> Table:
    """A row for each result: its `service`, figures of risk, and share within each band that all have."""
    rows = [
        result.service | {name: result.risk[name] for name in FIGURES if result.risk} for result in results
    ]
    bands = [result.details.get("distance_bands", {}) for result in results]
    shares = [dict(zip(each.get("within", ()), each.get("share", ()), strict=True)) for each in bands]
    common = [band for band in max(shares, key=len) if all(band in row for row in shares if row)]
    columns: Table = {name: [row.get(name) for row in rows] for each in rows for name in each}
    return columns | {f"within_{band:.10g}": [row.get(band) for row in shares] for band in common}
