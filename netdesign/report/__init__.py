"""One self-contained HTML page about a result: the decision, then the map, the costs, and how sure it is."""

import base64
from collections.abc import Iterator, Mapping
from html import escape
from pathlib import Path
from typing import Any

from netdesign import plot
from netdesign.files.ownership import sealed
from netdesign.files.results import pictures
from netdesign.models.output import write_files
from netdesign.models.protocols import Table, counted
from netdesign.models.result import Result
from netdesign.models.wording import amount, estimate_rows, objective_noun, printable, saving_text

STYLE = Path(__file__).with_name("report.css")
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
"""The page runs no script and loads nothing."""

MOST_ROWS = 300
"""Of one table. The CSV files and the workbook have them all."""

DECISIONS = {
    "open_sites": ("Open", "site"),
    "open_depots": ("Open", "depot"),
    "centres": ("Open", "centre"),
    "chosen_links": ("Run", "link"),
    "patterns": ("Use", "pattern"),
}
"""The table that holds each family's decision, and what to do with a row of it."""

SERVICE = {"covered_share": "covered", "unserved_share": "unserved"}

SHOWN = ("costs", "comparison", "alternatives", "compliance", "today_breaches", "service", "unserved")
"""The tables that have a place of their own on the page."""

ENDINGS = {
    "optimal": "The search ended once that was proven.",
    "feasible": "The method ran to its end without proving the gap that was asked for.",
    "time_limit": "The time limit ended the search, so a longer run may do better.",
    "interrupted": "The search was interrupted, so a whole run may do better.",
}


def _text(value: object) -> str:
    return escape(printable(str(value)))


def _label(name: str) -> str:
    return _text(name.replace("_", " "))


def _table(table: Table) -> str:
    numeric = [bool(len(column)) and not isinstance(column[0], str) for column in table.values()]
    kinds, rows = [' class="number"' * each for each in numeric], max(map(len, table.values()))
    lines = ["".join(f"<th{kind}>{_label(name)}</th>" for kind, name in zip(kinds, table, strict=True))]
    for row in zip(*(column[:MOST_ROWS] for column in table.values()), strict=True):
        cells = map(_cell, table, row)
        lines.append("".join(f"<td{kind}>{cell}</td>" for kind, cell in zip(kinds, cells, strict=True)))
    more = f'<p class="quiet">The first {MOST_ROWS} of {rows:,} rows.</p>' * (rows > MOST_ROWS)
    return f'<div class="scroll"><table><tr>{"</tr><tr>".join(lines)}</tr></table></div>{more}'


def _cell(column: str, value: object) -> str:
    if not isinstance(value, int | float):
        return "none" if value is None else _text(value)
    return f"{value:.1%}" if column in ("peak_use", "share") else _figure(value)


def _figure(value: float) -> str:
    return (
        f"{value:,}"
        if isinstance(value, int)
        else f"{value:,.2f}"
        if abs(value) >= 1 or not value
        else f"{value:.3g}"
    )


def _image(png: bytes, about: str) -> str:
    return f'<img alt="{about}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def _chart(ax: Any, about: str) -> str:
    return _image(plot.rendered(ax.figure), about).replace("<img", '<img width="760"')


def _decision(result: Result, tables: Mapping[str, Table]) -> Iterator[str]:
    name = next((name for name in DECISIONS if name in tables), None)
    count = len(next(iter(tables[name].values()))) if name else 0
    verb, noun = DECISIONS[name or "open_sites"]
    yield f"<h1>{verb} {counted(**{noun: count})}</h1>"
    figures = {
        amount(result.objective): f"expected {objective_noun(result.costs)}"
        if result.model != "lanes"
        else "cost"
    }
    if result.comparison:
        change, _, today = saving_text(**result.comparison).partition("; ")
        figures[change] = today + ", but it breaks the constraints" * bool(result.today_breaches)
    if result.gap is not None:
        figures[f"within {result.gap:.4%}"] = f"of the best possible{result.scope}, proven"
    elif result.estimate and result.estimate.relative_gap is not None:
        figures[f"within {result.estimate.relative_gap:.4%}"] = (
            f"of the best, with {result.estimate.confidence:.0%} confidence"
        )
    service = dict(zip(*tables.get("service", {}).values(), strict=True))
    figures |= {
        f"{service[key]:.1%} {word}": "of the expected demand"
        for key, word in SERVICE.items()
        if key in service
    }
    yield '<div class="figures">'
    yield from (f"<div><b>{_text(figure)}</b>{_text(meaning)}</div>" for figure, meaning in figures.items())
    yield "</div>" + (_table(tables[name]) if name and count else "")


def _constraints(result: Result, tables: Mapping[str, Table]) -> Iterator[str]:
    if "compliance" in tables:
        yield "<h2>Constraints</h2>" + _table(tables["compliance"])
    if tables.get("open_sites", {}).get("capacity"):
        yield _chart(plot.loads(result), "Each open site's load against its capacity")
    if tables.get("unserved", {}).get("customer"):
        yield "<h2>Unserved demand</h2>" + _table(tables["unserved"])
    if result.today_breaches:
        yield "<h2>Today's network breaks the constraints</h2>"
        yield "<p>It is costed as it runs, with no charge for that, so the comparison favours it.</p>"
        yield _table(tables["today_breaches"])


def _costs(result: Result, tables: Mapping[str, Table]) -> Iterator[str]:
    yield "<h2>Costs</h2>" + _chart(plot.costs(result), "The parts of the cost")
    table = dict(tables.get("comparison", tables["costs"]))
    parts = [part.replace("_", " ") for part in table.pop("part")]
    yield _table(
        {"part": [*parts, f"total {objective_noun(result.costs)}"]}
        | {name: [*v, sum(v)] for name, v in table.items()}
    )
    if "alternatives" in tables:
        yield "<h2>The best sets of centres</h2>" + _table(tables["alternatives"])


def _certainty(result: Result) -> Iterator[str]:
    yield "<h2>How sure is it?</h2>"
    if result.bound is not None:
        side = "earn more" if objective_noun(result.costs) == "profit" else "cost less"
        claim = f"No design can {side} than {amount(result.bound)}{result.scope}."
        if result.frontier:
            claim = (
                f"The designs{result.scope} cost at least {amount(result.bound)}; "
                "that bound does not hold for other numbers of links."
            )
        yield f"<p>{claim} {ENDINGS[result.status]}</p>"
        yield _chart(plot.bounds(result), "The best design and the bound over time")
    elif result.estimate is not None:
        yield "<p>These are estimates, from scenarios that played no part in choosing the design.</p>"
        rows = estimate_rows(result.estimate)
        yield _table({"estimate": list(rows), "value": list(rows.values())})
    else:
        yield "<p>Nothing is proven: this is the best design that the method found.</p>"
    if result.bound is None and result.status != "feasible":
        yield f"<p>{ENDINGS[result.status]}</p>"
    yield from (f"<p>Note: {_text(note)}.</p>" for note in result.notes)
    yield '<p class="quiet">All of this holds for the model and the data as they were given.</p>'


def _record(result: Result, tables: Mapping[str, Table]) -> Iterator[str]:
    yield "<h2>Details</h2>"
    facts = {
        "defaults and assumptions": result.defaults,
        "solver settings": {"solver": result.solver, "engine": result.engine} | result.settings,
        "versions": {"netdesign": result.version} | result.versions,
    }
    listed: dict[str, Table] = {n: t for n, t in tables.items() if n not in (*DECISIONS, *SHOWN)}
    listed |= {
        title: {"name": list(pairs), "value": list(map(str, pairs.values()))}
        for title, pairs in facts.items()
        if pairs
    }
    yield from (
        f"<details><summary>{_label(name)}</summary>{_table(t)}</details>" for name, t in listed.items()
    )


def page(result: Result, images: Mapping[str, bytes]) -> str:
    """`images` are PNG files by name, such as the map."""
    tables, body = result.tables(), [f'<p class="quiet">{_text(result.problem)}</p>']
    if result.design is None:
        heading = "No design exists" if result.status == "infeasible" else "No design was found"
        body += [f"<h1>{heading}</h1>", *(f"<p>{_text(note)}</p>" for note in result.notes)]
        if result.status in ("time_limit", "interrupted"):
            body.append(f"<p>{ENDINGS[result.status]}</p>")
        if result.status != "infeasible" and result.bound is not None:
            body.append(f"<p>If there is one, it costs at least {amount(result.bound)}.</p>")
    else:
        body += _decision(result, tables)
        body += (
            f"<h2>{_label(name.capitalize())}</h2>{_image(png, _label(name))}" for name, png in images.items()
        )
        body += (*_constraints(result, tables), *_costs(result, tables), *_certainty(result))
    body += _record(result, tables)
    head = (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        f"<title>Network design: {_text(result.problem)}</title>",
        f"<style>\n{STYLE.read_text()}</style></head><body>",
    )
    return sealed("\n".join((*head, *body, "</body></html>\n")))


def write_report(problem: Any, result: Result, path: str | Path) -> None:
    """Write the page. Without a `problem` it has no map."""
    write_files({Path(path): page(result, {} if problem is None else pictures(problem, result))})
