"""Dropping the least used links."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from netdesign.engines.run import Run
from netdesign.heuristics.lanes.frontier import Frontier, LaneSolver, Trial, flipped

SAME_USAGE = 1e-12
"""Usages that differ by less than this share of the largest are tied."""


def drop_links(frontier: Frontier, one_at_a_time: bool = False) -> None:
    """Go from the full network to one that can lose no link."""
    links, problem = frontier.candidates, frontier.problem
    truck_cost = problem.link_cost[links.origin, links.destination]
    trial: Trial | None = frontier.full
    while trial is not None and (removable := links.removable(trial.mask)).any():
        mask, usage = trial.mask, trial.usage
        tied = np.flatnonzero(removable & (usage <= usage[removable].min() + SAME_USAGE * usage.max()))
        # Where not all of them can go, a link that plans rely on stays, or else a cheap one.
        order = tied[np.lexsort((-truck_cost[tied], trial.planned[tied]))]
        for link in order[: 1 if one_at_a_time else None].tolist():
            if links.removable(mask)[link]:
                mask = flipped(mask, link)
        trial = frontier.evaluate(mask, like=trial)


@dataclass(frozen=True, kw_only=True)
class LinkDropping(LaneSolver):
    """Run the network, drop its least used links, and repeat. A node's last link stays.

    It is Algorithm 2 of Hendriks et al., "Design of Robust Distribution Networks Run by Third Party
    Logistics Service Providers". The settings are those of `LaneSolver`, and:

    Attributes
    ----------
    one_at_a_time
        Drop tied links singly, as Heuristic 1 of the working paper does.
    """

    name: ClassVar[str] = "link-dropping"

    one_at_a_time: bool = False

    def explore(self, frontier: Frontier, run: Run) -> None:
        drop_links(frontier, self.one_at_a_time)
