"""Sorting inside kernels, which may not allocate."""

from netdesign.engines.compiling.jit import inner_kernel
from netdesign.models.arrays import Floats, Ints


@inner_kernel
def shell_sort(order: Ints, keys: Floats, n: int) -> None:
    """Sort ``order[:n]`` by rising key. It is quick on short lists, and on nearly sorted ones."""
    # Knuth's strides 1, 4, 13, …, the longest of them about a third of the list.
    stride = 1
    while 9 * stride < n:
        stride = 3 * stride + 1
    while stride > 0:
        for k in range(stride, n):
            moved, place = order[k], k
            while place >= stride and keys[order[place - stride]] > keys[moved]:
                order[place] = order[place - stride]
                place -= stride
            order[place] = moved
        stride //= 3
