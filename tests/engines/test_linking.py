import gc
import pickle
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError

from netdesign.engines.compiling import jit

linked_only = pytest.mark.skipif(not jit.LINKED, reason=str(jit.OBSTACLE))


@pytest.fixture(autouse=True)
def no_cache(monkeypatch):
    monkeypatch.setattr(jit, "cache_folder", lambda: None)


@pytest.fixture(params=[pytest.param(True, marks=linked_only), False], ids=["linked", "plain"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(jit, "LINKED", request.param)


@pytest.mark.usefixtures("either_way")
def test_a_kernel_serves_python_and_other_kernels_with_defaults_and_names():
    @jit.kernel
    def scaled(x, factor=3):
        return factor * x

    @jit.kernel
    def both(x):
        return scaled(x) + scaled(x, factor=10)

    assert (scaled(2), both(2), both(0.5), scaled(2, factor=5)) == (6, 26, 6.5, 10)


@pytest.mark.usefixtures("either_way")
def test_a_callee_can_allocate_print_and_raise(capsys):
    @jit.allocating_kernel
    def ramp(n):
        if n < 0:
            raise ValueError("negative")
        print(n)
        return np.arange(n)

    @jit.allocating_kernel
    def tail(n):
        return ramp(n)[1:]

    assert tail(4).tolist() == [1, 2, 3]
    assert capsys.readouterr().out == "4\n"
    with pytest.raises(ValueError, match="negative"):
        tail(-1)


@pytest.mark.usefixtures("either_way")
def test_a_callee_can_be_reached_directly_and_through_a_function_of_numbas():
    shared = jit.inner_kernel(lambda x: x + 1)
    ours, theirs = jit.inner_kernel(lambda x: 2 * shared(x)), numba.njit(lambda x: 3 * shared(x))
    assert jit.kernel(lambda x: theirs(x) + ours(x) + shared(x))(1) == 12
    assert jit.kernel(lambda x: shared(x) + ours(x) + theirs(x))(2) == 18


def test_two_callees_can_raise_errors_that_carry_values():
    @jit.allocating_kernel
    def at_least(x):
        if x < 0:
            raise ValueError(x)

    @jit.allocating_kernel
    def at_most(x):
        if x > 9:
            raise ValueError(x)
        at_least(x)

    for x in (-3, 12):
        with pytest.raises(ValueError, match=str(x)):
            at_most(x)


def test_a_large_callee_gives_what_python_does():
    loops = "".join(f"    for k in range(n):\n        total = (3 * total + k) % {m}\n" for m in range(50, 90))
    exec(f"def long(n):\n    total = 1\n{loops}    return total", names := {"__name__": __name__})
    callee = jit.inner_kernel(names["long"])
    assert jit.kernel(lambda n: callee(n))(7) == names["long"](7)


@jit.inner_kernel
def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)


def test_a_callee_can_call_itself():
    assert jit.kernel(lambda n: factorial(n))(5) == 120


@linked_only
def test_a_callee_is_compiled_once_for_constants_and_counters():
    @jit.inner_kernel
    def following(k):
        return k + 1

    @jit.kernel
    def count(n):
        k = 0
        while k < n:
            k = following(k)
        return k + following(7)

    started = []
    with jit.on_compile(lambda: started.append(1), list):
        assert count(3) == 11
    # Two bodies and one entry.
    assert len(started) == 3


@linked_only
def test_only_what_python_calls_is_cached(monkeypatch, tmp_path):
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path)

    @jit.kernel
    def callee(x):
        return x + 1

    @jit.kernel
    def caller(x):
        return 2 * callee(x)

    assert caller(1) == 4
    assert ["caller" in path.name.split("locals")[-1] for path in tmp_path.rglob("*.nbc")] == [True]


def test_one_operation_is_typed_anew_for_other_operands():
    @jit.kernel
    def doubled(values, k):
        return values[k] + values[k]

    found = [doubled(np.array([value]), 0) for value in (3, 0.25, 1j)]
    assert [(type(each), each) for each in found] == [(int, 6), (float, 0.5), (complex, 2j)]


def test_a_function_of_somebody_else_can_call_a_kernel_and_keeps_its_constants():
    increased = jit.kernel(lambda x: x + 1)
    pick = numba.njit(lambda pair, k: pair[k])
    assert numba.njit(lambda x: increased(pick((x, "text"), 0)))(1) == 2


def test_a_kernel_survives_pickling():
    halved = jit.kernel(lambda x: x / 2)
    packed = pickle.dumps(halved)
    type(halved)._memo.clear()
    copy = pickle.loads(packed)
    assert copy is not halved
    assert copy(3) == 1.5


@pytest.mark.parametrize("enabled", [True, False])
def test_the_garbage_collector_is_left_as_it_was_even_by_an_error(enabled):
    (gc.enable if enabled else gc.disable)()
    try:
        with pytest.raises(TypingError):
            jit.kernel(lambda x: x.missing)(1)
        assert gc.isenabled() == enabled
    finally:
        gc.enable()


class Pair(NamedTuple):
    left: np.ndarray
    right: np.ndarray


class Nest(NamedTuple):
    flag: bool
    pair: Pair
    count: np.int32
    table: np.ndarray
    scale: float


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("entry", [jit.kernel, jit.allocating_kernel])
def test_named_tuples_reach_a_callee_whole_and_their_arrays_may_be_the_same(entry):
    @jit.inner_kernel
    def spill(pair, times):
        left, right = pair
        for k in range(1, len(left)):
            left[k] = times * right[k - 1]

    @entry
    def outer(nest, other):
        spill(nest.pair if nest.flag else other, nest.count)
        return nest[-1] * nest.table[1, 2] + nest[1].right[-1]

    ones, table = np.ones(40), np.arange(24.0).reshape(4, 6)[::2, ::2]
    nest, other = Nest(True, Pair(ones, ones), np.int32(2), table, 0.5), Pair(np.zeros(3), np.ones(3))
    assert outer(nest, other) == 8 + 2**39
    assert outer(nest._replace(flag=False), other) == 8 + 2**39
    assert other.left.tolist() == [0, 2, 2]
