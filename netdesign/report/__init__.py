"""One self-contained HTML page about a result: the decision, the map, service, costs and the proof."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from netdesign.files.output.report_names import check_no_other_kind
from netdesign.files.output.results import drawings
from netdesign.models.output import write_files
from netdesign.models.result import Result
from netdesign.report.cautions import caveats, forcing, notes, remarks, warnings
from netdesign.report.contents import AS_GIVEN, sections_of
from netdesign.report.markup import document, image, interactive_map, paragraph, sections, text


def page(result: Result, images: Mapping[str, bytes], map_data: str | None = None) -> str:
    """`images` are PNG files by name, such as the map. With `map_data`, the map is interactive."""
    about = sections_of(result)
    body = [paragraph(result.problem, "quiet"), f"<h1>{text(about.headline())}</h1>"]
    body += [forcing(result), warnings([result])]
    if result.design is None:
        body += [about.without_design(), notes(remarks(result))]
    else:
        drawn = {
            name.capitalize(): image(png, name) for name, png in images.items() if not about.draws_itself
        }
        drawn |= {} if map_data is None else {"Map": interactive_map(map_data, images.get("map"))}
        parts = about.about_design() | {"How sure is it?": about.proof() + paragraph(AS_GIVEN, "quiet")}
        body += [about.figures(), caveats(result), notes(remarks(result))]
        body += [sections(drawn), sections(parts, by_case=True)]
    details = sections({"Details": about.other_tables() + about.search() + about.record()})
    return document(result.problem, [*body, f'<div class="details">{details}</div>'])


def write_report(problem: Any, result: Result, path: str | Path) -> None:
    """Write the page. Without a `problem` it has no map, and without a design it says why there is none."""
    check_no_other_kind(Path(path), "result")
    write_files(
        {Path(path): page(result, {}) if problem is None else page(result, *drawings(problem, result))}
    )
