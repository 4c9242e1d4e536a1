"""The pieces of a page. Whatever a user wrote passes through `text`, and so stays text."""

import base64
import hashlib
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from matplotlib.image import imread, imsave

from netdesign.files.output.ownership import with_digest
from netdesign.models.protocols import Table
from netdesign.models.wording import percent, printable, rounded

FOLDER = Path(__file__).parent
SCRIPTS = (
    *("viewport.js", "scene.js", "labels.js", "drawing.js", "gestures.js", "search.js", "map.js"),
    *("cases.js", "steps.js", "main.js"),
)

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{}'"
"""The page loads nothing, and runs no script but its own."""

MOST_ROWS = 300
"""Of one table. The CSV files and the workbook have them all."""

LARGEST_STILL = 300_000
"""Bytes. A larger picture of the map is put in as a JPEG, which thousands of lines do not swell."""

LONGEST_UNBROKEN, LONGEST_ON_A_PHONE = 32, 14
"""Characters. A column with a longer text is wrapped."""

LONGEST_CAPTION = 80
"""Characters. A figure with a longer one gets twice the room."""

SHARES = ("share", "probability", "peak_use")


class Markup(str):
    """HTML that is ready, where plain text could stand."""


def text(value: object) -> str:
    return value if isinstance(value, Markup) else escape(printable(str(value)))


def label(name: str) -> str:
    return text(name if isinstance(name, Markup) else name.replace("_", " "))


def paragraph(words: str, kind: str = "") -> str:
    return f'<p class="{kind}">{text(words)}</p>' if kind else f"<p>{text(words)}</p>"


def image(data: bytes, about: str, form: str = "png") -> str:
    return f'<img alt="{text(about)}" src="data:image/{form};base64,{base64.b64encode(data).decode()}">'


def tiles(figures: Iterable[tuple[str, str]]) -> str:
    """Large figures, each above its meaning."""
    wordy = ' class="wordy"'
    inner = "".join(
        f"<div{wordy * (len(meaning) > LONGEST_CAPTION)}><b>{text(figure)}</b>{text(meaning)}</div>"
        for figure, meaning in figures
    )
    return f'<div class="figures">{inner}</div>'


def bar(share: float, words: str | None = None) -> Markup:
    """A share of the whole, drawn and in words."""
    shown = percent(share) if words is None else words
    width = f"{100 * min(max(share, 0), 1):.1f}%"
    return Markup(f'<span class="bar"><i><i style="width:{width}"></i></i><span>{text(shown)}</span></span>')


def exact(value: float) -> str:
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:,.2f}" if abs(value) >= 1 or not value else rounded(value)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _writer(name: str, rough: bool) -> Callable[[Any], str]:
    """A rough column is rounded as the figures above it and on the map are."""
    if name in SHARES or name.endswith("_share"):
        return percent
    return rounded if rough else exact


def table(
    columns: Table, most: int = MOST_ROWS, rough: bool = False, rows: Sequence[str] = (), kind: str = ""
) -> str:
    """`rows` are the attributes of each row, and `kind` is the table's class."""
    count, header, body = max(map(len, columns.values())), [], []
    for name, column in columns.items():
        shown, write = column[:most], _writer(name, rough)
        side = ' class="number"' * any(_is_number(cell) or isinstance(cell, Markup) for cell in shown)
        cells = (write(cell) if _is_number(cell) else "–" if cell is None else text(cell) for cell in shown)
        header.append(f'<th scope="col"{side}>{label(name)}</th>')
        longest = max((len(str(cell)) for cell in shown), default=0)
        wrapped = (
            ' class="prose"'
            if longest > LONGEST_UNBROKEN
            else ' class="name"' * (longest > LONGEST_ON_A_PHONE)
        )
        body.append([f"<td{side or wrapped}>{cell}</td>" for cell in cells])
    lines = (
        f"<tr{' ' + rows[k] if rows else ''}>{''.join(cells)}</tr>"
        for k, cells in enumerate(zip(*body, strict=True))
    )
    return (
        f'<div class="scroll {kind}"><table><thead><tr>{"".join(header)}</tr></thead>'
        f"<tbody>{''.join(lines)}</tbody></table></div>"
    ) + paragraph(f"The first {most} of {count:,} rows.", "quiet") * (count > most)


def sections(parts: Mapping[str, str], level: int = 2, by_case: bool = False) -> str:
    """Each part that is not empty, under its title. If `by_case`, they follow the map's case."""
    mark = ' data-part="{}"' * by_case
    return "\n".join(
        f"<section{mark.format(text(title))}><h{level}>{text(title)}</h{level}>{body}</section>"
        for title, body in parts.items()
        if body
    )


def _png_image(png: bytes) -> str:
    if len(png) <= LARGEST_STILL:
        return image(png, "map")
    jpeg = io.BytesIO()
    imsave(jpeg, imread(io.BytesIO(png)), format="jpeg", pil_kwargs={"quality": 75})
    return image(jpeg.getvalue(), "map", "jpeg")


def interactive_map(map_data: str, picture: bytes | None) -> str:
    """The picture stands in where no script runs, as in the preview of an attachment."""
    return (
        (FOLDER / "map.html")
        .read_text("utf-8")
        .format(
            picture=_png_image(picture) if picture else "<p>The map needs a browser that runs scripts.</p>",
            map_data=map_data.strip().replace("<", "\\u003c"),
        )
    )


def document(title: str, body: Iterable[str]) -> str:
    script = "\n" + "\n".join((FOLDER / name).read_text("utf-8") for name in SCRIPTS)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    parts = (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY.format(digest)}">',
        f"<title>Network design: {text(title)}</title>",
        f"<style>\n{(FOLDER / 'report.css').read_text('utf-8')}</style></head><body><main>",
        *body,
        f'</main><script type="module">{script}</script>',
        "</body></html>\n",
    )
    return with_digest("\n".join(parts))
