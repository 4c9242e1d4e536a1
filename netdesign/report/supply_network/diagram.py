"""A flow diagram as SVG. Pointing at a box or a ribbon gives its figure."""

from netdesign.models.wording import rounded
from netdesign.plot.basemap import shortened
from netdesign.plot.layers import LINE, Box, Diagram, Ribbon, outline
from netdesign.report.markup import paragraph, text

WIDTH, SHORTEST_STEP, BOX, LETTER = 1000, 200, 10, 6.6
"""Pixels: of the whole, from one column to the next, of a box, and of a label's mean letter."""


def _label(box: Box) -> str:
    return f"{shortened(box.label)}: {rounded(box.flow)}"


def _tip(ribbon: Ribbon) -> str:
    start, *_, end = (text(box.label) for box in ribbon.boxes)
    return f"<title>{start} → {end}: {rounded(ribbon.flow)}</title>"


def _ribbon(ribbon: Ribbon, step: float) -> str:
    start, *rest = (f"{x:.0f} {y:.1f}" for x, y in outline(ribbon, step, BOX))
    return f'<path fill="{ribbon.boxes[0].colour}" d="M{start}C{" ".join(rest)}Z">{_tip(ribbon)}</path>'


def _return(ribbon: Ribbon, step: float) -> str:
    (x0, y0), (x1, y1) = ((box.column * step, box.middle) for box in ribbon.boxes)
    curve = f"M{x0:.0f} {y0:.0f}Q{(x0 + x1) / 2:.0f} {max(y0, y1) + 3 * LINE:.0f} {x1 + BOX:.0f} {y1:.0f}"
    return f'<path class="back" d="{curve}">{_tip(ribbon)}</path>'


def _box(box: Box, step: float) -> str:
    left = box.column * step
    x, side = (left + BOX + 4, "start") if box.column else (-4, "end")
    return (
        f"<g><title>{text(box.label)}: {rounded(box.flow)}</title>"
        f'<rect x="{left:.0f}" y="{box.top:.1f}" width="{BOX}" height="{max(box.height, 1):.1f}" '
        f'fill="{box.colour}"/><text x="{x:.0f}" y="{box.middle + 4:.0f}" text-anchor="{side}">'
        f"{text(shortened(box.label))}: <tspan>{rounded(box.flow)}</tspan></text></g>"
    )


def svg(drawn: Diagram | None) -> str:
    if drawn is None:
        return paragraph("Nothing moves.")
    last = len(drawn.headings) - 1
    left, right = (
        20
        + LETTER
        * max(len(drawn.headings[k]) / 2, *(len(_label(box)) for box in drawn.boxes if box.column == k))
        for k in (0, last)
    )
    step = max((WIDTH - left - right) / last, SHORTEST_STEP)
    parts = [_ribbon(each, step) for each in drawn.ribbons] + [_return(each, step) for each in drawn.returns]
    parts += [_box(box, step) for box in drawn.boxes]
    parts += [
        f'<text class="heading" x="{k * step + BOX / 2:.0f}" y="-10">{text(heading)}</text>'
        for k, heading in enumerate(drawn.headings)
    ]
    width, height = left + last * step + right, drawn.height + LINE * (2 + 2 * bool(drawn.returns))
    return (
        '<div class="scroll flows"><svg role="img" aria-label="Flows from tier to tier" '
        f'viewBox="{-left:.0f} {-2 * LINE:.0f} {width:.0f} {height:.0f}" '
        f'style="min-width:{0.7 * width:.0f}px">{"".join(parts)}</svg></div>'
    ) + paragraph("A dashed line is a transfer that runs from right to left.", "quiet") * bool(drawn.returns)
