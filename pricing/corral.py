"""Wolfe's corral: a few points, and the point of their convex hull that is nearest the origin."""

import math
from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel
from netdesign.models.arrays import Floats

DEPENDENT = 1e-13
"""A point whose part outside the others' affine hull is less than this share of it adds only noise."""


class Corral(NamedTuple):
    """Point k is ``points[k, 1:]``. The first entry is one constant for all, which makes weights sum to 1."""

    points: Floats
    weights: Floats
    basis: Floats
    """Orthonormal rows: the Q of the points' QR factors. The normal equations would lose half the digits."""
    triangle: Floats
    trial: Floats

    @classmethod
    def empty(cls, points: int, dimensions: int) -> "Corral":
        wide, square = (points, dimensions + 1), (points, points)
        return cls(np.empty(wide), np.empty(points), np.empty(wide), np.empty(square), np.empty(points))


@inner_kernel
def factor(corral: Corral, k: int, n: int) -> bool:
    """Extend the factors to point k, of n dimensions. Returns whether it is independent of those before."""
    row, size, rest = corral.basis[k], 0.0, 0.0
    for i in range(n + 1):
        row[i] = corral.points[k, i]
        size += row[i] * row[i]
    # Gram-Schmidt keeps its rows orthogonal only if it is done twice.
    for again in range(2):
        for m in range(k):
            other, along = corral.basis[m], 0.0
            for i in range(n + 1):
                along += other[i] * row[i]
            for i in range(n + 1):
                row[i] -= along * other[i]
            corral.triangle[m, k] = along + (corral.triangle[m, k] if again else 0.0)
    for i in range(n + 1):
        rest += row[i] * row[i]
    if not rest > DEPENDENT**2 * size:
        return False
    corral.triangle[k, k] = rest = math.sqrt(rest)
    for i in range(n + 1):
        row[i] /= rest
    return True


@inner_kernel
def _affine_weights(corral: Corral, count: int) -> None:
    """Set `trial` to the weights of the affine hull's point of least norm."""
    trial, total = corral.trial, 0.0
    for k in range(count - 1, -1, -1):
        rest = corral.basis[k, 0]
        for m in range(k + 1, count):
            rest -= corral.triangle[k, m] * trial[m]
        trial[k] = rest / corral.triangle[k, k]
        total += trial[k]
    for k in range(count):
        trial[k] /= total


@inner_kernel
def settle(corral: Corral, count: int, n: int) -> int:
    """Move `weights` to the point of least norm, dropping points that lose all weight. Counts those left."""
    weights, trial = corral.weights, corral.trial
    while True:
        _affine_weights(corral, count)
        step, leaving = 1.0, count
        for k in range(count):
            if trial[k] < 0 and weights[k] <= step * (weights[k] - trial[k]):
                step, leaving = weights[k] / (weights[k] - trial[k]), k
        for k in range(count):
            weights[k] = max(weights[k] + step * (trial[k] - weights[k]), 0.0)
        if leaving == count:
            return count
        count -= 1
        for k in range(leaving, count):
            weights[k] = weights[k + 1]
            for i in range(n + 1):
                corral.points[k, i] = corral.points[k + 1, i]
            factor(corral, k, n)
