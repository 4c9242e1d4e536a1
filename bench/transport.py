"""Location-transportation: speed, and Klibi, Martel and Guitouni's Tables 4 to 7 and 9."""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bench.harness import measured, run_sections, table, timed
from netdesign import (
    FlowModel,
    LogNormal,
    OrderProcess,
    RouteModel,
    TabuSearch,
    evaluate,
    generate,
    solve,
    suite,
)
from netdesign.operations.transport.evaluation import MODES
from netdesign.operations.transport.route_lists import admit, route_lists
from netdesign.operations.transport.sample import Sample

GAP = 1e-3
"""The paper's."""

SIZES = ("P1", "P2", "P3", "P4")
KLIBI = suite("klibi")
MODELS = list(KLIBI.solvers("P1"))


def speed():
    def row(size, orders, name, solver, **limits):
        [trial] = measured(
            generate.location_transport(size, orders=orders), {name: solver}, **{"gap": GAP} | limits
        )
        proven = "none" if trial.gap is None else f"{trial.gap:.3%}"
        return size, orders, name, trial.time, f"{trial.objective:,.0f}", proven, round(trial.memory)

    def rows():
        yield row("P1", "DS2", "M1, 50", RouteModel(scenarios=50))
        yield row("P1", "DS2", "the same on one thread", RouteModel(scenarios=50), threads=1)
        yield row("P1", "DS2", "the single MIP", RouteModel(scenarios=50, method="mip"), time_limit=300)
        yield row("P4", "DS2", "M1, 6", RouteModel(), time_limit=900)
        yield row("P4", "DS2", "M1, 6, to 1e-4", RouteModel(), time_limit=900, gap=1e-4)
        yield row("P4", "DS1", "M1, 6", RouteModel(), time_limit=900)
        for orders in ("DS2", "DS1"):
            yield row("P4", orders, "tabu, 50", TabuSearch(scenarios=50))

    header = ["Size", "Orders", "Run, scenarios", "Seconds", "Fresh profit", "Proven gap", "Peak MB"]
    table("Solving", header, rows())


def routing():
    def row(orders):
        problem = generate.location_transport("P4", orders=orders)
        design = FlowModel(backend="highs").solve(problem).design
        evaluate(problem, design, scenarios=1, routing="savings")
        (exact, seconds), (rough, rough_seconds) = (
            timed(evaluate, problem, design, scenarios=100, routing=way) for way in ("exact", "savings")
        )
        remainders = -sum(exact.costs[mode] for mode in ("single_stop", "multi_stop", "ltl"))
        excess = f"{(exact.objective - rough.objective) / remainders:.2%}"
        return orders, seconds, f"{exact.inexact_days} of {exact.depot_days:,}", rough_seconds, excess

    header = ["Orders", "Exact", "Days unproven", "Savings", "Its excess"]
    table("One P4 design on 100 scenarios", header, map(row, ("DS2", "DS1")))


TARIFFS = {
    "the generator's": {},
    "drop charge 10": {"drop_charge": 10},
    "no LTL": {"ltl_minimum": np.inf},
    "drop charge 10, 12 stops": {"drop_charge": 10, "max_stops": 12},
}
"""With the first, few small orders are worth a shared truck. With the others most are."""


def small_orders():
    """P3 with DS1 orders at a twelfth of their size, on 2 scenarios of 5 days."""
    whole = generate.location_transport("P3", orders="DS1")
    size = whole.orders.size
    orders = OrderProcess(whole.orders.mean_interval, LogNormal(size.mean / 12, size.std / 12))
    week = whole.changed(days=5, fixed_cost=whole.fixed_cost * 5 / whole.days, orders=orders)
    demand = week.sample(2)

    def row(name):
        problem = week.changed(tariff=replace(week.tariff, **TARIFFS[name]))
        result = RouteModel(demand=demand, backend="highs").solve(problem, gap=0.02, time_limit=60)
        found, seconds = timed(evaluate, problem, result, demand=demand)
        rough = evaluate(problem, result, demand=demand, routing="savings")
        freight = -sum(found.costs[mode] for mode in MODES)
        money = (f"{value:,.0f}" for value in (result.objective, result.bound, freight))
        shares = (
            f"{v / freight:.2%}" for v in (found.bound - found.objective, found.objective - rough.objective)
        )
        days = f"{found.inexact_days} of {found.depot_days}"
        return name, result.runtime, *money, f"{result.gap:.2%}", seconds, days, *shares

    header = ["Tariff", "Seconds", "Profit", "Bound", "Freight", "Gap", "Evaluating", "Days unproven"]
    table("Many small orders", [*header, "Their gap, of freight", "Savings' excess"], map(row, TARIFFS))


def sampling():
    def row(trial):
        found = trial.result.estimate
        shares = found.objective.high - found.objective.mean, found.gap.high, found.stochastic_value.mean
        return trial.problem, trial.time, *(f"{share / trial.objective:.3%}" for share in shares)

    found = measured({size: generate.location_transport(size) for size in SIZES}, gap=GAP)
    table(
        "The default solver",
        ["Size", "Seconds", "Profit ±", "Gap at most", "Stochastic value"],
        map(row, found),
    )


def _mip_size(problem, scenarios):
    """The variables and constraints of M1 as one program."""
    links = int(problem.allowed.sum())
    with ThreadPoolExecutor() as workers:
        sample = Sample.of(problem, problem.sample(scenarios), workers)
        counts = [
            (len(found.point), len(found.size)) for found in route_lists(sample, admit(sample, None, None))
        ]
    rows, routes = np.sum(counts, axis=0)
    return problem.shape[0] + links + rows + routes, problem.shape[1] + links + rows


def table4():
    def row(size):
        sizes = _mip_size(generate.location_transport(size), KLIBI.solvers(size)["M1"].scenarios)
        return (
            size,
            *(f"{n:,}" for n in sizes),
            *measured(suite("klibi", f"{size}-a-LN-DS2"), gap=GAP)["time"],
        )

    table(
        "Table 4: seconds for a-LN-DS2", ["Size", "M1's variables", "Constraints", *MODELS], map(row, SIZES)
    )


def _judged(name):
    """For each model: its profit and semi-deviation against the best, and whether it is alike."""
    runs, problem = measured(suite("klibi", name)), KLIBI.problems[name]()
    risks = {design: evaluate(problem, design).semi_deviation for design in {t.result.design for t in runs}}
    best = max(runs, key=lambda trial: trial.objective).result.design
    for trial in runs:
        design = trial.result.design
        shares = runs.gap_to_best(trial), risks[design] / min(risks.values()) - 1
        yield trial.solver, (*shares, design == best, (design.open == best.open).all())


def tables5and7():
    """All 32 instance types. A gap of 1e-3 would hide the differences, so this asks for 1e-4 in 90 s."""
    found = defaultdict(list)
    for problem in KLIBI.problems:
        for name, row in _judged(problem):
            found[name, problem[:2]].append(row)
    for title, columns, form in (
        ("Table 5: profit, and semi-deviation, against the best design's", (0, 1), ".2%"),
        ("Table 7: the same design, and the same depots, as the best", (2, 3), ".0%"),
    ):
        means = {
            key: " / ".join(format(v, form) for v in np.mean(rows, axis=0)[list(columns)])
            for key, rows in found.items()
        }
        table(
            title,
            ["Model", *SIZES],
            ([name, *(means[name, size] for size in SIZES)] for name in MODELS),
        )


TABLE_8 = {
    "M1": {"P1": (50, 50), "P2": (12, 20), "P3": (4, 6)},
    "M2-w": {"P1": (50, 50), "P2": (20, 50), "P3": (12, 12), "P4": (2, 6)},
    "M2-m": {"P1": (50, 50), "P2": (50, 50), "P3": (20, 20), "P4": (2, 12)},
}
"""The most scenarios that the paper gave each model, with DS1 and with DS2 orders."""

KINDS = ("a", "b", "LN", "SN", "DS1", "DS2")


class Worth(NamedTuple):
    profit: float
    backup_distance: float | None
    depots: int


def _worths(name):
    """Each model's design on one instance type, judged on 100 common fresh scenarios."""
    problem, size, solvers = KLIBI.problems[name](), name[:2], KLIBI.solvers(name)
    solvers["M1-H"] = TabuSearch(scenarios=6)
    for model, samples in TABLE_8.items():
        solver = solvers.pop(model)
        if size in samples:
            solvers[model] = replace(solver, scenarios=samples[size][name.endswith("DS2")])
    designs = {
        model: solve(problem, solver, gap=GAP, **{"backend": "highs"} if model != "M1-H" else {}).design
        for model, solver in solvers.items()
    }
    judged = {design: evaluate(problem, design, scenarios=100) for design in set(designs.values())}
    return {
        model: Worth(judged[design].objective, judged[design].backup_distance, int(design.open.sum()))
        for model, design in designs.items()
    }


def _shortfalls(found, size, model):
    """For each of `KINDS`: the model's mean profit over those types, against the best model's."""
    for kind in KINDS:
        group = [worths for name, worths in found.items() if {size, kind} <= set(name.split("-"))]
        totals = {each: sum(worths[each].profit for worths in group) for each in group[0]}
        yield f"{100 * (1 - totals[model] / max(totals.values())):.2f}" if model in totals else "-"


def _resilience(found, size):
    """The route model against M3-S, on the types where both open two depots or more. M1-H stands in on P4."""
    pairs = [(w.get("M1", w["M1-H"]), w["M3-S"]) for name, w in found.items() if name.startswith(size)]
    pairs = np.array([pair for pair in pairs if all(worth.backup_distance for worth in pair)])
    _, miles, depots = pairs.T
    longer = miles[0] / miles[1] - 1
    counts = (longer > 1e-3).sum(), (abs(longer) <= 1e-3).sum(), (longer < -1e-3).sum()
    means = (" / ".join(f"{v:.1f}" for v in each.mean(axis=1)) for each in (miles, depots))
    return size, len(pairs), *means, f"{longer.mean():+.1%}", " / ".join(map(str, counts))


def _print_table6(found):
    rows = ((size, model, *_shortfalls(found, size, model)) for size in SIZES for model in MODELS)
    table("Table 6: shortfall from the best model's mean profit, in percent", ["Size", "Model", *KINDS], rows)
    gains = np.array([w["M3-S"].profit / w["M3"].profit - 1 for w in found.values()])
    print(f"\nM3-S beats M3 on {(gains > 0).sum()} types, by up to {gains.max():.1%}", end="")
    print(f", and loses on {(gains < 0).sum()}")
    header = ["Size", "Types", "Miles", "Depots", "M1's excess", "M3-S nearer / alike / further"]
    table("Resilience (28): M1 / M3-S", header, (_resilience(found, size) for size in SIZES))


def table6():
    """With the comparison of resilience. No clock ends a run, so the figures repeat on any machine."""
    _print_table6({name: _worths(name) for name in KLIBI.problems})


def table9():
    def rows():
        for size in SIZES:
            models = [FlowModel(), FlowModel(regression="status-quo")]
            split, whole = (
                t.result.stats["lines"] for t in measured(suite("klibi", f"{size}-a-LN-DS1"), models)
            )
            lines = split | {"all": whole["all"]}
            fits = (
                "{intercept:.3f} + {slope:.4f} m ({r_squared:.2f})".format(**line) for line in lines.values()
            )
            yield size, *fits, f"{lines['full_truck']['share']:.2f}"

    table("Table 9: a-LN-DS1, with r²", ["Size", "All shipments", "Full trucks", "The rest", "θ"], rows())


if __name__ == "__main__":
    run_sections(speed, routing, small_orders, sampling, table4, table9, tables5and7, table6)
