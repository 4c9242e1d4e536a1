"""Choosing trucks: round the linear plan's, then add, drop and move single trucks while that pays.

Single moves miss two senders that should swap consumers, so the search branches: it forces a move that
nearly paid, and goes on from there. In a large window later days keep linear costs, since they are planned
again before they are carried out. In a small one a half-empty truck tomorrow matters, so each branch is
judged with whole trucks to the window's end, found a day at a time.
"""

import math
from typing import NamedTuple

import numpy as np

from netdesign.engines.jit import inner_kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.lanes.loading import Day, Loads, copy, load_on, reload, toll
from netdesign.operations.lanes.trucks import SPILL
from netdesign.operations.lanes.window import INDEX, Indices

ROUNDS, LAST_ROUNDS = 12, 20
"""Of `reload`: the most for a trial, and those for the chosen trucks."""

WORTHWHILE, HOPELESS = 2e-3, 1.5
"""In typical trucks' costs: what a move must save, and the guess of its cost at which it is not tried."""

BRANCH_PATIENCE = 15
"""`Effort.patience` within a branch."""

UNTRIED, BARRED = -math.inf, math.inf


class Effort(NamedTuple):
    trials: int
    """The most moves to try for one day."""
    patience: int
    """The most that may fail in a row."""
    branches: int
    whole_days: int

    @classmethod
    def of(cls, day: Day) -> "Effort":
        """What takes some hundredths of a second, or up to a second for a network of a thousand links."""
        size, days = (day.roads + day.nodes) * len(day.stiffness), len(day.cost) // day.links
        small = size * max(days, 3) <= 600
        branches = min(1000 // size, 10) if small else min(2500 // size, 4)
        return cls(min(4_000_000 // size, 300), max(10_000 // size, 40), branches, days if small else 1)


class Search(NamedTuple):
    """Scratch. In its tables, the position past the last link stands for no link."""

    trial: Loads
    branch: Loads
    best: Loads
    arcs: Indices
    spare: Floats
    """(2, K)."""
    guess: Floats
    """(2, links + 1) what one truck less, and one more, might cost."""
    moves: Ints
    """(moves, 2) the link that loses a truck and the one that gains it. They share a node."""
    loss: Floats
    """(2, moves) what each cost when it was tried: in the first search, and in a branch."""

    @classmethod
    def empty(cls, day: Day) -> "Search":
        (nodes, K), arcs = day.supply.shape, len(day.cost)
        tail, head = day.tail[: day.roads], day.head[: day.roads]
        related = np.pad((tail[:, None] == tail) | (head[:, None] == head), (0, 1), constant_values=True)
        np.fill_diagonal(related, False)
        moves = np.argwhere(related).copy("C")
        states = [Loads.empty(arcs, nodes, K) for _ in range(3)]
        tables = np.zeros(arcs, INDEX), np.zeros((2, K)), np.zeros((2, day.roads + 1))
        return cls._make((*states, *tables, moves, np.zeros((2, len(moves)))))


@inner_kernel
def _fewest(day: Day, node: int) -> float:
    """The trucks that it takes to pick up a sender's supply. A warehouse needs none."""
    total = 0.0
    for amount in day.supply[node]:
        total += amount
    return float(np.ceil(total - SPILL)) if node % day.nodes < day.suppliers else 0.0


@inner_kernel
def _round(day: Day, loads: Loads, q: int) -> None:
    """Give each sender its total on day q, rounded, by largest remainders."""
    first = q * day.links
    for sender in range(q * day.nodes, q * day.nodes + day.senders):
        total, whole = 0.0, 0.0
        for arc in range(first, first + day.roads):
            if day.tail[arc] == sender:
                loads.room[arc] = np.floor(load_on(loads, arc))
                total, whole = total + load_on(loads, arc), whole + loads.room[arc]
        for _ in range(int(max(_fewest(day, sender), np.floor(total + 0.5 - SPILL)) - whole)):
            best, most = 0, -math.inf
            for arc in range(first, first + day.roads):
                # Remainders that differ by a rounding error go by position.
                if day.tail[arc] == sender and load_on(loads, arc) - loads.room[arc] > most + SPILL:
                    best, most = arc, load_on(loads, arc) - loads.room[arc]
            loads.room[best] += 1


@inner_kernel
def _guess(day: Day, loads: Loads, work: Search, q: int) -> None:
    """Cost a truck less and a truck more on each link, as if prices were linear in its own loads."""
    wanted, give = work.spare[0], work.spare[1]
    for link in range(day.roads):
        arc, consumer = q * day.links + link, day.head[link] - day.senders
        tail, head = day.tail[arc], day.head[arc]
        for k in range(len(give)):
            own = day.penalty[consumer, k] if 0 <= consumer < len(day.penalty) else 0.0
            # Flatter than the true costs, since other links will make up for a part.
            give[k] = 1 / (0.5 * own + 0.3 * day.stiffness[k])
            wanted[k] = loads.flow[arc, k] + (loads.price[head, k] - loads.price[tail, k]) * give[k]
        for more in range(2):
            room = loads.room[arc] + 2 * more - 1
            theta, change = toll(wanted, give, max(room, 0.0)), (2 * more - 1) * day.cost[arc]
            for k in range(len(give)):
                step = max(wanted[k] - theta * give[k], 0.0) - loads.flow[arc, k]
                change += step * (step / (2 * give[k]) + loads.price[tail, k] - loads.price[head, k])
            work.guess[more, link] = change


@inner_kernel
def _possible(day: Day, loads: Loads, q: int, less: int, more: int) -> bool:
    """Whether there is a truck to take, and its sender can do without."""
    if less == day.roads:
        return True
    first, sender, left = q * day.links, day.tail[less], -1.0
    for link in range(day.roads):
        if day.tail[link] == sender:
            left += loads.room[first + link] + (link == more)
    return bool(loads.room[first + less] > 0 and left >= _fewest(day, q * day.nodes + sender))


@inner_kernel
def _next_move(day: Day, loads: Loads, work: Search, q: int, loss: Floats) -> int:
    """The most promising move not yet tried, or −1."""
    best, lowest = -1, HOPELESS * day.money
    for move in range(len(loss)):
        less, more = work.moves[move, 0], work.moves[move, 1]
        guess = work.guess[0, less] + work.guess[1, more]
        if guess < lowest - SPILL * day.money and loss[move] == UNTRIED:
            if _possible(day, loads, q, less, more):
                best, lowest = move, guess
            elif loads.room[q * day.links + less] == 0:
                work.guess[0, less] = math.inf
    return best


@inner_kernel
def _moved(day: Day, loads: Loads, q: int, move: Ints, out: Loads) -> None:
    copy(loads, out)
    for end in range(2):
        if move[end] < day.roads:
            out.room[q * day.links + move[end]] += 2 * end - 1


@inner_kernel
def _improve(day: Day, loads: Loads, work: Search, q: int, loss: Floats, trials: int, patience: int) -> float:
    """Make the moves on day q that pay. Returns the window's estimated cost."""
    value, failures = reload(day, loads, ROUNDS, math.inf, work.arcs, work.spare), 0
    for _ in range(trials):
        if failures == 0:
            _guess(day, loads, work, q)
        move = _next_move(day, loads, work, q, loss)
        if move < 0 or failures == patience:
            break
        _moved(day, loads, q, work.moves[move], work.trial)
        cutoff = value - WORTHWHILE * day.money
        found = reload(day, work.trial, ROUNDS, cutoff, work.arcs, work.spare)
        loss[move], failures = found - value, failures + 1
        if found < cutoff:
            copy(work.trial, loads)
            value, failures = found, 0
            for other in range(len(loss)):
                for link in work.moves[other]:
                    touched = link == work.moves[move, 0] or link == work.moves[move, 1]
                    if touched and link < day.roads and loss[other] != BARRED:
                        loss[other] = UNTRIED
    return value


@inner_kernel
def _forget(day: Day, moves: Ints, loss: Floats, forced: int) -> None:
    """Mark all moves as untried, but bar those that would undo the `forced` one, unless that is −1."""
    for move in range(len(loss)):
        loss[move] = UNTRIED
        for end in range(2 if forced >= 0 else 0):
            if moves[move, end] == moves[forced, 1 - end] and moves[move, end] < day.roads:
                loss[move] = BARRED


@inner_kernel
def _runner_up(day: Day, loads: Loads, work: Search) -> int:
    """Take out the move for today that failed by the least, if that is less than a truck. Otherwise −1."""
    best, lowest, loss = -1, day.money, work.loss[0]
    for move in range(len(loss)):
        near = UNTRIED < loss[move] < lowest - SPILL * day.money
        if near and _possible(day, loads, 0, work.moves[move, 0], work.moves[move, 1]):
            best, lowest = move, loss[move]
    if best >= 0:
        loss[best] = UNTRIED
    return best


@inner_kernel
def choose_trucks(day: Day, loads: Loads, work: Search, effort: Effort) -> None:
    """From the linear plan and its prices, find trucks and their loads."""
    first, other, least, move = work.loss[0], work.loss[1], math.inf, -1
    _round(day, loads, 0)
    _forget(day, work.moves, first, -1)
    value = _improve(day, loads, work, 0, first, effort.trials, effort.patience)
    copy(loads, work.branch)
    for _ in range(effort.branches + 1):
        if move >= 0:
            _moved(day, loads, 0, work.moves[move], work.branch)
            _forget(day, work.moves, other, move)
            value = _improve(day, work.branch, work, 0, other, effort.trials, BRANCH_PATIENCE)
        for q in range(1, effort.whole_days):
            _round(day, work.branch, q)
            _forget(day, work.moves, other, -1)
            value = _improve(day, work.branch, work, q, other, effort.trials, BRANCH_PATIENCE)
        if value < least - WORTHWHILE * day.money:
            least = value
            copy(work.branch, work.best)
        move = _runner_up(day, loads, work)
        if move < 0:
            break
    copy(work.best, loads)
    reload(day, loads, LAST_ROUNDS, math.inf, work.arcs, work.spare)
