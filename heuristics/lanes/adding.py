"""Adding links at random, and then first those that helped."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from netdesign.engines.run import Run
from netdesign.heuristics.lanes.frontier import Frontier, LaneSolver, flipped
from netdesign.models.arrays import check_whole

HELPED = 0.01
"""A link helps if it saves this share of what the factor allows. Nearly any link saves a trifle."""


@dataclass(frozen=True, kw_only=True)
class LinkAdding(LaneSolver):
    """Heuristic 2 of the working paper: grow a random minimal network into the full one, several times.

    Each round starts from the same network. It adds first the links that lowered the cost in the round
    before, in a new random order, and then the rest. The settings are those of `LaneSolver`, and `rounds`.
    """

    name: ClassVar[str] = "link-adding"

    rounds: int = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole("rounds", self.rounds, 1)

    def explore(self, frontier: Frontier, run: Run) -> None:
        rng = np.random.default_rng(run.seed)
        if (smallest := frontier.evaluate(frontier.candidates.minimal(rng))) is None:
            return
        helpful, least = (
            np.zeros(len(smallest.mask), np.bool_),
            HELPED * (frontier.limit - frontier.full.cost),
        )
        for _ in range(self.rounds):
            trial, order = smallest, rng.permutation(np.flatnonzero(~smallest.mask))
            for link in order[np.argsort(~helpful[order], kind="stable")].tolist():
                if (larger := frontier.evaluate(flipped(trial.mask, link), like=trial)) is None:
                    return
                helpful[link], trial = larger.cost < trial.cost - least, larger
