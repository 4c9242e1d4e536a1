"""The Lagrangian bound of a node: raising it, and fixing the sites that it decides."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic

import numpy as np

from netdesign.colgen.relaxation import tuning
from netdesign.colgen.relaxation.ascent import make_trials
from netdesign.colgen.relaxation.fixing import Fixing, fix_sites
from netdesign.colgen.relaxation.momentum import Momentum
from netdesign.colgen.relaxation.multipliers import Multipliers, like
from netdesign.colgen.relaxation.node import Decisions, Node
from netdesign.colgen.relaxation.site_choice import Choice, SiteLimits, choose_sites, site_knapsack
from netdesign.colgen.relaxation.threads import lead
from netdesign.colgen.relaxation.trial import Ascent, Sites, Trial
from netdesign.engines.compiling.jit import INTERPRETED
from netdesign.engines.compiling.task_queue import TaskQueue
from netdesign.engines.long_calls import halted_on_stop
from netdesign.engines.run import SMALLEST_GAP, Run
from netdesign.models.arrays import Floats, Ints
from netdesign.models.cores import cores
from netdesign.models.protocols import CLOSED, FREE
from netdesign.operations import whole_costs


@dataclass(frozen=True, kw_only=True)
class Structure(Generic[Multipliers]):
    """What a family says of its relaxation."""

    zeros: Multipliers
    limits: SiteLimits
    trial: Trial
    ceiling: float
    """Every design costs less."""
    whole_costs: bool = False
    """Whether the best design with any set of sites costs a whole number."""
    threaded: bool = True
    keep_optimum: bool = False
    """Whether to fix only what no optimal design contradicts, and not all that the gap allows."""


class Relaxation(ABC, Generic[Decisions, Multipliers]):
    """Holds one node at a time. A family writes `prepare` and `new_scratch`, and sets `subproblems`.

    After `ascend`, `opened` estimates the LP's X. After `fix`, `sides` bounds each free site's two branches.
    """

    subproblems: Any
    """The named tuple that picks the family's kernels. It holds `at` and `subgradient`."""

    def __init__(self, structure: Structure[Multipliers], fixing: Fixing, run: Run) -> None:
        self.structure, self._fixing, self.run = structure, fixing, run
        limits, size, J = structure.limits, len(structure.zeros.flat), len(structure.limits.group)
        self.ascent = Ascent(
            momentum=Momentum.empty(np.ones(size)),
            subgradient=np.zeros(size),
            trial=structure.trial,
            sites=Sites.empty(J),
            limits=limits,
            fewer=limits._replace(most=limits.most.copy()),
            choice=Choice.empty(limits),
            queue=TaskQueue.empty(np.zeros(1, np.bool_)),
        )
        self.at, self.scale, self.subgradient = map(
            self.named, (self.ascent.momentum.trial, self.ascent.momentum.scale, self.ascent.subgradient)
        )
        self.knapsack = site_knapsack(limits)
        self.opened, self.sides = np.zeros(J), self.ascent.choice.sides
        self.threads = min(run.threads, J, cores()) if structure.threaded and not INTERPRETED else 1
        self.stake, self.work_by_trial = 1.0, 0.0
        """The cost that steps are measured against, and the work of a recent trial."""
        self.work, self._unrecorded = 0.0, 0
        """All its work, and its trials since the last row of the trace."""
        self.scratches: list[Any] = []
        self._loaded: Node[Decisions, Multipliers] | None = None
        self._root: Node[Decisions, Multipliers] | None = None
        """The first to be loaded, or that of `record_root`. Its rounds are traced, but by no helper."""

    @abstractmethod
    def prepare(self, node: Node[Decisions, Multipliers], around: Multipliers | None, step: float) -> bool:
        """Set the subproblems, `scale` and `stake` for steps of this length around these multipliers.

        If None, they are the node's. It may close more sites. Returns whether the decisions can be kept.
        """

    @abstractmethod
    def new_scratch(self) -> Any:
        """One thread's room to work."""

    def follow(self, node: Node[Decisions, Multipliers], at: Multipliers, step: float | None) -> None:
        """For subproblems that hold only near some multipliers: these come next, and any such steps."""

    def trial_size(self) -> tuple[float, bool]:
        """A guess at a first trial's work, and whether the run must be able to stop in the middle of one."""
        return 0.0, False

    def named(self, flat: Floats) -> Multipliers:
        return like(self.structure.zeros, flat)

    def rounded_up(self, bound: float) -> float:
        """The most that a bound proves."""
        if bound >= self.structure.ceiling:
            return math.inf
        return whole_costs.rounded_up(bound) if self.structure.whole_costs else bound

    @property
    def limit(self) -> float:
        """A bound from here up settles a node."""
        cutoff = min(self.run.cutoff, self.structure.ceiling)
        whole = self.structure.whole_costs and self.run.design is not None
        return whole_costs.least_proving(cutoff) if whole else cutoff

    def settled(self, node: Node[Decisions, Multipliers]) -> bool:
        """Whether there is no need, or no time, to work on the node."""
        return node.floor >= self.run.cutoff or self.run.stopped

    def load(
        self, node: Node[Decisions, Multipliers], around: Multipliers | None = None, step: float = math.inf
    ) -> bool:
        """Take up a node. Returns whether its decisions can be kept."""
        self._root, self._loaded, ascent = self._root or node, None, self.ascent
        if not self.prepare(node, around, step):
            node.floor = math.inf
            return False
        ascent.sites.state[:] = node.decisions.state
        ascent.choice.chosen[:] = False
        ascent.choice.threshold[:] = 0.0
        self._loaded = node
        return True

    def ascend(
        self,
        node: Node[Decisions, Multipliers],
        effort: tuning.Effort,
        watch: Callable[[], None] = lambda: None,
    ) -> None:
        """Raise a node's bound, and fix sites on the way. `watch` is called after each round."""
        if not self.load(node, step=effort.step):
            return
        last_step = max(
            effort.fineness * ((self.limit - node.floor) / self.stake), tuning.FINEST * effort.step
        )
        last_step = min(last_step, tuning.COARSEST, effort.fall * effort.step)
        self.restart(node.multipliers, effort.trials, effort.step, last_step)
        for left in range(effort.trials, 0, -tuning.ROUND):
            if not self.make_trials(node, min(left, tuning.ROUND), self.limit):
                break
            if node is self._root and self.run.outermost:
                self.record_root(node)
            watch()
            if self.settled(node) or left <= tuning.ROUND:
                break
            self.fix(node)
            self.follow(node, self.at, effort.step)
        self.opened = self.ascent.sites.opened.copy()

    def price(self, node: Node[Decisions, Multipliers], at: Multipliers, everywhere: bool = True) -> float:
        """The bound of a node at these multipliers, or −inf if the run stops.

        If `everywhere`, it solves even the sites that a cheaper bound keeps closed.
        """
        # A heuristic may have loaded a part of the node since, whose bound would be too high.
        if node is not self._loaded and not self.load(node, at, 0.0):
            return math.inf
        self.follow(node, at, None)
        self.ascent.choice.chosen[:] |= everywhere
        self.restart(at)
        return (
            float(self.ascent.momentum.schedule.bound) if self.make_trials(node, 1, math.inf) else -math.inf
        )

    def price_in_parts(self, node: Node[Decisions, Multipliers], at: Multipliers, parts: list[Ints]) -> None:
        """Like `price` and then `fix`, for a node that is too large to load. It decides nothing but sites.

        The `parts` share out those that are not closed. Afterwards no node is loaded.
        """
        ascent, state = self.ascent, node.decisions.state
        reduced, everywhere = np.zeros(len(state)), np.arange(len(state))
        for sites in parts:
            part = node.child(node.decisions.with_sites(everywhere, CLOSED).with_sites(sites, FREE))
            if self.price(part, at) == -math.inf:
                return
            # Any reduced cost is true of a site that loading has closed, as it cannot open.
            able = part.decisions.state[sites] != CLOSED
            reduced[sites] = np.where(able, ascent.sites.reduced[sites], self.structure.ceiling)
        ascent.sites.state[:], ascent.sites.best_reduced[:] = state, reduced
        value = choose_sites(ascent.choice, ascent.limits, ascent.sites.state, reduced, self.knapsack)
        self._raise(node, float(ascent.trial.best_constant) + value, at.flat)
        self._loaded = node
        if not self.settled(node):
            self.fix(node)
        self._loaded = None

    def _raise(self, node: Node[Decisions, Multipliers], value: float, multipliers: Floats) -> None:
        if value > node.value:
            node.value, node.multipliers = value, self.named(multipliers.copy())
            node.floor = max(node.floor, self.rounded_up(value))

    def fix(self, node: Node[Decisions, Multipliers], thorough: bool = False) -> bool:
        """Decide each site whose other side would reach the limit, at the last trials' best multipliers."""
        assert node is self._loaded
        ascent, fixing, state, limit = self.ascent, self._fixing, self.ascent.sites.state, self.limit
        if self.structure.keep_optimum:
            limit = min(
                self.run.objective + SMALLEST_GAP * (self.run.objective + self.stake), self.structure.ceiling
            )
        fixing.constant, fixing.limit = ascent.trial.best_constant, limit
        fixing.thorough, fixing.excluded = thorough, math.inf
        probes = np.count_nonzero(state == FREE) if thorough and ascent.limits.need.any() else 0
        self.work += tuning.FIXING_WORK + tuning.PROBE_WORK * probes
        if not fix_sites(
            ascent.choice, ascent.limits, state, ascent.sites.best_reduced, self.knapsack, fixing
        ):
            return False
        node.excluded = min(node.excluded, self.rounded_up(fixing.excluded))
        node.floor = math.inf if fixing.emptied else node.floor
        node.decisions = node.decisions.with_sites(np.arange(len(state)), state)
        return True

    def conclude(self, node: Node[Decisions, Multipliers]) -> None:
        """Once an ascent's estimates are read: price at the best multipliers, and fix all that can be."""
        if self.price(node, node.multipliers) > -math.inf and not self.settled(node):
            self.fix(node, thorough=True)

    def record_root(self, root: Node[Decisions, Multipliers]) -> None:
        """Prove its bound, and make the trials since the last call an iteration of the trace."""
        run, self._root = self.run, root
        run.prove(min(root.bound, run.objective))
        if self._unrecorded or not run.trace.iterations:
            run.record(bound=root.bound, phase="ascent", trials=self._unrecorded)
        else:
            run.amend_record()
        self._unrecorded = 0

    def restart(
        self, at: Multipliers, trials: int = 1, first_step: float = 1.0, last_step: float = 1.0
    ) -> None:
        self.ascent.momentum.restart(at.flat, trials, first_step, last_step)
        self.ascent.sites.age[:] = tuning.STALE

    def make_trials(self, node: Node[Decisions, Multipliers], trials: int, target: float) -> bool:
        """Record their best bound in the node. Returns whether the run has not stopped."""
        run, ascent, scratches, clock = self.run, self.ascent, self.scratches, self.run.elapsed
        ascent.trial.left, ascent.trial.target = trials, target
        guess, long = self.trial_size()
        each = self.work_by_trial or guess
        threads = max(int(min(each / tuning.SHARED, each * trials / tuning.WAKING, self.threads)), 1)
        scratches += [self.new_scratch() for _ in range(len(scratches), threads)]
        call = partial(
            lead,
            partial(make_trials, self.subproblems, ascent, self.knapsack),
            scratches[:threads],
            ascent.queue,
            run,
        )
        done = halted_on_stop(call, lambda: run.stopped, ascent.queue.halt) if long else call()

        made, work = trials - int(ascent.trial.left), 0.0
        for scratch in scratches:
            work, scratch.meter.work = work + float(scratch.meter.work), 0.0
        self.work, self.work_by_trial = self.work + work + tuning.CALL_WORK, work / max(made, 1)
        self._unrecorded += made
        run.stats["pricing_passes"] += made
        run.stats["pricing_seconds"] += run.elapsed - clock
        self.check()
        if not done or run.stopped:
            return False
        self._raise(node, float(ascent.momentum.schedule.bound), ascent.momentum.best)
        return True

    def check(self) -> None:
        """Raise what went wrong inside a kernel, before its bound is trusted."""
