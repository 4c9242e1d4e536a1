"""Random numbers inside kernels. The caller holds the state, so a run repeats on any number of threads."""

import numpy as np
from numpy.typing import NDArray

from netdesign.engines.compiling.jit import inner_kernel

EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)
"""Quantiles of the exponential distribution: a move that loses this many temperatures or less is taken."""


def new_state(rng: np.random.Generator) -> NDArray[np.uint64]:
    return rng.integers(1, 2**63, 1, np.uint64)


@inner_kernel
def draw(state: NDArray[np.uint64]) -> int:
    """31 random bits, from the top of a 64-bit linear congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(state[0] >> np.uint64(33))  # type: ignore[return-value]
