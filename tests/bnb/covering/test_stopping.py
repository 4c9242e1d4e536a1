"""A stop holds inside a user's pricing call, and the best design is kept."""

import itertools
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from netdesign import Pattern
from tests.bnb.covering.test_covering import SOLVER
from tests.bnb.covering.test_own_pricer import triplets

PROBLEM = triplets(0, 20)


def stalled(stall, **limits):
    """Solve with a pricing function that calls `stall` once there is a design."""
    seen = [None]

    def price(group, prices):
        return stall() if seen[-1] else PROBLEM.price(group, prices)

    result = SOLVER.solve(
        replace(PROBLEM, price=price), callback=lambda p: seen.append(p.objective), **limits
    )
    assert result.objective == seen[-1] > 20 >= result.bound
    return result.status


def spin():
    while True:
        try:  # noqa: SIM105
            sum(range(100))
        except Exception:
            pass


@pytest.mark.parametrize(
    "rest",
    [
        spin,
        lambda: time.sleep(600),
        lambda: (Pattern(1, {}) for _ in itertools.count() if not time.sleep(0.001)),
        lambda: Pattern(1, {}),
        lambda: 1 / 0,
    ],
    ids=["loop", "sleep", "endless answer", "poor answer", "error"],
)
def test_ctrl_c_ends_a_call_and_what_it_then_gives_counts_for_nothing(rest):
    assert stalled(lambda: signal.raise_signal(signal.SIGINT) or rest()) == "interrupted"


def test_the_time_limit_ends_a_call_on_any_thread():
    with ThreadPoolExecutor(1) as other:
        result = other.submit(SOLVER.solve, replace(PROBLEM, price=lambda *_: spin()), 0.05).result()
    assert (result.status, result.design) == ("time_limit", None)


def test_an_error_before_a_stop_is_the_users_to_see():
    with pytest.raises(ZeroDivisionError):
        stalled(lambda: 1 / 0)
