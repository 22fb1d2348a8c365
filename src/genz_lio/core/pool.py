"""Slots in a fixed array of records, handed out and taken back by kernels."""

from __future__ import annotations

import mmap
from contextlib import suppress

import numpy as np

from genz_lio.jit import helper

# A ledger is an int32 array: these three counts, then the stack of slots that were given back.
CAPACITY, HIGH_WATER, FREED, _STACK = 0, 1, 2, 3


def reserve(count: int, dtype: np.dtype) -> np.ndarray:
    """Zeroed records that take memory only once written, so that a pool grows without ever being copied."""
    pages = mmap.mmap(-1, count * dtype.itemsize, flags=mmap.MAP_PRIVATE)
    with suppress(AttributeError, OSError):  # large pages, where the system has them, speed up random access
        pages.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(pages, dtype)


def new_ledger(capacity: int) -> np.ndarray:
    ledger = np.zeros(_STACK + capacity, np.int32)
    ledger[CAPACITY] = capacity
    return ledger


def in_use(ledger: np.ndarray) -> int:
    return int(ledger[HIGH_WATER] - ledger[FREED])


@helper
def take(ledger: np.ndarray) -> int:
    """A free slot, or 0 if the pool is full."""
    if ledger[FREED] > 0:
        ledger[FREED] -= 1
        return int(ledger[_STACK + ledger[FREED]])
    if ledger[HIGH_WATER] + 1 >= ledger[CAPACITY]:
        return 0
    ledger[HIGH_WATER] += 1
    return int(ledger[HIGH_WATER])


@helper
def give_back(ledger: np.ndarray, slot: int) -> None:
    """Frees a slot whose record the caller zeroes."""
    ledger[_STACK + ledger[FREED]] = slot
    ledger[FREED] += 1
