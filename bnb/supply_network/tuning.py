"""The numbers that steer the search of a supply network. No bound rests on them."""

from netdesign.colgen.relaxation.tuning import Effort

# Nodes

TRIALS, PROBE_TRIALS, MOST_ASCENTS = 60, 20, 2
"""An ascent at a node, and one in strong branching. It is repeated if that would prune the node."""

STEP_BY_GAP, STEPS, FALL = 0.5, (0.002, 0.1), 0.2
"""Its first step is this share of the gap over the stake, within these limits, and its last this share."""

SLIGHT_DOUBT, ROUNDING_SHARE = 0.1, 0.15
"""A lane is in doubt if it and its rivals each carry this share. The second share of a worker's time may go
to annealing the customers of such nodes."""

NODE_WORK = 3e5
"""What a node costs in Python, in about nanoseconds."""

# The engine's proofs

FIRST_NODES, NODE_GROWTH, MOST_ATTEMPTS = 200, 4, 6
"""The engine's first attempt at a proof gets so many nodes, each later one so many times more, and the last
no limit."""

LEAST_WAIT, RELUCTANCE = 5e7, 10.0
"""It gets the whole network after at least this much work, and this much later if only sites are whole."""

# Looking for designs

EXCHANGES, NEIGHBOURHOODS, DIVES = 1.0, 0.3, 0.15
"""The usual shares of the work."""

STALLED, STALLED_SHARE = 0.08, 0.75
"""If a long search has closed less than this share of the gap, this share of the workers seek designs."""

DIVE = Effort(40, 0.01, 0.3)

FIRST_SIZE, LEAST_SIZE, NEWCOMERS = 4.0, 2.0, 2.0
"""The open sites that a neighbourhood frees, and the closed ones for each of them."""

BLUR, ELSEWHERE = 0.05, 0.2
"""Every site has at least this much weight in the draw, and those of other blocks this share of theirs."""

NEIGHBOURHOOD_GAP, NEIGHBOURHOOD_NODES, RESIZING = 1e-4, 30, 0.1
"""A neighbourhood grows by this share if so many nodes search it to this gap, and else shrinks."""

# Exchanges

SINGLES, PAIRED = 100, 16
"""The likeliest sites of a block that may leave or enter alone, and that may do so in pairs."""

LISTED, CANDIDATES, LEARNING = 16, 3, 0.2
"""The moves of each kind that are listed; the most that a step judges; and what each of those counts in the
correction of the estimates."""

START, JUDGING = Effort(60, 0.1, 0.2), (Effort(20, 0.05, 0.2), Effort(40, 0.02, 0.15))
"""The ascent from the root's multipliers to a set of sites, and those from one set to its neighbour."""

TENURE, PATIENCE = 4, 15
"""A site that has changed rests for up to so many steps. A walk ends after so many that gain nothing."""

START_NOISE, COVER_SWEEPS = 0.3, 2000
"""A new start blurs the root's r_j by up to this share of their spread, and anneals for so many sweeps."""

LASTING = 0.75
"""The chance that a move also holds for the earlier periods, and that it does for the later ones."""

MOVES_WORK = 5e5
"""Listing a block's moves, in about nanoseconds."""

# Under a risk

MEAN_FADING = 0.3
"""The weights keep this share of the probabilities, and each later round this share of that. The flows of a
scenario that weighs nothing would be left to chance."""
