"""Single instructions that kernels need and Python has no word for."""

import ctypes
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from netdesign.engines.compiling.jit import instruction

ENTRY = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)
"""Gives a Python function of one float an address."""


def _call_address(_typing: Any, address: Any, amount: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        prototype = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()])
        return builder.call(builder.inttoptr(given[0], prototype.as_pointer()), [given[1]])

    return types.float64(types.int64, types.float64), emit


def _trailing_zeros(_typing: Any, word: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        return builder.cttz(given[0], ir.IntType(1)(0))

    return types.int64(types.uint64), emit


def _plain_call(address: int, amount: float) -> Any:
    return ENTRY(address)(amount)


def _plain_zeros(word: Any) -> int:
    return (int(word) & -int(word) or 1 << 64).bit_length() - 1


call_address = instruction(intrinsic(_call_address), _plain_call)
"""The value, at an amount, of the `ENTRY` at an address."""

trailing_zeros = instruction(intrinsic(_trailing_zeros), _plain_zeros)
"""Of a 64-bit word. Zero has 64."""
