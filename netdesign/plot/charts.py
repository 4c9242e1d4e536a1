"""Charts of results: the search, the costs, loads, and risk."""

from collections.abc import Mapping
from textwrap import fill, shorten
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from netdesign.models.errors import InputError, unknown
from netdesign.models.protocols import Table
from netdesign.models.result import Result
from netdesign.models.service import fullest_rows
from netdesign.models.wording import amount, in_unit, objective_noun, printable

BLUE, ORANGE, GREY = "#1f77b4", "#d95f02", "#9a9a9a"
GREEN = "#1b9e77"
TRACE_AXES = ("iteration", "seconds")
MOST_BARS = 40
LONGEST_SCOPE = 110
"""Characters of a title's line."""
MONEY = FuncFormatter(lambda value, _: f"{value:,.10g}")


def chart(ax: Axes | None, height: float = 4.0) -> Axes:
    ax = ax or Figure((8, height), layout="constrained").subplots()
    ax.set_axisbelow(True)
    ax.grid(color="#eeeeee")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def with_proof(title: str, result: Result | None) -> str:
    """A map's title, with what is proven of its design, and under which conditions."""
    if result is None or result.gap is None:
        return title
    proof = f"{title}, proven within {result.gap:.4%}"
    return f"{proof}\n{shorten(printable(result.scope), LONGEST_SCOPE, placeholder=' …')}".strip()


def bounds(result: Result, ax: Axes | None = None, *, by: str | None = None) -> Axes:
    """The best design and the proven bound over time. The optimum lies in the band between them.

    With `by`, "iteration" or "seconds", it draws the result's `trace` in place of its `history`, with the
    master's values. So it does for a result that has a trace and no design.
    """
    if by is not None or (result.objective is None and result.trace):
        return _traced(result, ax, by or "iteration")
    if result.objective is None:
        raise InputError("the result holds no design")
    ax = chart(ax)
    times, best, bound = np.array([(e.time, e.objective, e.bound) for e in result.history], float).T
    ax.step(times, best, where="post", color=BLUE, marker="o", markevery=[-1], label="best design")
    if result.bound is not None:
        label = fill(printable(f"proven bound{result.scope}"), 60)
        ax.step(times, bound, where="post", color=ORANGE, marker=".", markevery=[-1], label=label)
        ax.fill_between(times, best, bound, step="post", color=ORANGE, alpha=0.12, lw=0)
        # The first design and bound are often so poor that they would flatten the rest.
        away = np.abs(np.concatenate([best, bound]) - result.objective)
        reach = 1.2 * max(
            np.nanmedian(away), 5 * abs(result.objective - result.bound), 0.002 * abs(result.objective)
        )
        if reach and np.nanmax(away) > reach:
            ax.set_ylim(result.objective - reach, result.objective + reach)
    return _labelled(ax, result, "seconds")


def _traced(result: Result, ax: Axes | None, by: str) -> Axes:
    if by not in TRACE_AXES:
        raise InputError(unknown("axis", by, TRACE_AXES))
    if not result.trace:
        raise InputError(f"this result of {result.solver} has no trace; leave out `by` to draw its history")
    ax, keys = chart(ax), (by, "node", "master", "bound", "node_bound", "objective")
    x, node, master, bound, node_bound, best = np.array([[r[k] for k in keys] for r in result.trace], float).T
    root, label = node == 0, fill(printable(f"proven bound{result.scope}"), 60)
    boxed = np.array([bool(row.get("boxed")) for row in result.trace])
    steps, dots = {"drawstyle": "steps-post", "marker": ".", "markevery": [-1]}, {"ls": "", "marker": "."}
    for name, shown, values, color, style in (
        ("bound of a node", ~root, node_bound, GREY, dots | {"ms": 2}),
        ("master at a node", ~root, master, GREEN, dots | {"ms": 2, "alpha": 0.4}),
        ("master at the root", root, master, GREEN, {"marker": ".", "ms": 3}),
        ("too low, while its box binds", root & boxed, master, GREEN, dots | {"marker": "o", "mfc": "none"}),
        ("best design", True, best, BLUE, steps),
        (label, True, bound, ORANGE, steps),
    ):
        if (kept := np.isfinite(values) & shown).any():
            ax.plot(x[kept], values[kept], color=color, label=name, **style)
    if root.any() and not root.all():
        ax.axvline(x[root].max(), color=GREY, ls=":", lw=1, label="end of the root")
    if result.bound is not None:
        # The first iterations are often so far off that they would flatten the rest.
        ends = [e for e in (result.bound, result.stats.get("root_bound"), result.objective) if e is not None]
        low, high = min(ends), max(ends)
        away = np.abs(np.concatenate([master[root], bound[root], [np.nan]]) - result.bound)
        usual = np.nanpercentile(away, 70) if np.isfinite(away).any() else 0.0
        reach = max(high - low, usual * root.all(), 0.002 * abs(high))
        bottom, top = ax.get_ylim()
        if reach:
            ax.set_ylim(max(bottom, low - 2 * reach), min(top, high + 2 * reach))
    if by == "iteration":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _labelled(ax, result, by)


def _labelled(ax: Axes, result: Result, axis: str) -> Axes:
    ax.set(
        xlabel=axis, ylabel=in_unit(objective_noun(result.costs), result.annotations.currency), xlim=(0, None)
    )
    ax.yaxis.set_major_formatter(MONEY)
    for text in ax.legend().get_texts() if ax.get_legend_handles_labels()[0] else ():
        text.set_parse_math(False)
    return ax


def costs(result: Any, ax: Axes | None = None) -> Axes:
    """The cost parts of a result or an evaluation, beside today's if it has a `comparison`.

    Of a profit, revenue and goods are left out: they would dwarf what a design changes most.
    """
    both = getattr(result, "comparison", None) or {"design": result.costs}
    if not (parts := [part for part in result.costs if part not in ("revenue", "goods")]):
        raise InputError("the result holds no design")
    ax, height = chart(ax, 1 + 0.3 * len(parts) * (1 + 0.6 * (len(both) - 1))), 0.8 / len(both)
    for k, (name, values) in enumerate(both.items()):
        sizes, rows = [abs(values[part]) for part in parts], np.arange(len(parts)) + height * (k + 0.5) - 0.4
        bars = ax.barh(rows, sizes, 0.92 * height, color=GREY if name == "today" else BLUE, label=name)
        ax.bar_label(
            bars, [f"{size:,.0f}" if size >= 100 else amount(size) for size in sizes], padding=3, size=9
        )
    ax.set_yticks(range(len(parts)), [part.replace("_", " ").replace("ltl", "LTL") for part in parts])
    currency = result.annotations.currency if isinstance(result, Result) else ""
    ax.set(xlabel=in_unit("cost", currency), ylim=(len(parts) - 0.5, -0.5))
    ax.margins(x=0.14)
    ax.grid(False, axis="y")
    ax.xaxis.set(major_formatter=MONEY, major_locator=MaxNLocator(5))
    if len(both) > 1:
        ax.legend()
    return ax


def _peaks(result: Result) -> tuple[Table, str, str]:
    """A row for each bar, what its load is, and the plural for a row.

    In a supply network each site has a bar for its own limits, and one for its fullest limit by product.
    """
    labelled = result.annotations.with_labels
    if "product_loads" not in result.details:
        return labelled(result.details.get("open_sites", {})), "mean demand", "sites"
    whole, own = (labelled(result.details[name]) for name in ("site_loads", "product_loads"))
    bars = [
        (whole["site"][k], *(whole[name][k] for name in ("throughput", "capacity", "use", "min_throughput")))
        for k in fullest_rows(whole, ["site"]).values()
        if whole["capacity"][k] is not None or whole["min_throughput"][k]
    ]
    for k in fullest_rows(own, ["site"], "quantity").values():
        name = f"{own['site'][k]}: {own['limit'][k]} of {own['product'][k]}".removesuffix(" of ")
        bars.append((name, own["quantity"][k], own["capacity"][k], own["use"][k], 0.0))
    names = "site", "peak_load", "capacity", "peak_use", "minimum"
    measure = "throughput" + ", or a product's units" * bool(own["site"])
    return {name: [bar[k] for bar in bars] for k, name in enumerate(names)}, measure, "limits"


def loads(result: Result, ax: Axes | None = None) -> Axes:
    """Each open site's load against its limits, when it is fullest. The fullest site comes first."""
    sites, measure, noun = _peaks(result)
    if not sites.get("capacity"):
        raise InputError("the result has no open site with a load to set against a capacity")
    order = np.argsort(-np.array(sites["peak_use"], float), kind="stable")[:MOST_BARS]
    load, room, use = (np.array(sites[name], float)[order] for name in ("peak_load", "capacity", "peak_use"))
    ax, rows = chart(ax, 1.3 + 0.3 * len(order)), np.arange(len(order))
    ax.barh(rows, np.nan_to_num(room), 0.75, color="#e3e6ea", ec=GREY, lw=0.6, label="capacity")
    ax.barh(rows, load, 0.45, color=BLUE, label="peak load")
    if any(sites.get("minimum", ())):
        least = np.array(sites["minimum"])[order]
        ax.plot(least[least > 0], rows[least > 0], "|", ms=13, mew=2, color=ORANGE, label="minimum")
    for row, end, share, limit in zip(rows, np.fmax(load, room), use, room, strict=True):
        text = "no limit" if np.isnan(limit) else f"{np.nan_to_num(share):.1%}"
        ax.annotate(text, (end, row), (4, 0), textcoords="offset points", va="center", size=9)
    ax.set_yticks(rows, [printable(sites["site"][k])[:40] for k in order], parse_math=False)
    some = f", at the {len(order)} fullest of {len(sites['site']):,} {noun}" * (
        len(order) < len(sites["site"])
    )
    ax.set(xlabel=f"{measure}{some}", ylim=(len(order) - 0.5, -0.5))
    ax.margins(x=0.12)
    ax.grid(False, axis="y")
    ax.xaxis.set(major_formatter=MONEY, major_locator=MaxNLocator(5))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
    return ax


def profit_and_risk(evaluations: Mapping[str, Any], ax: Axes | None = None) -> Axes:
    """Expected profit against mean semi-deviation, for named location-transportation evaluations."""
    if not evaluations or not all(hasattr(each, "semi_deviation") for each in evaluations.values()):
        raise InputError("give the evaluations of location-transportation designs, by name")
    ax, names = chart(ax, 5), dict[tuple[float, float], list[str]]()
    for name, found in evaluations.items():
        names.setdefault((found.semi_deviation, found.objective), []).append(printable(str(name)))
    for spot, here in names.items():
        ax.scatter(*spot, color=BLUE, zorder=3)
        ax.annotate(", ".join(here), spot, (6, 4), textcoords="offset points", parse_math=False)
    ax.set(xlabel="risk: mean shortfall below the expected profit", ylabel="expected profit")
    ax.margins(0.2)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(MONEY)
    return ax
