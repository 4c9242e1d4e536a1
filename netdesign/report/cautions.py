"""What stands at the top of every report: whatever a reader must know before trusting its figures."""

from collections.abc import Iterable, Sequence
from math import isclose

from netdesign.models.result import Result
from netdesign.models.wording import forced_sites, left_out, rounded, unit_of
from netdesign.report.markup import paragraph, text

UNREAD = "not read in "
"""Among a result's defaults, this and a table's name list the columns that were not used."""


def _sentence(words: str) -> str:
    return f"{words.rstrip('.')}."


def forcing(result: Result) -> str:
    said = forced_sites(result.conditions, result.annotations)
    return paragraph(f"Forced: {'; '.join(said)}.", "forced") if said else ""


def warnings(results: Sequence[Result]) -> str:
    """Those of any of the results, after the demand that they leave out."""
    shares = sorted({result.annotations.skipped_demand: result.annotations for result in results}.items())
    lines = [
        f"{'Up to ' * (len(shares) > 1)}{left_out(annotations)} is left out. "
        "It is not served, and no cost here includes it."
        for share, annotations in shares[-1:]
        if share
    ]
    lines += dict.fromkeys(_sentence(warning) for result in results for warning in result.warnings)
    inner = "".join(f"<p><b>Warning:</b> {text(line)}</p>" for line in lines)
    return f'<div class="warnings" role="alert">{inner}</div>' if inner else ""


def _is_unpriced(result: Result) -> bool:
    """Whether distance stands in for the cost of transport."""
    served = sum(result.details.get("site_loads", {}).get("demand", ()))
    travelled = served * result.service.get("mean_distance", 0)
    if "transport_weight" not in result.defaults or not travelled:
        return False
    # A table of the lanes' costs also leaves the rate at its default, but those costs are money.
    scaled = "days_per_year" not in result.defaults or result.costs["transport"] > travelled
    return isclose(result.costs["transport"], travelled) or (scaled and result.conditions.unpriced)


def caveats(result: Result) -> str:
    """The defaults that change what its costs mean."""
    said, unit, one = [], unit_of(result.details), rounded(1, result.annotations.currency)
    if _is_unpriced(result):
        rest = (
            f"a {unit.removesuffix('s')}: these costs rank designs, but they are not money"
            if unit
            else "for each unit of distance: unless those distances are prices, these costs are not money"
        )
        said.append(f"No transport rate was given, so a unit of demand costs {one} {rest}.")
    if result.defaults.get("fixed_cost") == 0:
        said.append("No cost of running a site was given, so none is counted.")
    if (period := result.defaults.get("period", "year")) != "year" and "days_per_year" in result.defaults:
        said.append(f"Demand is that of one {period}, and so is transport, as days_per_year was not given.")
    return paragraph(" ".join(said), "caveat") if said and result.design is not None else ""


def remarks(result: Result) -> list[str]:
    """The notes on its files that are no warnings, and any unread columns that no note names."""
    said = " ".join(result.notes)
    unread = [
        f"{name}: {columns}"
        for name, columns in result.defaults.items()
        if name.startswith(UNREAD) and columns.partition(", ")[0] not in said
    ]
    elsewhere = *result.warnings, *result.run_notes, result.reason
    return [note for note in result.notes if note not in elsewhere] + unread


def notes(lines: Iterable[str]) -> str:
    return "".join(paragraph(f"Note: {_sentence(note)}", "note") for note in lines)
