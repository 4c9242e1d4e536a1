"""How often, and by how much, a design breaks its constraints on fresh scenarios."""

import numpy as np

from netdesign.models.estimate import Breach
from netdesign.models.wording import breach_text
from netdesign.saa.sampling import Outcome

COUPLED = (
    "coverage ties a sample's scenarios together, so any interval from a sample is rough, and no gap is "
    "claimed: a sample's optimum is then no bound, even on average"
)


def breach_of(outcome: Outcome, confidence: float) -> Breach | None:
    """The chance's upper limit is Clopper and Pearson's."""
    from scipy.special import betaincinv

    if outcome.excess is None or outcome.sound:
        return None
    count, excess = len(outcome.excess), outcome.excess[~np.isnan(outcome.excess)]
    chance = 1.0 if len(excess) == count else betaincinv(len(excess) + 1, count - len(excess), confidence)
    mean, worst = (float(excess.mean()), float(excess.max())) if len(excess) else (0.0, 0.0)
    return Breach(count, len(excess), float(chance), mean, worst, outcome.covered)


def breach_note(breach: Breach, costed: bool) -> str:
    """`costed` is whether enough scenarios were left to estimate a cost."""
    cost = "the cost is that at this lower coverage, and no gap is claimed"
    if not costed:
        cost = "so there is no estimate, and the cost is that of the problem's own scenarios only"
    elif breach.overloaded:
        cost = "the cost is the mean of the other scenarios only, so it errs low, and no gap is claimed"
    remedy = (
        "give an unserved_cost to price what does not fit" if breach.overloaded else "ask for more coverage"
    )
    return f"out of sample the design {breach_text(breach)}; {cost}; use larger samples, or {remedy}"


def unbroken_note(count: int, confidence: float) -> str:
    chance = 1 - (1 - confidence) ** (1 / count)
    return (
        f"the design kept its capacities in all {count:,} fresh scenarios, which leaves a chance of overload "
        f"of up to {chance:.1%}; the cost and the gap suppose that there is none"
    )
