"""The genetic algorithm's kernels: breeding a generation, and what an individual's strings mean."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdesign.engines.compiling.intrinsics import trailing_zeros
from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.engines.compiling.random_numbers import RandomState, uniform
from netdesign.engines.compiling.records import Records
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.operations.two_echelon.feeds import Feeds, feed
from netdesign.operations.two_echelon.network import Load, Network, sum_loads

Genes = NDArray[np.uint8]
Words = NDArray[np.uint64]

BITS = 64
"""A demand's closest places are bits of one word, so finding the n-th open one takes no search. Further
places serve only if none of these is open."""


class Population(NamedTuple):
    centres: Genes
    """(individuals, places): 1 where open."""
    ranks: Genes
    """(individuals, demands): n − 1 for the n-th closest open place; `Rules.closest` for the central."""
    cost: Floats

    @classmethod
    def empty(cls, size: int, places: int, demands: int) -> "Population":
        return cls(
            np.zeros((size, places), np.uint8), np.zeros((size, demands), np.uint8), np.full(size, np.inf)
        )


class Rules(NamedTuple):
    nearest: NDArray[np.int16]
    """(demands, places): the places that may ship each, closest first, and then −1."""
    bits: Words
    """(places, demands): 2 to the power of the place's position in `nearest`, or 0."""
    must_open: Bools
    may_open: Bools
    fewest: int
    most: int
    closest: int
    values: int
    """That a rank can take."""
    cuts: int
    central_rate: float
    regional_rate: float
    rank_rate: float
    method: int


class Scratch(NamedTuple):
    """One thread's memory. After `assess`, `where` and `via` hold the individual's plan."""

    where: Ints
    via: Bools
    stocked: Genes
    load: Records[Load]
    late: Floats
    points: Ints
    stream: RandomState
    masks: Words
    feeds: Feeds

    @classmethod
    def empty(cls, net: Network, cuts: int) -> "Scratch":
        places, via = len(net.fixed), np.zeros(net.terms.shape[:2], np.bool_)
        work = np.zeros(places + 1, np.uint8), Load.array(places), np.empty(net.customers)
        words = np.empty(cuts + 1, np.int64), np.empty(1, np.uint64), np.empty(len(net.mean), np.uint64)
        return cls(np.empty(len(net.mean), np.int64), via, *work, *words, Feeds.empty(places))


@inner_kernel
def _decode(
    net: Network, rules: Rules, k: int, central: int, centres: Genes, ranks: Genes, work: Scratch
) -> bool:
    """Find the supplier of each of a product's demands. With too few places open, it is the furthest."""
    start, end, terms, stocked = net.starts[k], net.starts[k + 1], net.terms[k], work.stocked
    masks, one = work.masks[: end - start], np.uint64(1)
    masks[:] = 0
    for j in range(len(centres)):
        cheapest = min(terms[j, 0].setup, terms[j, central].setup + terms[central, 0].setup)
        stocked[j] = centres[j] and cheapest < np.inf
        bits = rules.bits[j, start:end]
        for i in range(len(masks) if stocked[j] else 0):
            masks[i] |= bits[i]
    hub = central if stocked[central] else 0
    for p in range(start, end):
        mask, rank = masks[p - start], ranks[p]
        skips = 0 if rank == rules.closest else rank
        for skipped in range(rules.closest - 1):
            further = mask & (mask - one)
            mask = further if (skipped < skips) & (further != 0) else mask
        step = trailing_zeros(mask)
        while step >= BITS and step < len(centres) and not stocked[rules.nearest[p, step]]:
            step += 1
        if step >= len(centres):
            return False
        to_hub = (rank == rules.closest) & (hub > 0) & (net.cost[hub, p] < np.inf)
        work.where[p] = hub if to_hub else rules.nearest[p, step]
    return True


@kernel
def assess(net: Network, rules: Rules, centres: Genes, ranks: Genes, work: Scratch) -> float:
    """An individual's cost, or `inf` if it breaks a limit or leaves a demand unserved."""
    total, central, centrals, regionals, first = 0.0, 0, 0, 0, net.first_regional
    for j in range(1, len(centres)):
        if centres[j]:
            total, central = total + net.fixed[j], j if j < first else central
            centrals, regionals = centrals + (j < first), regionals + (j >= first)
    if centrals > 1 or not rules.fewest <= regionals <= rules.most:
        return np.inf
    load, where = work.load, work.where
    work.late[:] = 0.0
    for k in range(len(net.terms)):
        if not _decode(net, rules, k, central, centres, ranks, work):
            return np.inf
        sum_loads(net, k, where, load)
        for p in range(net.starts[k], net.starts[k + 1]):
            total += net.cost[where[p], p]
        total += feed(net.terms[k], central, first, load, work.via[k], work.feeds, rules.method)
    for p in range(len(where) if len(net.lateness) else 0):
        work.late[net.customer[p]] += net.lateness[where[p], p]
    for late in work.late:
        total += max(late, 0.0)
    return total


@inner_kernel
def _cross(mother: Genes, father: Genes, one: Genes, other: Genes, first: int, work: Scratch) -> None:
    """Multi-point crossover of the genes from `first` on."""
    points, count = work.points, len(work.points) - 1
    for k in range(count):
        point = first + 1 + int(uniform(work.stream) * (len(mother) - first - 1))
        while k > 0 and points[k - 1] > point:
            points[k] = points[k - 1]
            k -= 1
        points[k] = min(point, len(mother))
    points[count], start = len(mother), 0
    for end in points:
        _copy(mother[start:end], one[start:end])
        _copy(father[start:end], other[start:end])
        mother, father, start = father, mother, end


@inner_kernel
def _copy(source: Genes, target: Genes) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@inner_kernel
def _mutate(centres: Genes, ranks: Genes, first: int, rules: Rules, stream: RandomState) -> None:
    for j in range(len(centres)):
        flipped = uniform(stream) < (rules.central_rate if j < first else rules.regional_rate)
        centres[j] = rules.must_open[j] or (rules.may_open[j] and (centres[j] == 1) != flipped)
    # The gaps between mutations are geometric, so the genes in between cost nothing.
    position, scale = -1.0, math.log1p(-rules.rank_rate)
    while rules.rank_rate > 0:
        position += 1 + (np.floor(math.log1p(-uniform(stream)) / scale) if rules.rank_rate < 1 else 0.0)
        if position >= len(ranks):
            break
        ranks[int(position)] = int(uniform(stream) * rules.values)


@kernel
def breed(
    net: Network,
    rules: Rules,
    parents: Population,
    children: Population,
    matches: Ints,
    seeds: Words,
    pairs: Ints,
    work: Scratch,
) -> None:
    """Make, mutate and assess the children 2k and 2k + 1 for each k of `pairs`, from the parents `matches`.

    A child whose match is negative is already in place, and is only mutated. Each pair has its own seed, so
    it does not matter which thread makes it.
    """
    for pair in pairs:
        one, other, work.stream[0] = 2 * pair, 2 * pair + 1, seeds[pair]
        mother, father = matches[one], matches[other]
        if mother >= 0:
            old, new = parents.centres, children.centres
            _cross(old[mother], old[father], new[one], new[other], 1, work)
            old, new = parents.ranks, children.ranks
            _cross(old[mother], old[father], new[one], new[other], 0, work)
        for child in (one, other):
            _mutate(children.centres[child], children.ranks[child], net.first_regional, rules, work.stream)
            children.cost[child] = assess(net, rules, children.centres[child], children.ranks[child], work)
