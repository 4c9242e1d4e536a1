"""The scenarios' weights that give the best bound under a risk, for a tree in which they stay fixed.

The objective is the largest weighted cost over the weights that its `CVaR` allows, so any of them gives a
bound. Each design's cost is linear in the weights, and no bound passes it. Kelley's method tries next the
weights at which the cheapest of the designs so far costs most.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csc_array

from netdesign.engines.program import Sparse
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats

MOST_ROUNDS, LEAST_GAIN = 8, 0.1
"""It ends sooner if the designs so far leave room to close no more than this share of the gap."""


def _next_tail(run: Run, designs: Floats) -> tuple[Floats, float] | None:
    """For each design's cost by scenario: the tail's shares that make the cheapest dearest, and its cost."""
    from netdesign.engines.highs import HighsProgram

    risk, probability, (count, P) = run.problem.averse, run.problem.chances, designs.shape
    program, unit = HighsProgram(run), float(np.abs(designs[:, probability > 0]).max()) or 1.0
    means = (1 - risk.weight) * (designs * probability).sum(axis=1) / unit
    program.add_rows(["="], np.array([probability.sum()]))
    program.add_rows(["<"] * count, means)
    # The columns are the shares, and then the cost.
    entries = -risk.weight * designs * (probability > 0) / unit
    matrix = csc_array(np.block([[np.ones(P), 0], [entries, np.ones((count, 1))]]))
    most = risk.most_shares(probability)
    limits = np.append(np.zeros(P), -np.inf), np.append(most, np.inf)
    program.add_columns(np.append(np.zeros(P), -1.0), *limits, Sparse.of(matrix))
    if (found := program.solve()).x is None:
        return None
    # The engine's tolerances must not lift the weights past what is allowed.
    shares = found.x[:P].clip(0, most)
    return shares * min(probability.sum() / shares.sum(), 1), -found.value * unit


def best_weights(run: Run, solve_root: Callable[[Floats, Run], None], fading: float = 0.0) -> Floats:
    """`solve_root` gives a run a bound and designs by some weights. This run gets the best of them.

    In round k the weights keep a share `fading`^k of the probabilities, so that none need be 0.
    """
    problem, designs = run.problem, list[Floats]()
    risk, probability = problem.averse, problem.chances
    tail = (
        probability
        if run.design is None
        else risk.tail(problem.evaluate(run.design).by_scenario(), probability)
    )
    best, best_bound = probability, -np.inf
    for k in range(1, MOST_ROUNDS + 1):
        weights = probability + risk.weight * (1 - fading**k) * (tail - probability)
        solve_root(weights.clip(min=0), trial := run.aside(problem))
        run.follow(trial)
        run.stats["reweightings"] += 1
        run.stats["pricing_passes"] += trial.stats["pricing_passes"]
        if trial.bound > best_bound:
            best, best_bound = weights.clip(min=0), trial.bound
        run.prove(min(trial.bound, run.objective))
        run.report("weights")
        if run.proven or run.stopped or trial.design is None:
            break
        designs.append(problem.evaluate(trial.design).by_scenario())
        if (found := _next_tail(run, np.array(designs))) is None:
            break
        repeated, (tail, most) = np.allclose(found[0], tail), found
        faded = fading**k * risk.premium(designs[-1], probability) < LEAST_GAIN * (run.objective - run.bound)
        if (repeated and faded) or most - best_bound < LEAST_GAIN * (run.objective - best_bound):
            break
    return np.asarray(best)
