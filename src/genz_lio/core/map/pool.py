"""Slots in a fixed array of records, handed out and taken back by kernels."""

from __future__ import annotations

import mmap
from contextlib import suppress

import numpy as np

from genz_lio.jit import helper

# A free_list is an int32 array: these three counts, then the stack of slots that were given back.
CAPACITY, HIGH_WATER, FREED, _STACK = 0, 1, 2, 3
_SMALL = 1 << 21  # bytes. Beyond them, large pages speed up random access; a small map would only leave them empty.


def reserve(count: int, dtype: np.dtype) -> np.ndarray:
    """Zeroed records that take memory only once written, so that a pool grows without ever being copied."""
    pages = mmap.mmap(-1, count * dtype.itemsize, flags=mmap.MAP_PRIVATE)
    with suppress(AttributeError, OSError, ValueError):  # where the system has large pages, and the pool can fill them
        pages.madvise(mmap.MADV_HUGEPAGE, _SMALL)
    return np.frombuffer(pages, dtype)


def new_free_list(capacity: int) -> np.ndarray:
    free_list = reserve(_STACK + capacity, np.dtype(np.int32))
    free_list[CAPACITY] = capacity
    return free_list


def in_use(free_list: np.ndarray) -> int:
    return int(free_list[HIGH_WATER] - free_list[FREED])


@helper
def take(free_list: np.ndarray) -> int:
    """A free slot, or 0 if the pool is full."""
    if free_list[FREED] > 0:
        free_list[FREED] -= 1
        return int(free_list[_STACK + free_list[FREED]])
    if free_list[HIGH_WATER] + 1 >= free_list[CAPACITY]:
        return 0
    free_list[HIGH_WATER] += 1
    return int(free_list[HIGH_WATER])


@helper
def give_back(free_list: np.ndarray, slot: int) -> None:
    """Frees a slot whose record the caller zeroes."""
    free_list[_STACK + free_list[FREED]] = slot
    free_list[FREED] += 1
