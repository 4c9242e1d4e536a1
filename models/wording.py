"""Results in words and figures, for people to read."""

import math
import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import partial
from html import escape

from netdesign.models.annotations import Annotations
from netdesign.models.conditions import Conditions
from netdesign.models.estimate import Breach, Estimate
from netdesign.models.geography import KM_PER_MILE
from netdesign.models.protocols import Table, counted
from netdesign.models.risk import CVaR
from netdesign.models.two_echelon import Alternative

_STEERING = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


MOST_FORCED_NAMED = 5

WARNING = "WARNING"
"""The label of the warnings in a summary."""


def priced(figure: str, currency: str) -> str:
    """Such as "-$1,200" or "1,200 VND": a sign stands before the digits, and a code after them."""
    if not currency or currency[-1].isalpha():
        return f"{figure} {currency}".strip()
    return "-" * figure.startswith("-") + currency + figure.removeprefix("-")


def amount(value: float | None, currency: str = "") -> str:
    """A cost for people to read: two decimals, or six digits where that would hide it."""
    if value is None:
        return "-"
    return priced(f"{value:,.2f}" if 100 <= abs(value) < 1e15 or value == 0 else f"{value:.6g}", currency)


def rounded(value: float | None, currency: str = "") -> str:
    """A figure for a manager: whole from 100 on, and otherwise three digits."""
    if value is None:
        return "-"
    short = f"{Decimal(f'{value:.3g}'):f}" if 1e-9 <= abs(value) < 1 else f"{value:.3g}"
    return priced(f"{value:,.0f}" if 100 <= abs(value) < 1e15 else short, currency)


def percent(share: float) -> str:
    """To a tenth, but never so rounded that some becomes none, or nearly all becomes all."""
    if 1e-9 < share < 0.0005:
        return "under 0.1%"
    return "over 99.9%" if 0.9995 <= share < 1 - 1e-9 else f"{share:.1%}"


def gap_text(gap: float) -> str:
    """Rounded up to a hundredth of a percent, so that "within" stays true."""
    return f"{max(math.ceil(round(gap * 1e4, 6)), 1) / 1e4:.2%}" if math.isfinite(gap) else "any share"


def length(distance: float | None, unit: str) -> str:
    return f"{rounded(distance)} {unit}".strip()


def in_unit(heading: str, unit: str) -> str:
    """Such as "cost (EUR)"."""
    return f"{heading} ({unit})" if unit else heading


def band_text(within: float, unit: str) -> str:
    return f"{within:,.10g} {unit}".strip()


def objective_noun(costs: Mapping[str, float]) -> str:
    """What these parts add up to."""
    return "profit" if "revenue" in costs else "cost"


def printable(text: str) -> str:
    """Spell out the characters with which a user's text could steer a terminal or reverse a line."""
    return _STEERING.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def labelled_html(rows: Mapping[str, str]) -> str:
    """`labelled`, for a notebook."""
    cell = 'style="text-align:left;vertical-align:top;white-space:pre-wrap;font-family:monospace"'
    styles = {WARNING: ' style="background:#fff1d6;color:#7a2e00;font-weight:bold"'}
    lines = (
        f"<tr{styles.get(label, '')}><th {cell}>{escape(label)}</th>"
        f"<td {cell}>{escape(printable(text))}</td></tr>"
        for label, text in rows.items()
        if text
    )
    # The classes keep a notebook from reading dollar signs as mathematics.
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>'


def saving_text(
    today: Mapping[str, float], design: Mapping[str, float], write: Callable[[float], str] = amount
) -> str:
    """How a design's objective stands to that of today's network."""
    before, after = sum(today.values()), sum(design.values())
    if objective_noun(today) == "profit":
        change, base = (
            f"earns {write(abs(after - before))} {'more' if after >= before else 'less'}",
            "profit",
        )
    else:
        change, base = (
            f"{'saves' if after <= before else 'costs an extra'} {write(abs(before - after))}",
            "cost",
        )
    share = f" ({abs(after / before - 1):.1%})" if before else ""
    return f"{change}{share}; today's {base} is {write(before)}"


def labelled(rows: Mapping[str, str]) -> str:
    """Lay out labels and texts in two columns, leaving out empty texts."""
    width = max((len(label) for label, text in rows.items() if text), default=0) + 2
    # A path is easier to use whole than within the margin.
    wrapper = textwrap.TextWrapper(
        100, subsequent_indent=" " * width, break_on_hyphens=False, break_long_words=False
    )
    lines = []
    for label, text in rows.items():
        for k, line in enumerate(printable(text).splitlines()):
            wrapper.initial_indent = (label if k == 0 else "").ljust(width)
            lines.append(wrapper.fill(line))
    return "\n".join(lines)


def aligned(columns: Mapping[str, Sequence[str]]) -> str:
    """Lay out columns of figures under their headers."""
    cells = [list(map(printable, (header, *column))) for header, column in columns.items()]
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in cells]
    return "\n".join(map("  ".join, zip(*padded, strict=True)))


def cost_rows(costs: Mapping[str, float], currency: str = "") -> dict[str, str]:
    """The objective and its parts, aligned, for `labelled`. Shares are of the cost, or of the revenue."""
    total = sum(costs.values())
    label, whole = ("profit", costs["revenue"]) if objective_noun(costs) == "profit" else ("objective", total)
    width = max(len(amount(value, currency)) for value in (total, *costs.values()))
    return {label: amount(total, currency).rjust(width)} | {
        f"  {name.replace('_', ' ')}": f"{amount(value, currency):>{width}}  {abs(value) / (whole or 1):6.1%}"
        for name, value in costs.items()
    }


def measure_rows(measures: Mapping[str, float | None], annotations: Annotations) -> dict[str, str]:
    """An evaluation's `measures`, for `labelled`."""
    rows = {}
    for name, value in measures.items():
        text = amount(value, annotations.currency * (name in ("semi_deviation", "bound")))
        if name == "backup_distance" and value is not None and annotations.distance_unit == "km":
            text = f"{amount(KM_PER_MILE * value)} km"
        rows[name.replace("_", " ")] = f"{value:,}" if isinstance(value, int) else text
    return rows


def breach_text(breach: Breach) -> str:
    """What a design does, to follow its name."""
    overload = (
        f"overloads its sites' capacity in {breach.overloaded:,} of {breach.scenarios:,} fresh scenarios "
        f"(a chance of up to {breach.chance:.1%}), by {amount(breach.mean_excess)} of demand on average and "
        f"{amount(breach.worst_excess)} at worst"
    )
    short = "" if breach.covered is None else f"misses its coverage, with {breach.covered:.2%} at best"
    return ", and ".join(filter(None, [overload * bool(breach.overloaded), short]))


def estimate_rows(estimate: Estimate, currency: str = "", scope: str = "") -> dict[str, str]:
    """What the samples say, for `labelled`. `scope` is that of the result."""
    money = partial(amount, currency=currency)
    sure = f"with {100 * estimate.confidence:g}% confidence"
    value, gap, gain = estimate.objective, estimate.gap, estimate.stochastic_value
    rows = {"out of sample": f"{money(value.low)} to {money(value.high)} {sure}, on {value.count} scenarios"}
    if estimate.breach is not None:
        rows["out of sample"] += " that fit" * bool(estimate.breach.overloaded)
        rows["but it"] = breach_text(estimate.breach)
    if gap is not None:
        share = f" ({estimate.relative_gap:.4%})" if value.mean else ""
        rows["sampled gap"] = f"at most {money(gap.high)}{share} {sure}, on {gap.count} new samples"
        rows["sampled gap"] += f", against the best design{scope}" * bool(scope)
    if gain is not None:
        rows["gain"] = (
            f"{money(gain.mean)} ({money(gain.low)} to {money(gain.high)}) over the design for mean demand"
        )
    return rows


def compliance_lines(table: Table) -> str:
    """A line for each constraint in force."""
    return "\n".join(
        f"{name}: {reached} ({limit})" for name, limit, reached in zip(*table.values(), strict=True)
    )


def service_of(details: Mapping[str, Table]) -> dict[str, float]:
    return dict(zip(*details.get("service", {}).values(), strict=True))


def risk_of(details: Mapping[str, Table]) -> dict[str, float]:
    return dict(zip(*details.get("risk", {}).values(), strict=True))


def tail_text(level: float) -> str:
    """Such as "the worst 10%"."""
    return "the worst scenario" if level == 1 else f"the worst {100 * (1 - level):.6g}%"


def objective_words(risk: CVaR | None) -> str:
    """What the objective is, where scenarios have probabilities."""
    if risk is None or not (risk.weight and risk.level):
        return "expected cost"
    return f"cost in {tail_text(risk.level)}" if risk.weight == 1 else "risk-weighted cost"


def objective_text(details: Mapping[str, Table]) -> str:
    """`objective_words`, from a result's tables."""
    return objective_words(CVaR(risk["level"], risk["weight"]) if (risk := risk_of(details)) else None)


def unit_of(details: Mapping[str, Table]) -> str:
    """Of the distances in these tables, or nothing."""
    return str(details.get("distance_bands", {}).get("unit", [""])[0])


def worst_scenario(details: Mapping[str, Table]) -> tuple[str, float] | None:
    """The costliest scenario and its cost, where there are several."""
    table = details.get("scenario_costs", {})
    if len(table.get("cost", ())) < 2:
        return None
    return max(zip(table["scenario"], table["cost"], strict=True), key=lambda row: row[1])


def service_rows(details: Mapping[str, Table], currency: str = "") -> dict[str, str]:
    """Distances, the figures of risk and the worst scenario, for `labelled`."""
    service, unit, rows = service_of(details), unit_of(details), {}
    if "mean_distance" in service:
        mean, longest = (length(service[f"{name}_distance"], unit) for name in ("mean", "longest"))
        bands = details["distance_bands"]
        shares = (
            f"{band_text(within, unit * (k == 0))}: {percent(share)}"
            for k, (within, share) in enumerate(zip(bands["within"], bands["share"], strict=True))
        )
        rows["distance"] = f"{mean} on average, by demand; {longest} at most\nwithin {'; '.join(shares)}"
    if risk := risk_of(details):
        mean, edge, tail = (amount(risk[name], currency) for name in ("mean_cost", "value_at_risk", "cvar"))
        rows["mean cost"] = f"{mean}, with a weight of {1 - risk['weight']:.6g}"
        rows["CVaR"] = (
            f"{tail}, the mean of {tail_text(risk['level'])}, with a weight of {risk['weight']:.6g}"
        )
        rows["value at risk"] = f"{edge}, which is enough with a probability of {100 * risk['level']:.6g}%"
    if worst := worst_scenario(details):
        rows["worst case"] = f"{amount(worst[1], currency)}, in scenario {worst[0]}"
    return rows


def listed(names: Sequence[str], most: int = 12) -> str:
    """Such as "a, b and c". Semicolons part names that hold commas."""
    shown = [*names[:most], *[f"{len(names) - most:,} more"] * (len(names) > most)]
    comma = "; " if any("," in name for name in names[:most]) else ", "
    return " and ".join(filter(None, [comma.join(shown[:-1]), *shown[-1:]]))


def forced_sites(conditions: Conditions, annotations: Annotations) -> list[str]:
    """Such as "Reno and Waco open"."""
    return [
        f"{listed(annotations.labels('site', ids), MOST_FORCED_NAMED)} {state}"
        for ids, state in ((conditions.opened, "open"), (conditions.closed, "closed"))
        if ids
    ]


def left_out(annotations: Annotations) -> str:
    """How much of the files' demand is not in the problem, or nothing."""
    share = annotations.skipped_demand
    return f"{percent(share).replace('.0%', '%')} of the demand" if share else ""


def first_lines(lines: Sequence[str], most: int = 5) -> str:
    return "\n".join([*lines[:most], *[f"and {len(lines) - most:,} more"] * (len(lines) > most)])


def centre_lines(centres: Table) -> str:
    """Two lines for each row of a two-echelon design's table of centres."""
    lines = []
    for name, kind, customers, products, fed, flow, cycle, safety in zip(*centres.values(), strict=True):
        served = counted(customer=customers, product=products)
        lines.append(f"{name} ({kind}): {served}" + f", {fed:,} through the central centre" * (fed > 0))
        lines.append(f"  {flow:,.0f} units a week, cycle stock {cycle:,.0f}, safety stock {safety:,.0f}")
    return "\n".join(lines)


def alternative_lines(alternatives: Sequence[Alternative], currency: str = "") -> str:
    """Each set of centres, by what it costs more than the first and by how it differs from that."""
    lines, width = [], max((len(amount(each.objective, currency)) for each in alternatives), default=0)
    for rank, each in enumerate(alternatives, 1):
        best, names = alternatives[0], each.design.open_centres
        changes = {
            "with": [name for name in names if name not in best.design.open_centres],
            "without": [name for name in best.design.open_centres if name not in names],
        }
        said = ", ".join(f"{word} {' and '.join(some)}" for word, some in changes.items() if some)
        more = f"{each.objective / best.objective - 1:+7.2%}" if best.objective else ""
        cost = amount(each.objective, currency)
        lines.append(f"{rank:2}. {cost:>{width}} {more}  {said or 'the design above'}")
    return "\n".join(lines)
