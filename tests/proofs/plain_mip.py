"""Risk pooling as a textbook MIP, written from the model's definition and from plain arrays."""

import math
from functools import partial
from itertools import product

import highspy
import numpy as np

from tests.proofs.plain_risk import tail_objective


class Program:
    """Variables by number, and rows as {variable: coefficient}."""

    def __init__(self):
        self.highs, self.costs, self.scenarios, self.scenario = highspy.Highs(), [], [], None
        for name, value in {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-9}.items():
            self.highs.setOptionValue(name, value)
        # They would take most of the time of so small a problem.
        for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost"):
            self.highs.setOptionValue(f"mip_heuristic_run_{name}", False)

    def variable(self, cost, whole=False, low=0.0, high=1.0):
        self.highs.addCol(float(cost), float(low), float(high), 0, [], [])
        self.costs.append(cost)
        self.scenarios.append(self.scenario)
        if whole:
            self.highs.changeColIntegrality(self.highs.getNumCol() - 1, highspy.HighsVarType.kInteger)
        return self.highs.getNumCol() - 1

    def row(self, terms, low=-math.inf, high=math.inf):
        self.highs.addRow(float(low), float(high), len(terms), list(terms), list(map(float, terms.values())))

    def weigh_tail(self, risk, probability, ceiling):
        """Minimise the objective under a risk or, with a `ceiling` on that, the mean."""
        variable = partial(self.variable, 0, high=math.inf)
        objective = tail_objective(self.costs, self.scenarios, probability, risk, variable, self.row)
        if ceiling is None:
            self.highs.changeColsCost(len(objective), list(objective), list(map(float, objective.values())))
        else:
            self.row(objective, high=ceiling)

    def minimum(self, presolve):
        self.highs.setOptionValue("presolve", "on" if presolve else "off")
        self.highs.setOptionValue("mip_feasibility_tolerance", 1e-6 if presolve else 1e-9)
        self.highs.run()
        if (status := self.highs.getModelStatus()) == highspy.HighsModelStatus.kInfeasible:
            return math.inf
        assert status == highspy.HighsModelStatus.kOptimal, status
        return self.highs.getObjectiveValue()


def plain_optimum(given, presolve=True, ceiling=None):
    """The least cost, or inf. `given` has a problem's arguments, each in its full shape.

    A cost function is a list of (intercept, slope): a site that serves anyone pays the least of those lines.
    """
    mip, (P, J, n), mean = Program(), given["unit_cost"].shape, given["mean"]
    weight = given["probability"][:, None] * mean
    x = [
        mip.variable(cost, True, opened, not closed)
        for cost, opened, closed in zip(
            given["fixed_cost"], given["forced_open"], given["forced_closed"], strict=True
        )
    ]
    # Site J stands for going unserved.
    unit, y = np.concatenate([given["unit_cost"], given["unserved_cost"][:, None]], axis=1), {}
    for lane in product(range(P), range(J + 1), range(n)):
        allowed, mip.scenario = unit[lane] < math.inf, lane[0]
        cost = unit[lane] * weight[lane[0], lane[2]] if allowed else 0
        y[lane] = mip.variable(cost, given["single_sourcing"], high=allowed)
    for p, i in product(range(P), range(n)):
        mip.row({y[p, j, i]: 1 for j in range(J + 1)}, 1, 1)
    for p, j, i in product(range(P), range(J), range(n)):
        mip.row({y[p, j, i]: 1, x[j]: -1}, 0 if given["self_service"] and i == j else -1, 0)
        if given["shared_assignment"] and p:
            mip.row({y[p, j, i]: 1, y[0, j, i]: -1}, 0, 0)
    for p, j in product(range(P), range(J)):
        lanes, mip.scenario = [y[p, j, i] for i in range(n)], p
        if given["capacity"][p, j] < math.inf:
            mip.row(dict(zip(lanes, mean[p], strict=True)) | {x[j]: -given["capacity"][p, j]}, high=0)
        for name, amounts in (("throughput_cost", mean[p]), ("variance_cost", given["variance"][p])):
            if given[name]:
                _least_of_lines(mip, np.multiply(given[name], given["probability"][p]), lanes, amounts)
    counts = [(x, given["min_open"], given["max_open"])]
    for name, (least, most) in given["group_limits"].items():
        counts.append(([x[j] for j in range(J) if given["site_groups"][j] == name], least, most))
    for sites, least, most in counts:
        mip.row(dict.fromkeys(sites, 1), least, J if most is None else most)
    if given["coverage"]:
        covered = {y[p, j, i]: weight[p, i] for p, j, i in y if j < J and given["covers"][j, i]}
        mip.row(covered, given["coverage"] * weight.sum())
    if given.get("risk"):
        mip.weigh_tail(given["risk"], given["probability"], ceiling)
    return mip.minimum(presolve)


def _least_of_lines(mip, lines, lanes, amounts):
    """A site that serves anyone chooses one line, and puts its whole amount on it."""
    chosen = [mip.variable(intercept, whole=True) for intercept, _ in lines]
    parts = [mip.variable(slope, high=math.inf) for _, slope in lines]
    mip.row(dict(zip(lanes, amounts, strict=True)) | dict.fromkeys(parts, -1), 0, 0)
    for line, part in zip(chosen, parts, strict=True):
        mip.row({part: 1, line: -amounts.sum()}, high=0)
    for lane in lanes:
        mip.row({lane: 1} | dict.fromkeys(chosen, -1), high=0)
