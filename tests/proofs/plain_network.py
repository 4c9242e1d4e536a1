"""A supply network as a textbook MIP, written from the model's definition and from the raw tables.

Pooling is enumerated: for each site and product, every set of customers is a variable at its exact cost.
"""

import math
from collections import defaultdict
from itertools import combinations, product

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.proofs.plain_risk import tail_objective

LIMITS = "capacity", "unserved_cost"


class Program:
    """Variables by number, and rows as lists of (variable, coefficient)."""

    def __init__(self):
        self.costs, self.bounds, self.whole, self.entries, self.ranges = [], [], [], [], []
        self.scenarios, self.scenario = [], None

    def variable(self, cost, high=math.inf, low=0, whole=False):
        self.costs.append(cost)
        self.bounds.append((low, high))
        self.whole.append(whole)
        self.scenarios.append(self.scenario)
        return len(self.costs) - 1

    def binary(self, cost, high=1, low=0):
        return self.variable(cost, high, low, whole=True)

    def row(self, terms, low=-math.inf, high=math.inf):
        self.entries += [(len(self.ranges), variable, value) for variable, value in terms]
        self.ranges.append((low, high))

    def weigh_tail(self, risk, probability, ceiling):
        """Minimise the objective under a risk or, with a `ceiling` on that, the mean."""

        def row(terms, low, high):
            self.row(terms.items(), low, high)

        objective = tail_objective(
            self.costs, self.scenarios, probability, risk, lambda: self.variable(0), row
        )
        if ceiling is None:
            self.costs = list(objective.values())
        else:
            row(objective, -math.inf, ceiling)

    def minimum(self, presolve):
        rows, columns, values = zip(*self.entries, (0, 0, 0.0), strict=True)
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(self.ranges), len(self.costs)))
        found = milp(
            self.costs,
            integrality=self.whole,
            bounds=Bounds(*zip(*self.bounds, strict=True)),
            constraints=LinearConstraint(matrix, *zip(*self.ranges, strict=True)),
            options={"mip_rel_gap": 0, "presolve": presolve},
        )
        if found.status == 4 and presolve:
            return self.minimum(False)
        assert found.status in (0, 2), found.message
        return math.inf if found.status else found.fun


def value(row, name):
    given = row.get(name)
    return given if given is not None else math.inf if name in LIMITS else 0


def holding(table, **key):
    """The row that holds for a key: of those that name nothing else, the one that names most."""
    fits = [row for row in table if all(row.get(name) in (None, wanted) for name, wanted in key.items())]
    return max(fits, key=lambda row: sum(row.get(name) is not None for name in key), default=None)


def times(terms, factor):
    return [(variable, factor * coefficient) for variable, coefficient in terms]


class PlainNetwork:
    """`given` has the constructor's arguments, with each table as a list of rows.

    A cost function is a function of a scenario's position, a site's position and an amount.
    """

    def __init__(self, given):
        self.given, self.program = given, Program()
        self.sites = {row["id"]: row for row in given["sites"]}
        self.weight = {row["id"]: row["weight"] for row in given["products"]}
        self.customers = sorted({row["customer"] for row in given["demand"]})
        self.big = 1 + len(self.weight) * sum(row["mean"] for row in given["demand"])
        """More than any flow that goes round no circle."""
        before = {
            j: self.program.variable(0, *[int(value(site, "existing"))] * 2) for j, site in self.sites.items()
        }
        for t, period in enumerate(sorted({row.get("period") for row in given["demand"]} - {None}) or [None]):
            self.discount = (1 + given["discount_rate"]) ** -t
            self.program.scenario = None
            self.choose_sites(before)
            self.delivered, self.wanted = [], 0
            for p, (scenario, chance) in enumerate((given["probability"] or {None: 1}).items()):
                self.move_goods(period, scenario, p, chance)
            self.limit_distances()
            before = self.open

    def commitment(self, cost, high=1, low=0):
        self.spent.append((variable := self.program.binary(self.discount * cost, high, low), cost))
        return variable

    def choose_sites(self, before):
        given, row = self.given, self.program.row
        self.spent, self.open, self.sizes, self.lines = [], {}, defaultdict(list), {}
        for j, site in self.sites.items():
            limits = 1 - value(site, "forced_closed"), int(value(site, "forced_open"))
            x = self.open[j] = self.commitment(value(site, "fixed_cost"), *limits)
            row([(self.commitment(value(site, "opening_cost")), 1), (x, -1), (before[j], 1)], low=0)
            row([(self.commitment(value(site, "closing_cost")), 1), (x, 1), (before[j], -1)], low=0)
            for size in given["site_sizes"]:
                if size["site"] == j:
                    self.sizes[j].append((size, self.commitment(value(size, "fixed_cost"))))
            if self.sizes[j]:
                row([(x, -1)] + [(chosen, 1) for _, chosen in self.sizes[j]], 0, 0)
            for name, k in product(("supply", "handling"), self.weight):
                if (line := holding(given[name], site=j, product=k)) is not None:
                    self.lines[name, j, k] = line, self.commitment(value(line, "fixed_cost"))
        counted = set(self.sites) - {line["site"] for line in given["supply"]} or set(self.sites)
        limits = [(counted, given["min_open"], given["max_open"])]
        for group, (least, most) in given["group_limits"].items():
            limits.append(({j for j, site in self.sites.items() if site.get("group") == group}, least, most))
        for members, least, most in limits:
            row([(self.open[j], 1) for j in sorted(members)], least, math.inf if most is None else most)
        if given["budget"] is not None:
            row(self.spent, high=given["budget"])

    def move_goods(self, period, scenario, p, chance):
        self.odds, self.chance, self.program.scenario = self.discount * chance, chance, p
        self.out, self.into, self.members = defaultdict(list), defaultdict(list), defaultdict(list)
        for i in self.customers:
            self.serve(i, period, scenario)
        for origin, destination in product(self.sites, self.sites):
            self.transfer(origin, destination)
        for position, j in enumerate(self.sites):
            self.run_site(j)
            for k in self.weight:
                self.pool(self.members[j, k], p, position)

    def serve(self, i, period, scenario):
        given, program, single = self.given, self.program, self.given["single_sourcing"]
        chosen = {j: program.binary(0) for j in self.sites} if single is True else {}
        program.row([(z, 1) for z in chosen.values()], high=1)
        for k, weight in self.weight.items():
            demand = holding(given["demand"], customer=i, product=k, scenario=scenario, period=period)
            if demand is None or not (single or demand["mean"]):
                continue
            mean, shares = demand["mean"], []
            self.wanted += self.chance * weight * mean
            if value(demand, "unserved_cost") < math.inf:
                shares.append(program.variable(self.odds * mean * demand["unserved_cost"]))
            for j in self.sites:
                if (lane := holding(given["lanes"], site=j, customer=i, product=k)) is not None:
                    y = program.variable(self.odds * mean * value(lane, "unit_cost"), 1, whole=bool(single))
                    for above in [self.open[j]] + [chosen[j] for _ in range(single is True)]:
                        program.row([(y, 1), (above, -1)], high=0)
                    shares.append(y)
                    self.out[j, k].append((y, mean))
                    self.members[j, k].append((y, mean, value(demand, "variance")))
                    self.delivered.append((y, self.chance * weight * mean, lane["distance"]))
            program.row([(y, 1) for y in shares], 1, 1)

    def transfer(self, origin, destination):
        table, together = self.given["transfers"], []
        for k, weight in self.weight.items():
            if (arc := holding(table, origin=origin, destination=destination, product=k)) is not None:
                most = value(arc, "capacity") if arc.get("product") else math.inf
                flow = self.program.variable(self.odds * value(arc, "unit_cost"), most)
                self.out[origin, k].append((flow, 1))
                self.into[destination, k].append((flow, 1))
                together.append((flow, weight))
        if (shared := holding(table, origin=origin, destination=destination, product=None)) is not None:
            self.program.row(together, high=value(shared, "capacity"))

    def limit(self, terms, row, switch):
        """Charge and limit an amount as a row of a table says, and allow it only if `switch` is on."""
        for variable, coefficient in terms:
            self.program.costs[variable] += self.odds * coefficient * value(row, "unit_cost")
        most = min(value(row, "capacity"), self.big * max(self.weight.values()) + self.big)
        self.program.row([*terms, (switch, -most)], high=0)
        self.program.row([*terms, (switch, -value(row, "min_throughput"))], low=0)

    def run_site(self, j):
        program, throughput = self.program, []
        for k, weight in self.weight.items():
            made = [(program.variable(0), 1)] if ("supply", j, k) in self.lines else []
            program.row(made + self.into[j, k] + times(self.out[j, k], -1), 0, 0)
            self.limit(self.out[j, k], {}, self.open[j])
            for name, terms in (("supply", made), ("handling", self.out[j, k])):
                if (name, j, k) in self.lines:
                    self.limit(terms, *self.lines[name, j, k])
            throughput += times(self.out[j, k], weight)
        self.limit(throughput, self.sites[j], self.open[j])
        parts = [(program.variable(0), 1) for _ in self.sizes[j]]
        for part, (size, chosen) in zip(parts, self.sizes[j], strict=True):
            self.limit([part], size, chosen)
        if parts:
            program.row(throughput + times(parts, -1), 0, 0)

    def pool(self, members, p, j):
        functions = self.given["throughput_cost"], self.given["variance_cost"]
        if not any(functions):
            return
        if not self.given["single_sourcing"]:
            for y, mean, _ in members:
                self.program.costs[y] += self.odds * functions[0](p, j, mean)
            return
        sets = {}
        for served in (each for n in range(len(members)) for each in combinations(members, n + 1)):
            loads = np.sum(served, axis=0)[1:]
            cost = sum(f(p, j, load) for f, load in zip(functions, loads, strict=True) if f)
            sets[self.program.binary(self.odds * cost)] = served
        self.program.row([(w, 1) for w in sets], high=1)
        for member in members:
            self.program.row([(member[0], -1)] + [(w, 1) for w in sets if member in sets[w]], 0, 0)

    def limit_distances(self):
        if (most := self.given["max_mean_distance"]) is not None:
            self.program.row([(y, w * (distance - most)) for y, w, distance in self.delivered], high=0)
        if self.given["coverage"]:
            near = [
                (y, w) for y, w, distance in self.delivered if distance <= self.given["coverage_distance"]
            ]
            self.program.row(near, low=self.given["coverage"] * self.wanted)


def plain_optimum(given, presolve=True, ceiling=None):
    """inf if there is no design."""
    program = PlainNetwork(given).program
    if given.get("risk"):
        program.weigh_tail(given["risk"], list(given["probability"].values()), ceiling)
    return program.minimum(presolve)
