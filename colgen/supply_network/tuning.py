"""The numbers that steer the relaxation of a supply network, and its rounding. No bound rests on them."""

from netdesign.colgen.relaxation.tuning import Effort

# Pricing

EXACT_EVERY = 20
"""One trial in so many reads every arc, and gives a bound."""

MARGIN_STEPS, MARGINS, LONGEST_REACH = 3.0, (1e-3, 0.3), 3.0
"""A shortlist reaches this many steps below its bar, between these shares of a typical stake. It is made
again once it reaches this many times as far."""

FEW_PACKINGS = 200
"""The knapsack over the sites is close to a subset sum. Rough trials and fixing settle for so many."""

TANGENTS, MOST_BOXES = 2, 400
"""Under pooling: the knapsacks that find a good solution, and the most boxes for a bound."""

POOLING_TOLERANCE, WIDEST_GAP, SLACK_SHARE = 0.1, 0.01, 0.5
"""Those bounds may give away this share of the gap, taken as at most the second share of the stake. A site
that is far from being chosen may give away the third share of that distance."""

FADING = 0.04
"""What a trial counts in the estimate of an arc's share of its row."""

# Steps

LEAST_SCALE, LEAST_STAKE = 0.3, 0.002
"""Every demand row moves by at least this share of the typical stake, and that includes this share of what
a unit costs."""

LEAST_WEIGHT = 0.1
"""In its steps, a scenario weighs at least this share of the mean."""

TOGETHER, MOST_TOGETHER = 5.0, 0.3
"""A shortfall of a whole level counts this many times in each of its rows, up to this much."""

ONE_ROW_SCALE = 5.0
"""A row for a whole period, or for a site's change, is far steadier than a customer's, and moves faster."""

# The root

FIRST_SHARE, LAST_SHARE = 2.0**-8, 2.0**8
"""The ends of the ray of first multipliers. Where a knapsack pays for the sites, goods need bear little."""

COARSE, COARSE_ASCENTS, COARSE_GAIN = Effort(60, 0.3), 6, 0.05
"""Long steps are repeated, with the stakes measured anew, while they gain this share of the stake."""

FIRST = Effort(300, 0.05, 0.02)

# Rounding

SPARES = 0.0, 0.02, 0.1, 0.5, 3.0
"""The shares of capacity to spare that are tried in turn, until there is a design."""

REPAIR_SWEEPS = 300
"""Of the annealing that mends a set of sites which misses some need."""

LEAF, WINDOW = (Effort(60, 0.01, 0.2), Effort(200, 0.003, 0.1)), 0.5
"""The ascents on a set of sites. The engine gets the arcs that were used in this last share of the second."""

SWINGING = Effort(40, 0.1)
"""If those arcs allow no flows, it gets those of this ascent too, and after that all."""

SWEEPS, FEW_DOUBTS = 200, {False: 30, True: 4}
"""Of the annealing over customers. The engine chooses among the arcs in use too, if there are at most so many
more than rows: without pooling, and with it."""

ENGINE_GAP, NODE_LIMIT = 0.5, 50
"""The engine's share of the run's gap, and its nodes when only a design is wanted."""

# Counts of work, in about nanoseconds

LISTING_WORK, ITEM_WORK, OUTFLOW_WORK, BOX_WORK, PACKING_WORK = 1.0, 12.0, 100.0, 150.0, 20.0
"""Reading an arc; an item in a knapsack; a knapsack; a box; and a packing of sites."""

MIP_WORK = {False: 100.0, True: 2e5}
"""A guess at an engine's, for each pair of flows: without pooling, and with it."""

LONG_TRIAL = 2e7
"""With more arcs, the run must be able to stop in the middle of a trial."""
