"""Asks the processor for a record ahead of its use.

A scan's points reach the map's records in no order, so a kernel otherwise spends most of its time waiting for memory.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from genz_lio.jit import helper

AHEAD = 8  # turns of a short loop that cover the wait
_LINE = 64  # bytes that come at a time


@intrinsic  # type: ignore[untyped-decorator]
def _hint(_typing: Any, address: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        pointer, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), (pointer, number, number, number))
        reading, keep_close, data = number(0), number(3), number(1)
        function = builder.module.declare_intrinsic("llvm.prefetch", (pointer,), kind)
        builder.call(function, (builder.inttoptr(arguments[0], pointer), reading, keep_close, data))

    return types.void(types.intp), emit


@helper
def prefetch(pool: np.ndarray, slot: int) -> None:
    """Only a hint: it changes no result, and any slot is safe."""
    first = np.intp(pool.ctypes.data) + slot * pool.itemsize
    for offset in range(0, pool.itemsize, _LINE):
        _hint(first + offset)
    _hint(first + pool.itemsize - 1)


@helper
def later(values: np.ndarray, index: int, turns: int = AHEAD) -> int:
    """The value that a loop over them comes to so many turns after `index`, or its last."""
    return int(values[min(index + turns, len(values) - 1)])
