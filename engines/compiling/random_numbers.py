"""Random numbers inside kernels. The caller holds the state, so a run repeats on any number of threads.

NumPy's generators seed it, but cannot take its place. A kernel that counts no references can reach them only
through a C pointer, which cannot be inlined, and offers no way to seed one again, as the genetic algorithm
does for each pair of children and routing for each day.

This is the linear congruential generator of Knuth's MMIX; for the multiplier see The Art of Computer
Programming, volume 2, section 3.3.4. Its low bits have short periods, and are not used.
"""

import numpy as np
from numpy.typing import NDArray

from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel

RandomState = NDArray[np.uint64]
"""One word, of any value."""

MULTIPLIER, INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)

EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)
"""Quantiles of the exponential distribution: a move that loses this many temperatures or less is taken."""


def new_state(rng: np.random.Generator) -> RandomState:
    return rng.integers(1, 2**63, 1, np.uint64)


@inner_kernel
def draw(state: RandomState) -> int:
    """31 random bits."""
    state[0] = state[0] * MULTIPLIER + INCREMENT
    return np.int64(state[0] >> np.uint64(33))  # type: ignore[return-value]


@inlined_kernel
def uniform(state: RandomState) -> float:
    """Strictly between 0 and 1."""
    return (draw(state) + 0.5) / 2.0**31
