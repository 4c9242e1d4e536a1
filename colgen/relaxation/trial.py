"""The state of an ascent, and the steps of one trial: pricing the sites, and choosing among them.

A *rough* trial gives a direction but no bound. It passes over the sites that are far from being chosen, and
may take good solutions for the best.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from netdesign.colgen.relaxation import tuning
from netdesign.colgen.relaxation.momentum import Momentum
from netdesign.colgen.relaxation.site_choice import TOTAL, Choice, SiteLimits, choose_sites
from netdesign.colgen.relaxation.subproblems import CHEAP_BOUND, EXACT, HEURISTIC, constant_term, price_site
from netdesign.engines.compiling.jit import inner_kernel
from netdesign.engines.compiling.records import Record
from netdesign.engines.compiling.task_queue import TaskQueue
from netdesign.engines.run import DUAL_ROUNDING
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import CLOSED
from netdesign.pricing.linear_knapsack import Knapsack


class Trial(Record):
    exact_every: int = 10
    """One trial in so many is not rough."""
    heuristic: bool = False
    """Whether a rough one asks for HEURISTIC pricing."""
    rough_packings: int = tuning.MOST_PACKINGS
    """The most that the knapsack over the sites makes in a rough one."""
    parts: int = 1
    """Of the subgradient."""
    left: int = 0
    target: float = math.inf
    """The trials to make, and the bound at which to stop sooner."""
    rough: bool = False
    stage: int = 0
    listed: int = 0
    """What the threads are to do, and with how many of `Sites.listed`."""
    enough: float = 0.0
    """The number of sites like the last chosen that would serve everyone once."""
    weight: float = 0.0
    mass: float = 0.0
    """That of this trial's solution in the family's sums, and that of all trials there."""
    best_constant: float = 0.0
    """c(π) at the best multipliers."""


class Sites(NamedTuple):
    """Arrays by site."""

    state: Ints
    """FREE, CLOSED or OPEN, with what fixing has decided."""
    listed: Ints
    """Those to price, and later those that were chosen."""
    solved: Bools
    """Whether the family holds the site's solution at the multipliers on trial."""
    reduced: Floats
    best_reduced: Floats
    """r_j when it was last priced, and at the best multipliers."""
    pace: Floats
    age: Floats
    """How fast r_j has been changing, and the trials since it was priced."""
    opened: Floats
    """The running average of X."""

    @classmethod
    def empty(cls, J: int) -> Self:
        (state, listed), (reduced, best, opened) = np.zeros((2, J), np.int64), np.zeros((3, J))
        return cls(state, listed, np.zeros(J, np.bool_), reduced, best, np.ones(J), np.ones(J), opened)


class Ascent(NamedTuple):
    """All that the threads of an ascent share, beside the family's subproblems."""

    momentum: Momentum
    subgradient: Floats
    trial: Trial
    sites: Sites
    limits: SiteLimits
    fewer: SiteLimits
    """The same limits, with no more sites in the first tier than a direction should come from."""
    choice: Choice
    queue: TaskQueue


@inner_kernel
def list_sites(ascent: Ascent) -> None:
    """Begin a trial. What was chosen last time gets no threshold, and so is solved without a cheap bound."""
    trial = ascent.trial
    sites = ascent.sites
    chosen = ascent.choice.chosen
    threshold = ascent.choice.threshold
    count, usual = 0, 0.0
    for j in range(len(chosen)):
        age, usual = sites.age[j], usual + sites.opened[j] * (j < ascent.limits.starts[1])
        far = not chosen[j] and sites.reduced[j] - threshold[j] > tuning.CAUTION * sites.pace[j] * age
        if trial.rough and far and age < tuning.STALE:
            sites.age[j], sites.solved[j] = age + 1, False
        elif sites.state[j] != CLOSED:
            sites.listed[count], threshold[j], count = j, math.inf if chosen[j] else threshold[j], count + 1
    most = int(min(tuning.HEADROOM * max(usual, trial.enough), len(chosen))) + tuning.EXTRA_SITES
    trial.listed, ascent.fewer.most[0, TOTAL] = count, min(most, ascent.limits.most[0, TOTAL])


@inner_kernel
def price_listed(subproblems: Any, scratch: Any, ascent: Ascent, place: int) -> None:
    """Bound one site's r_j, and solve for it if that is below its threshold."""
    sites, heuristic = ascent.sites, ascent.trial.rough and ascent.trial.heuristic
    j = sites.listed[place]
    threshold = ascent.choice.threshold[j]
    accuracy = HEURISTIC if heuristic else EXACT if threshold == math.inf else CHEAP_BOUND
    while True:
        reduced = price_site(subproblems, scratch, j, accuracy)
        if accuracy != CHEAP_BOUND or reduced >= threshold:
            break
        accuracy = EXACT
    # r_j moves like a random walk, by the root of the number of trials.
    pace = abs(reduced - sites.reduced[j]) / math.sqrt(sites.age[j])
    sites.pace[j], sites.age[j] = max(pace, tuning.PACE_FADING * sites.pace[j]), 1
    sites.reduced[j], sites.solved[j] = reduced, accuracy != CHEAP_BOUND


@inner_kernel
def choose(ascent: Ascent, knapsack: Knapsack | None) -> float:
    """The least Σ r_j X_j. It lists the sites that were chosen on a mere bound, and must be solved."""
    sites, choice, count = ascent.sites, ascent.choice, 0
    if knapsack is not None:
        knapsack.budget.most = ascent.trial.rough_packings if ascent.trial.rough else tuning.MOST_PACKINGS
    value = (
        choose_sites(choice, ascent.fewer, sites.state, sites.reduced, knapsack)
        if ascent.trial.rough
        else math.inf
    )
    if value == math.inf:
        value = choose_sites(choice, ascent.limits, sites.state, sites.reduced, knapsack)
    for j in range(len(choice.chosen) if value < math.inf else 0):
        if choice.chosen[j] and not sites.solved[j]:
            sites.listed[count], choice.threshold[j], count = j, math.inf, count + 1
    ascent.trial.listed = count
    return value


@inner_kernel
def bound_at_trial(subproblems: Any, ascent: Ascent, value: float) -> float:
    """Add c(π) to the sites' `value`, less its own rounding. Fixing will need the best trial's terms."""
    sites, constant = ascent.sites, constant_term(subproblems)
    for multiplier in ascent.momentum.trial:
        constant -= DUAL_ROUNDING * abs(multiplier)
    if constant + value > ascent.momentum.schedule.bound:
        ascent.trial.best_constant = constant
        for j in range(len(sites.reduced)):
            sites.best_reduced[j] = sites.reduced[j]
    return constant + value


@inner_kernel
def choose_fewer(ascent: Ascent, knapsack: Knapsack | None) -> None:
    """After an exact trial in the course of an ascent: the direction should come from no more than enough."""
    too_many = ascent.choice.totals[0, TOTAL] > ascent.fewer.most[0, TOTAL] >= ascent.limits.least[0, TOTAL]
    if too_many and ascent.momentum.schedule.trials > 1:
        choose_sites(ascent.choice, ascent.fewer, ascent.sites.state, ascent.sites.reduced, knapsack)


@inner_kernel
def list_chosen(ascent: Ascent) -> None:
    """List the sites that the direction comes from, and take them into the averages."""
    trial = ascent.trial
    sites = ascent.sites
    choice = ascent.choice
    schedule = ascent.momentum.schedule
    count = 0
    share = max(1 / (schedule.made + 1), 1 / (tuning.MEMORY * max(schedule.trials, tuning.LEAST_MEMORY)))
    choice.totals[0, TOTAL] = 0
    for j in range(len(choice.chosen)):
        choice.chosen[j] &= sites.solved[j]
        sites.opened[j] += share * (choice.chosen[j] - sites.opened[j])
        sites.listed[count], count = j, count + choice.chosen[j]
        choice.totals[0, TOTAL] += choice.chosen[j] and j < ascent.limits.starts[1]
    # Rather than have the family shrink all its sums, the present gets an ever larger weight.
    trial.weight = 1.0 if trial.mass == 0 else trial.mass * share / (1 - share) if share < 1 else 0.0
    trial.listed, trial.mass = count, trial.mass + trial.weight
