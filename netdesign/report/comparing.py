"""Reports on several designs, through which the reader steps: those of a sweep, and of what-if questions."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from netdesign import plot
from netdesign.files.output.results import pictures
from netdesign.models.geography import great_circle
from netdesign.models.protocols import Table, counted
from netdesign.models.result import Result
from netdesign.models.service import round_bands
from netdesign.models.wording import (
    band_text,
    gap_text,
    in_unit,
    length,
    listed,
    objective_noun,
    percent,
    rounded,
    tail_text,
    unit_of,
)
from netdesign.plot.sweeps import COUNTS, counts_sites, panels
from netdesign.report import protection
from netdesign.report.cautions import caveats, forcing, notes, remarks, warnings
from netdesign.report.contents import AS_GIVEN, Sections, sections_of
from netdesign.report.map_data import map_data
from netdesign.report.markup import (
    Markup,
    document,
    image,
    interactive_map,
    paragraph,
    sections,
    table,
    text,
)
from netdesign.report.scenes import Scene, scene_of
from netdesign.studies.differences import differences, service_columns, shared_conditions
from netdesign.studies.sweeps import Sweep, with_values
from netdesign.studies.what_if import Answer

ROWS_OF_A_STEP = 60
"""In each of a design's tables, so that many designs still make a small page."""


NEAR = 0.025
"""Of the network's extent, and then rounded: 50 miles in the United States."""


class Step(NamedTuple):
    button: str
    title: str
    result: Result
    problem: Callable[[], Any]
    """Called when it is drawn, so that the problems are not all in memory at once."""
    remark: str = ""


def _changes(before: Result, after: Result, since: str) -> str:
    if before.design is None or after.design is None:
        return ""
    added, dropped = differences(before, after, named=True)
    said = [f"{verb} {listed(names)}" for verb, names in (("adds", added), ("drops", dropped)) if names]
    by_period = [getattr(result.design, "open_by_period", None) for result in (before, after)]
    same = (
        "opens and closes nothing"
        if by_period[0] == by_period[1]
        else "uses the same sites, in other periods"
    )
    return f"Against {since}, it {'; it '.join(said) or same}."


def _common_notes(results: Sequence[Result]) -> list[str]:
    first, *rest = map(remarks, results)
    return [note for note in first if all(note in each for each in rest)]


def _stepper(steps: Sequence[Step], chooser: str, opening: int = 0) -> str:
    """One map serves all steps, between the upper and the lower part of each.

    The page opens at the first step from `opening` on that has a design.
    """
    upper, lower, common = [], [], _common_notes([step.result for step in steps])
    for k, step in enumerate(steps):
        about, found = sections_of(step.result, ROWS_OF_A_STEP), step.result.design is not None
        heading = f'<h3>{text(about.headline())} <span class="quiet">{text(step.title)}</span></h3>'
        top = about.figures() + paragraph(step.remark, "remark") if found else about.without_design()
        own = notes(note for note in remarks(step.result) if note not in common)
        upper.append(f'<div data-step="{k}">{heading}{forcing(step.result)}{top}{own}</div>')
        if found:
            parts = about.about_design() | {"How sure is it?": about.proof()}
            again = paragraph(step.title, "unscripted")
            lower.append(f'<div data-step="{k}">{again}{sections(parts, 4, by_case=True)}</div>')
    buttons = "".join(
        f'<button type="button" data-go="{k}" title="{text(step.title)}">{text(step.button)}</button>'
        for k, step in enumerate(steps)
    )
    start = next((k for k, step in enumerate(steps) if k >= opening and step.result.design is not None), 0)
    bar = (
        f'<nav class="steps" aria-label="Designs" data-first="{start}" hidden>'
        f'<span class="quiet">{text(chooser)}</span>'
        '<button type="button" data-by="-1" aria-label="Previous design">‹</button>'
        f'<div class="choices">{buttons}</div>'
        '<button type="button" data-by="1" aria-label="Next design">›</button></nav>'
    )
    drawn = map_data([scene_of(step.problem(), step.result, ROWS_OF_A_STEP) for step in steps])
    first = steps[start]
    chart = (
        "" if drawn is None else interactive_map(drawn, pictures(first.problem(), first.result).get("map"))
    )
    return "\n".join((bar, *upper, chart, *lower))


def _overview(first: Table, results: Sequence[Result], more: Table) -> str:
    """A row for each result, which leads to its step."""
    unit = max(unit_of(result.details) for result in results)
    noun, currency = max(objective_noun(r.costs) for r in results), results[0].annotations.currency
    noun = "risk-weighted cost" if any(result.risk for result in results) else noun
    columns = first | {in_unit(noun, currency): [result.objective for result in results]} | more
    service, levels = service_columns(results), {result.risk["level"] for result in results if result.risk}
    if levels:
        tail = f"in {tail_text(min(levels))}" if len(levels) == 1 else "in its bad scenarios"
        columns |= {
            in_unit("mean cost", currency): service["mean_cost"],
            in_unit(tail, currency): service["cvar"],
        }
    for name, column in service.items():
        # With those two the bands would not fit. Each design has them further down.
        if name.startswith("within_") and not levels:
            band = band_text(float(name.removeprefix("within_")), unit)
            columns[f"within {band}"] = [None if share is None else percent(share) for share in column]
        elif name == "mean_distance":
            columns[in_unit(name, unit)] = column
        elif name.endswith("_share"):
            columns[name] = column
    if any(len(result.details.get("scenario_costs", {}).get("cost", ())) > 1 for result in results):
        columns[in_unit("worst scenario", currency)] = [
            result.service.get("worst_scenario_cost") for result in results
        ]
    columns["proven within"] = [_proven(result) for result in results]
    rows = [f'data-go="{k}"' for k in range(len(results))]
    scope = shared_conditions(results).scope
    said = f"Each design is proven only against the best possible for its own row{',' * bool(scope)}{scope}."
    overview = table(columns, len(results), rough=True, rows=rows, kind="overview")
    return overview + paragraph(said, "quiet") * any(result.gap is not None for result in results)


def _proven(result: Result) -> str:
    if result.design is None:
        return "infeasible" if result.status == "infeasible" else "no design"
    return "no proof" if result.gap is None else gap_text(result.gap)


def _page(title: str, results: Sequence[Result], lead: str, parts: dict[str, str]) -> str:
    first = next((result for result in results if result.design is not None), results[0])
    body = (
        paragraph(first.problem, "quiet"),
        f"<h1>{text(title)}</h1>",
        warnings(results) + lead + caveats(first) + notes(_common_notes(results)),
        sections(parts),
        paragraph(AS_GIVEN, "quiet"),
        f'<div class="details">{sections({"Details": Sections(first).record()})}</div>',
    )
    return document(title, body)


def _neighbours(scene: Scene | None, names: Sequence[str]) -> tuple[dict[str, list[str]], str]:
    """For each of these sites, those that are near it, itself included; and how near that is."""
    if scene is None or scene.planar or not set(names) <= set(sites := scene.names[: len(scene.open)]):
        return {}, ""
    places, unit = scene.coordinates[[sites.index(name) for name in names]], scene.unit or "miles"
    extent = great_circle(scene.coordinates[:1], scene.coordinates, unit).max()
    close = great_circle(places, places, unit) <= (reach := round_bands(NEAR * extent)[-1])
    found = {
        name: [names[k] for k in np.flatnonzero(row).tolist()] for name, row in zip(names, close, strict=True)
    }
    return found, band_text(reach, unit)


def _most_used(usage: Mapping[str, Collection[int]], designs: int) -> str:
    most = max(map(len, usage.values()))
    names = listed([name for name, positions in usage.items() if len(positions) == most])
    return (
        f"In every design: {names}." if most == designs else f"In {most} of the {designs} designs: {names}."
    )


def _staying(swept: Sweep, noun: str, scene: Scene | None) -> str:
    """Which sites each design opens, the most used first. A place may stay while its site moves next door."""
    if not (usage := swept.usage(named=True)):
        return ""
    designs = sum(result.design is not None for result in swept.results)
    said = paragraph(f"No {noun} is in every design. " * (not swept.always_open) + _most_used(usage, designs))
    near, reach = _neighbours(scene, list(usage))
    around = {name: {k for each in near.get(name, [name]) for k in usage[each]} for name in usage}
    if any(len(around[name]) > len(usage[name]) for name in usage):
        said += paragraph(f"● The {noun} is open. ○ Another within {reach} of it is.", "quiet")
    columns: Table = {noun: list(usage), "designs": [len(positions) for positions in usage.values()]}
    for k, value in enumerate(swept.values):
        # The comment keeps two equal values apart.
        header = Markup(f"{text(value)}<!--{k}-->")
        columns[header] = ["●" if k in usage[name] else "○" * (k in around[name]) for name in usage]
    return said + table(columns, ROWS_OF_A_STEP, kind="usage")


def _extremes(swept: Sweep) -> str:
    """The first design against the last, in a sentence."""
    found = [
        (label, r) for label, r in zip(swept.labels(), swept.results, strict=True) if r.design is not None
    ]
    if len(found) < 2:
        return ""
    (start, first), (end, last) = found[0], found[-1]
    if counts_sites(swept):
        kind, counts = swept.counted()
        start, *_, end = (counted(**{kind: count}) for count in counts if count is not None)
    noun, unit = objective_noun(first.costs), unit_of(first.details)
    before, after = (rounded(result.objective, first.annotations.currency) for result in (first, last))
    said = f"From {start} to {end}, the {noun} goes from {before} to {after}"
    if all("mean_distance" in result.service for result in (first, last)):
        far, near = (result.service["mean_distance"] for result in (first, last))
        said += f", and the mean distance from {rounded(far)} to {length(near, unit)}"
    return paragraph(f"{said}.", "lead")


def sweep_page(build: Callable[[Any], Any], swept: Sweep) -> str:
    swept = with_values(swept)
    results, labels, curve = swept.results, swept.labels(), swept.curve()
    by_count = counts_sites(swept) and all(type(value) is int for value in swept.values)
    rule = "up to {} allowed" if swept.name == "max_open" else "exactly {} required"
    kind, counts = swept.counted()
    titles = [rule.format(counted(**{kind: value})) for value in swept.values] if by_count else labels
    steps = [
        Step(
            str(value),
            titles[k],
            results[k],
            partial(build, value),
            _changes(results[k - 1], results[k], f"the design before ({titles[k - 1]})") if k else "",
        )
        for k, value in enumerate(swept.values)
    ]
    found = next((step for step in steps if step.result.design is not None), steps[0])
    noun, scene = Sections(found.result).noun, scene_of(found.problem(), found.result)
    chooser = COUNTS[swept.name].format(kind) if by_count else swept.name
    first: Table = {Markup(text(chooser)): list(map(str, swept.values))}
    if not by_count or any(count not in (None, v) for count, v in zip(counts, swept.values, strict=True)):
        first[f"{noun if kind == 'site' else kind}s open"] = counts
    change = [None if share is None else f"{share:+.1%}".replace("-", "−") for share in curve["change"]]
    charts = "".join(
        image(plot.rendered(figure, "svg"), about, "svg+xml") for about, figure in panels(swept).items()
    )
    # Objectives with different weights on risk are not to be compared.
    weighs = swept.weighs_risk
    overview = _overview(first, results, {} if weighs else {"change": change})
    parts = {
        "Cost and service": f'<div class="charts">{charts}</div>' + overview,
        f"Which {noun}s does protection buy?": protection.purchases(swept) if weighs else "",
        "The designs": _stepper(steps, chooser),
        f"Which {noun}s stay?": _staying(swept, noun, scene),
    }
    title = f"How many {kind}s, and where?" if by_count else f"The network as {swept.name} varies"
    title, lead = (protection.TITLE, protection.lead(swept)) if weighs else (title, _extremes(swept))
    return _page(title, results, lead + forcing(shared_conditions(results)), parts)


def _answered(answer: Answer, heading: bool) -> str:
    """The verdict, what was forced, what that changed, and the proof."""
    rows, base = answer.rows(), answer.base
    said = f"<h2>{text(rows['question'])}</h2>" * heading + paragraph(f"{rows['answer']}.", "lead")
    if answer.forced is not base:
        said += forcing(answer.forced)
        lines = [_changes(base, answer.forced, f"the best design found{base.scope or ' as given'}")]
        lines += [f"Demand then travels {rows['distance']}."] if "distance" in rows else []
        lines += [f"It leaves unserved {rows['unserved']}."] if "unserved" in rows else []
        said += paragraph(" ".join(lines).strip()) * any(lines)
    for label in ("same town", "note", "proven"):
        said += paragraph(f"{label.capitalize()}: {rows[label]}.") if rows.get(label) else ""
    return f'<div class="answer">{said}</div>'


def answers_page(problem: Any, answers: Sequence[Answer]) -> str:
    base = answers[0].base
    steps = [Step("as given", "the problem as given", base, lambda: problem)]
    for answer in answers:
        label = answer.named_question.label()
        title = label + ", and no other change" * answer.question.keep_others
        remark = _changes(base, answer.forced, "the design for the problem as given")
        steps.append(Step(label, title, answer.forced, partial(getattr, answer, "problem"), remark))
    results = [step.result for step in steps]
    extra: Table = {in_unit("extra", base.annotations.currency): [None, *(a.extra_cost for a in answers)]}
    overview = _overview({"design": [step.button for step in steps]}, results, extra)
    parts = {"Cost and service": overview, "The designs": _stepper(steps, "design", 1)}
    lead = "".join(_answered(answer, len(answers) > 1) for answer in answers)
    return _page(str(answers[0].named_question) if len(answers) == 1 else "What if?", results, lead, parts)
