"""Bolkart's genetic algorithm."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from netdesign.engines.run import Run
from netdesign.heuristics.two_echelon.genes import BITS, Genes, Population, Rules, Scratch, assess, breed
from netdesign.heuristics.two_echelon.solver import EchelonSolver, Shortlist
from netdesign.models.arrays import Floats, check_nonnegative, check_whole, require_memory
from netdesign.models.errors import InputError, unknown
from netdesign.operations.two_echelon.feeds import METHODS
from netdesign.operations.two_echelon.network import NetworkDesign, locations
from netdesign.operations.two_echelon.replenishment import check_method

SELECTIONS = ("fitness", "minimum")

MUTATIONS, MOST_MUTATED = 2.0, 0.2
"""In the assignment string of one child, on average, unless a chance is given; and at most this share of it,
so that a short string still resembles its parents'."""

GENES_PER_THREAD = 20_000
"""In a generation. With fewer, waking a thread takes longer than its work."""


def selection_chances(cost: Floats, rule: str) -> Floats:
    """The thesis's (7.1), scaled to sum to 1, or for "minimum" its (7.2)."""
    finite, even = np.isfinite(cost), np.full(len(cost), 1 / len(cost))
    lead = np.where(finite, cost[finite].max(initial=0) - cost, 0.0)
    weights = lead if lead.any() else finite if finite.any() else even
    chances: Floats = weights / weights.sum()
    return chances if rule == "fitness" else (chances + even) / 2


@dataclass(frozen=True, kw_only=True)
class GeneticAlgorithm(EchelonSolver):
    """The genetic algorithm of chapter 7 of Bolkart's thesis. It proves nothing.

    One string says which centres are open. The other gives each demand a number n, for its n-th closest open
    location, by delivery cost and then by time. The settings are `alternatives`, which is also
    the number of elite sets of centres, and:

    Attributes
    ----------
    population
        An even number.
    generations, patience
        It ends after this many, or after this many without a better individual.
    closest, central_value
        The largest n, and whether one more value stands for the central centre.
    selection
        "fitness" chooses parents by their lead over the worst. "minimum" chooses half of them evenly.
    crossover_points
        In each string.
    central_mutation, regional_mutation, assignment_mutation
        The chance that each gene mutates. By default two numbers of an assignment string do, on average.
    elitism_from, elites
        From this generation on, this many individuals, an even number, are drawn from the elite.
    replenishment
        "sort", "enumeration", "drop", or the thesis's "mixed". See `Replenishment`.
    constructed_individual
        Whether one of the first population gets its centres from the better of `start` and the problem's
        `simple_design`. The thesis's are all random. If not, those designs do not breed, though the result is
        still no worse than they are.
    """

    name: ClassVar[str] = "genetic"

    population: int = 100
    generations: int = 25_000
    patience: int = 5_000
    closest: int = 3
    central_value: bool = True
    selection: str = "fitness"
    crossover_points: int = 3
    central_mutation: float = 0.05
    regional_mutation: float = 0.05
    assignment_mutation: float | None = None
    elitism_from: int = 500
    elites: int = 10
    replenishment: str = "sort"
    constructed_individual: bool = field(default=True, metadata={"added_later": True})

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("generations", "patience", "closest", "crossover_points"):
            check_whole(name, getattr(self, name), 1)
        for name, least in (("population", 2), ("elites", 0), ("elitism_from", 0)):
            check_whole(name, getattr(self, name), least)
        for name in ("central_mutation", "regional_mutation", "assignment_mutation"):
            check_nonnegative(name, chance := getattr(self, name) or 0)
            if chance > 1:
                raise InputError(f"{name} is {chance}; it is a chance, at most 1")
        if self.closest > BITS:
            raise InputError(f"closest is {self.closest}; it must be at most {BITS}")
        if self.selection not in SELECTIONS:
            raise InputError(unknown("selection", self.selection, SELECTIONS))
        check_method(self.replenishment, choices=METHODS)

    def improve(self, shortlist: Shortlist, run: Run) -> None:
        for generation, _ in enumerate(self.evolve(shortlist, run), 1):
            run.report("evolve", f"generation {generation}")

    def evolve(self, shortlist: Shortlist, run: Run) -> Iterator[float]:
        """Make one generation after another, and yield the cost of each one's best individual."""
        check_method(self.replenishment, min(shortlist.most, int(shortlist.problem.is_regional.sum())))
        evolution, best, improved = _Evolution(self, shortlist, run), math.inf, 0
        for generation in range(1, self.generations + 1):
            if run.stopped or generation - improved > self.patience:
                break
            least = evolution.advance(generation)
            if least < best:
                best, improved = least, generation
            run.stats["generations"], run.stats["last_improvement"] = generation, improved
            yield least


class _Evolution:
    def __init__(self, settings: GeneticAlgorithm, shortlist: Shortlist, run: Run) -> None:
        self._settings, self._list, self._run, self._net = settings, shortlist, run, shortlist.net
        self._rng, self._rules = np.random.default_rng(run.seed), self._make_rules()
        size, (places, demands) = settings.population + settings.population % 2, self._net.cost.shape
        require_memory(12 * size * (places + demands), f"a population of {size:,}", "make it smaller")
        self._old, self._new = (Population.empty(size, places, demands) for _ in range(2))
        threads = max(min(run.threads, size * demands // GENES_PER_THREAD), 1)
        self._shares = np.array_split(np.arange(size // 2), threads)
        self._scratch = [Scratch.empty(self._net, settings.crossover_points) for _ in self._shares]
        self._elite: dict[bytes, tuple[float, Genes, Genes]] = {}
        self._entry = math.inf

    def _make_rules(self) -> Rules:
        settings, shortlist, net, problem = self._settings, self._list, self._net, self._list.problem
        product, customer = problem.demands
        places = locations(problem)[product].T
        keys = problem.delivery_time[places, customer], problem.delivery_cost[product, places, customer]
        order = np.lexsort((*keys, np.isinf(net.cost)), axis=0)
        position = order.argsort(axis=0).astype(np.uint64)
        bits = np.where(
            (position < BITS) & (net.cost < np.inf), np.uint64(1) << position % BITS, np.uint64(0)
        )
        nearest = np.where(np.take_along_axis(net.cost, order, axis=0) < np.inf, order, -1)
        rate = settings.assignment_mutation
        return Rules(
            np.ascontiguousarray(nearest.T, np.int16),
            np.ascontiguousarray(bits),
            shortlist.must_open,
            shortlist.may_open,
            shortlist.fewest,
            shortlist.most,
            int(settings.closest),
            int(settings.closest + settings.central_value),
            settings.crossover_points,
            float(settings.central_mutation),
            float(settings.regional_mutation),
            min(MUTATIONS / max(len(product), 1), MOST_MUTATED) if rate is None else float(rate),
            METHODS.index(settings.replenishment),
        )

    def _populate(self) -> None:
        """Random individuals, with at most one central centre. The first may get the run's centres."""
        (centres, ranks, _), rng, first = self._new, self._rng, self._net.first_regional
        chance = rng.uniform(
            self._list.fewest, min(self._list.most, centres.shape[1] - first), (len(centres), 1)
        )
        centres[:] = rng.random(centres.shape) * (centres.shape[1] - first) < chance
        centres[:, :first] = rng.integers(first, size=(len(centres), 1)) == np.arange(first)
        centres[:, :first] &= ~self._list.must_open[1:first].any()
        if self._settings.constructed_individual:
            centres[0] = self._list.plans[0].opened
        # Selection weeds out stray numbers only slowly, so some individuals start with few.
        strays = rng.random(ranks.shape) < rng.random((len(ranks), 1)) ** 2
        ranks[:] = strays * rng.integers(self._rules.values, size=ranks.shape)

    def advance(self, generation: int) -> float:
        """Make the next generation, and return its least cost."""
        settings, rng, size = self._settings, self._rng, len(self._new.cost)
        self._old, self._new = self._new, self._old
        wheel = selection_chances(self._old.cost, settings.selection).cumsum()
        matches = wheel.searchsorted(rng.random(size) * wheel[-1], "right")
        if generation == 1:
            self._populate()
            matches[:] = -1
        elif generation > settings.elitism_from and self._elite:
            count, elite = min(settings.elites + settings.elites % 2, size), list(self._elite.values())
            for child, k in enumerate(rng.integers(len(elite), size=count).tolist()):
                _, self._new.centres[child], self._new.ranks[child] = elite[k]
            matches[:count] = -1
        common = (
            self._net,
            self._rules,
            self._old,
            self._new,
            matches,
            rng.bit_generator.random_raw(size // 2),
        )
        (own, *shares), (work, *others) = self._shares, self._scratch
        futures = [
            self._run.workers.submit(breed, *common, *task) for task in zip(shares, others, strict=True)
        ]
        breed(*common, own, work)
        for future in futures:
            future.result()
        self._update_elite()
        return float(self._new.cost.min())

    def _update_elite(self) -> None:
        """Keep the best individual of each of the best sets of centres, and list their plans."""
        (centres, ranks, cost), elite, work = self._new, self._elite, self._scratch[0]
        promising = np.flatnonzero(cost < self._entry)
        for k in promising[cost[promising].argsort(kind="stable")].tolist():
            key = centres[k].tobytes()
            if cost[k] < (elite[key][0] if key in elite else self._entry):
                elite[key] = cost[k], centres[k].copy(), ranks[k].copy()
                if len(elite) > self._list.length:
                    del elite[max(elite, key=lambda each: elite[each][0])]
                if len(elite) == self._list.length:
                    self._entry = max(each[0] for each in elite.values())
                assess(self._net, self._rules, centres[k], ranks[k], work)
                self._list.add(NetworkDesign(cost[k], centres[k] > 0, work.where.copy(), work.via.copy()))
