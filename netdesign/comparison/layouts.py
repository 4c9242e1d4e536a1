"""A table of a comparison as Markdown or LaTeX."""

import math
import re
from collections.abc import Callable
from typing import Any

from netdesign.models.protocols import Table
from netdesign.models.wording import amount, printable

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "*": "{*}", "×": r"$\times$"}
_LATEX |= {sign: f"\\{sign}" for sign in "&%$#_{}"} | {"β": r"$\beta$", "θ": r"$\theta$"}


def _heading(column: str) -> str:
    return column.replace("_", " ").replace("time", "time (s)").replace("memory", "memory (MB)")


def _text(column: str, value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, str | int):
        return " ".join(printable(str(value)).split())
    if "gap" in column:
        return f"{value:.4%}" if math.isfinite(value) else "inf"
    if "time" in column:
        return f"{value:.3g}" if value < 999 else f"{value:,.0f}"
    if column.startswith("mean_"):
        return f"{value:,.1f}"
    return f"{value:,.0f}" if "memory" in column else amount(value)


def _cells(table: Table, escape: Callable[[str], str]) -> tuple[list[list[str]], list[bool]]:
    """The header and the rows, padded, and which columns stand to the right. Empty notes are left out."""
    columns, right = [], []
    for name, values in table.items():
        if not values or any(value != "" for value in values):
            texts = [escape(each) for each in (_heading(name), *(_text(name, v) for v in values))]
            right.append(not any(isinstance(value, str) for value in values))
            pad, width = str.rjust if right[-1] else str.ljust, max(3, *map(len, texts))
            columns.append([pad(text, width) for text in texts])
    return [list(row) for row in zip(*columns, strict=True)], right


def markdown(table: Table) -> str:
    (header, *rows), right = _cells(table, lambda text: re.sub(r"[\\|<*`\[]", r"\\\g<0>", text))
    rule = ["-" * (len(name) - 1) + "-:"[flush] for name, flush in zip(header, right, strict=True)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def latex(table: Table) -> str:
    """A `tabular` that needs no package."""
    (header, *rows), right = _cells(table, lambda text: "".join(_LATEX.get(sign, sign) for sign in text))
    top, *lines = (f"{' & '.join(row)} \\\\" for row in (header, *rows))
    begin = f"\\begin{{tabular}}{{{''.join('lr'[flush] for flush in right)}}}"
    return "\n".join([begin, r"\hline", top, r"\hline", *lines, r"\hline", r"\end{tabular}"])
