"""The numbers that steer an ascent. No bound rests on them. The step rules keep their own."""

from typing import NamedTuple


class Effort(NamedTuple):
    """An ascent: its trials, and the length of its first step as a share of the cost at stake."""

    trials: int
    step: float
    fall: float = 0.5
    """The last step is at most this share of the first."""
    fineness: float = 2.0
    """And at most this many times the gap over the cost at stake. Steps of some length leave the bound
    short by about a tenth of that share of the cost at stake."""


# One trial

CAUTION, PACE_FADING, STALE = 1.5, 0.7, 10
"""A rough trial passes over a site that would not be chosen after moving at this many times its pace. A pace
falls by at most this factor at a time. After so many trials a site is priced however far it was."""

HEADROOM, EXTRA_SITES = 1.1, 2
"""A direction comes from at most this many times enough sites, and so many more. Otherwise a slight rise in
the multipliers opens hundreds of similar sites at once, and the subgradient says nothing."""

MEMORY, LEAST_MEMORY = 0.25, 40
"""The estimates of X and Y average over about this share of an ascent's trials, taken as at least so many."""

MOST_PACKINGS = 4000
"""The knapsack over the sites settles for a bound after this many."""

# One ascent

ROUND = 20
"""Trials between two looks at the bound, at fixing, and at what the family has listed."""

COARSEST, FINEST = 0.02, 1e-3
"""No ascent ends with a longer step than the first, nor with less than the second share of its first step."""

# The root

LONGER, FINER = 2.0, 3.0
"""Each later ascent has this many times the trials, and steps that are this many times shorter."""

PATIENCE, WIDE_GAP = 0.075 / 100, 0.02
"""The root is done when a trial closes on average less than this share of the gap, or of a gap this wide."""

# Diving

DIVE, DIVE_NOISE, DIVE_STEPS = Effort(40, 0.1), 0.4, 6
"""A dive blurs each X by up to this much, and opens one in so many of the fractional sites at a time."""

FRACTIONAL = 0.05
"""An ascent's estimate of X counts as whole if it is this near."""

# Threads, and counts of work in about nanoseconds

SLICE = 5e7
"""The work after which the deadline is looked at."""

SHARED, WAKING = 3e4, 4e5
"""Each thread should get this much work in a trial, and this much in all for the time it takes to wake."""

CALL_WORK, SITE_WORK, MULTIPLIER_WORK = 4e4, 15, 8
"""Calling the kernel from Python; a site in one choice of sites; and a multiplier in one step."""

FIXING_WORK, PROBE_WORK = 2e4, 3e3
"""Fixing, and what solving the knapsack again adds for each free site."""
