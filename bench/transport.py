"""Location-transportation: speed, and Klibi, Martel and Guitouni's Tables 4, 5, 7 and 9."""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from bench.harness import measured, run_sections, table, timed
from netdesign import FlowModel, RouteModel, TabuSearch, evaluate, generate, suite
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
    run_sections(speed, routing, sampling, table4, table9, tables5and7)
