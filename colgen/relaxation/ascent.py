"""The main loop of dual ascent, for any family whose relaxation falls apart by site."""

import math
from typing import Any

from netdesign.colgen.relaxation import tuning
from netdesign.colgen.relaxation.momentum import step
from netdesign.colgen.relaxation.site_choice import TOTAL
from netdesign.colgen.relaxation.subproblems import finish_subgradient, project
from netdesign.colgen.relaxation.threads import PRICING, SUBGRADIENT, assist, share
from netdesign.colgen.relaxation.trial import (
    Ascent,
    bound_at_trial,
    choose,
    choose_fewer,
    list_chosen,
    list_sites,
)
from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.pricing.linear_knapsack import Knapsack


@inner_kernel
def make_trial(subproblems: Any, scratch: Any, ascent: Ascent, knapsack: Knapsack | None) -> bool:
    """Price the multipliers on trial, and step to the next. Returns whether that was not cut short."""
    trial = ascent.trial
    trial.rough = (trial.left - 1) % trial.exact_every > 0
    project(subproblems)
    list_sites(ascent)
    while True:
        if not share(PRICING, subproblems, scratch, ascent):
            return False
        value = choose(ascent, knapsack)
        scratch.meter.work += tuning.SITE_WORK * len(ascent.sites.state)
        if trial.listed == 0:
            break
    bound = -math.inf if trial.rough and value < math.inf else bound_at_trial(subproblems, ascent, value)
    if value < math.inf:
        if not trial.rough:
            choose_fewer(ascent, knapsack)
        list_chosen(ascent)
        if not share(SUBGRADIENT, subproblems, scratch, ascent):
            return False
        trial.enough = ascent.choice.totals[0, TOTAL] * finish_subgradient(subproblems)
    step(ascent.momentum, bound, ascent.subgradient)
    scratch.meter.work += tuning.MULTIPLIER_WORK * len(ascent.subgradient)
    trial.left -= 1
    return True


@kernel
def make_trials(
    subproblems: Any, ascent: Ascent, knapsack: Knapsack | None, scratch: Any, leads: bool
) -> bool:
    """Returns whether none is left or the bound has reached its target, and not merely a slice of work done.

    Helpers enter here too, so that the family's kernels are compiled once.
    """
    if not leads:
        assist(subproblems, scratch, ascent)
        return True
    pause = scratch.meter.work + tuning.SLICE
    while ascent.trial.left > 0 and ascent.momentum.schedule.bound < ascent.trial.target:
        if scratch.meter.work >= pause or not make_trial(subproblems, scratch, ascent, knapsack):
            return False
    return True
