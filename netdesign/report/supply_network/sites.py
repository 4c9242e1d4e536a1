"""The report's parts on sites: their use against their limits, their changes, and their products."""

from netdesign.models.protocols import Table
from netdesign.models.service import expected, fullest_rows, sums_by
from netdesign.models.supply_network.kinds import PLANT
from netdesign.models.wording import listed, percent, rounded
from netdesign.report.contents import folded, largest_first
from netdesign.report.markup import Markup, bar, paragraph, text
from netdesign.report.supply_network.findings import MOST_COLUMNS, Findings, as_table, filled, header, picked

VERBS = {"supply": "makes", "handling": "ships"}
BY_PRODUCT = "fullest limit by product"


def _bars(uses: list[float | None]) -> list[Markup | None]:
    return [None if use is None else bar(use) for use in uses]


def _sites(found: Findings) -> Table:
    """A row for each site and period in which it is open: by tier, and the busiest first."""
    sites, loads, kinds = found.tables["open_sites"], found.tables["site_loads"], found.kinds()
    keys, peaks = (
        list(zip(sites["site"], sites["period"], strict=True)),
        fullest_rows(loads, ["site", "period"]),
    )
    peak, lowest = picked(loads, map(peaks.__getitem__, keys)), dict[tuple[str, str], float]()
    for site, period, load in zip(loads["site"], loads["period"], loads["throughput"], strict=True):
        lowest[site, period] = min(load, lowest.get((site, period), load))
    several, has_minimum = found.scenarios > 1, any(peak["min_throughput"])
    table: Table = {
        "site": sites["site"],
        "kind": [kinds[tier] for tier in sites["tier"]] if len(kinds) > 1 else [],
    }
    table |= {name: sites.get(name, []) for name in ("period", "group", "size", "throughput")}
    table["lowest"] = list(map(lowest.__getitem__, keys)) if several and has_minimum else []
    table["highest"] = peak["throughput"] if several else []
    table |= {"minimum": [least or None for least in peak["min_throughput"]], "capacity": peak["capacity"]}
    by_product = found.tables["product_loads"]
    fullest = {
        key: by_product["use"][k]
        for key, k in fullest_rows(by_product, ["site", "period"], "quantity").items()
    }
    table |= {"use": peak["use"], BY_PRODUCT: list(map(fullest.get, keys))}
    table |= {"customers": sites["customers"], "fixed_cost": sites["fixed_cost"]}
    order = sorted(range(len(keys)), key=lambda k: (sites["tier"][k], -sites["throughput"][k]))
    return picked({name: column for name, column in table.items() if column}, order)


def _one_period(found: Findings, table: Table) -> str:
    shown = {name: column for name, column in table.items() if name != "period"}
    return found.write(
        filled(shown | {name: _bars(list(table[name])) for name in ("use", BY_PRODUCT)}, "site", "throughput")
    )


def _over_periods(found: Findings, table: Table) -> str:
    """A column for each period."""
    cells = {}
    for site, period, size, load, use in zip(
        *map(table.__getitem__, ("site", "period", "size", "throughput", "use")), strict=True
    ):
        remarks = ", ".join(filter(None, ["" if use is None else percent(use), size]))
        cells[site, period] = Markup(
            rounded(load) + f' <span class="quiet">({text(remarks)})</span>' * bool(remarks)
        )
    kinds = dict(zip(table["site"], table.get("kind", [""] * len(table["site"])), strict=True))
    grid = filled(as_table(["site"], kinds, kind=kinds), "site")
    for period in found.periods:
        grid[header(period)] = [cells.get((site, period), "closed") for site in kinds]
    brackets = ["its use of capacity"] * any(use is not None for use in table["use"]) + ["its size"] * any(
        table["size"]
    )
    said = found.write(grid) + paragraph(
        f"Beside a site's throughput is {listed(brackets)}.", "quiet"
    ) * bool(brackets)
    for period in found.periods[: MOST_COLUMNS * found.is_whole]:
        if rows := [k for k, own in enumerate(table["period"]) if own == period]:
            said += folded(Markup(f"the sites in {text(period)}"), _one_period(found, picked(table, rows)))
    return said


def sites(found: Findings) -> str:
    if not found.tables["open_sites"]["site"]:
        return ""
    table, weighed = _sites(found), ", each product by its weight" * found.is_weighed
    several, limited = found.scenarios > 1, any(use is not None for use in table["use"])
    notes = (
        "A plant is any site that makes or buys goods." * (PLANT in found.kinds().values()),
        f"Throughput is all that goes out of a site{weighed}{', in expectation' * several}.",
        f"Use is throughput against capacity{', in the scenario that fills the site most' * several}."
        * limited,
    )
    shown = _one_period(found, table) if len(found.periods) == 1 else _over_periods(found, table)
    return shown + paragraph(" ".join(filter(None, notes)), "quiet")


def changes(found: Findings) -> str:
    """Who opens and who closes, and when."""
    if (table := found.tables.get("site_changes")) is None:
        return ""
    if not table["site"]:
        return paragraph("No site opens or closes.")
    names: dict[tuple[str, str], list[str]] = {}
    for name, period, change in zip(
        found.naming.labels("site", table["site"]), table["period"], table["change"], strict=True
    ):
        names.setdefault((period, change), []).append(name)
    cost = sums_by(table, ["period", "change"], table["cost"])
    lists = {key: listed(own, found.most) for key, own in names.items()}
    return found.write(filled(as_table(["period", "change"], names, sites=lists, one_off_cost=cost)))


def _limits(found: Findings) -> str:
    """Each limit where it is used most. The fullest come first."""
    loads = found.tables["product_loads"]
    rows = [
        k
        for k in fullest_rows(loads, ["site", "product", "limit"], "quantity").values()
        if loads["quantity"][k] > 0
    ]
    if not rows:
        return ""
    own = largest_first(picked(loads, rows), "use")
    table: Table = {"site": own["site"], "product": own["product"]}
    table["limit on what it"] = [VERBS[limit] for limit in own["limit"]]
    varying = ["period"] * (len(found.periods) > 1) + ["scenario"] * (found.scenarios > 1)
    table |= {axis: own[axis] for axis in varying}
    table |= {"units": own["quantity"], "capacity": own["capacity"], "use": _bars(list(own["use"]))}
    where = f", each in the {listed(varying)} in which it is fullest" * bool(varying)
    return paragraph(f"The limits by product that are in use{where}:") + found.long(filled(table), "limits")


def _ranges(found: Findings) -> str:
    """What each plant makes, the largest products first."""
    made = sums_by(found.tables["production"], ["site", "product"], expected(found.tables, "production"))
    if len(found.products) < 2 or not made:
        return ""
    ranges: dict[str, list[str]] = {}
    for site, product in sorted(made, key=lambda key: -made[key]):
        [name] = found.naming.labels("product", [product])
        ranges.setdefault(site, []).append(f"{name} ({rounded(made[site, product])})")
    lists = {site: listed(own, MOST_COLUMNS) for site, own in ranges.items()}
    return found.long(
        as_table(["site"], lists, **{f"units made{found.basis.replace(' of all products', '')}": lists}),
        "sites",
    )


def _lines(found: Findings) -> str:
    if (lines := found.tables.get("product_lines")) is None:
        return ""
    if not lines["site"]:
        return paragraph("No product line with a fixed cost is run.")
    periods: dict[tuple[str, str, str, float], list[str]] = {}
    for *line, period in zip(
        *map(lines.__getitem__, ("site", "product", "line", "fixed_cost", "period")), strict=True
    ):
        periods.setdefault((line[0], line[1], VERBS[line[2]], line[3]), []).append(period)
    when = {
        key: "all" if len(own) == len(found.periods) else listed(own, found.most)
        for key, own in periods.items()
    }
    table = as_table(
        ["site", "product", "line on which it", "fixed_cost"],
        periods,
        periods=when if found.periods[1:] else {},
    )
    return paragraph("The product lines that are run at a fixed cost:") + found.long(filled(table), "lines")


def products(found: Findings) -> str:
    return _ranges(found) + _limits(found) + _lines(found)
