"""Open3D's tensor hash map, from a root voxel's integer coordinates to its slot."""

from __future__ import annotations

import numpy as np

from genz_lio.core.maths.hashing import hashed
from genz_lio.jit import kernel
from genz_lio.libraries import open3d as o3d

CACHED, _UNKNOWN = 1 << 17, -1


@kernel
def _drop_repeats(keys: np.ndarray, table: np.ndarray, distinct: np.ndarray, rows: np.ndarray) -> int:
    """`table` is an empty hash set of rows plus 1, a power of two long."""
    count, mask = 0, len(table) - 1
    for i in range(len(keys)):
        x, y, z = keys[i, 0], keys[i, 1], keys[i, 2]
        place = hashed(x, y, z) & mask
        row = table[place] - 1
        while row >= 0 and (distinct[row, 0] ^ x) | (distinct[row, 1] ^ y) | (distinct[row, 2] ^ z):
            place = (place + 1) & mask
            row = table[place] - 1
        if row < 0:
            distinct[count, 0], distinct[count, 1], distinct[count, 2] = x, y, z
            row, count = count, count + 1
            table[place] = count
        rows[i] = row
    return count


def distinct_keys(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The keys without repeats, in the order in which they first come, and each key's row among those."""
    distinct, rows = np.empty_like(keys), np.empty(len(keys), np.int32)
    count = _drop_repeats(keys, np.zeros(1 << (len(keys) * 5 // 4).bit_length(), np.int32), distinct, rows)
    return distinct[:count], rows


@kernel
def _recall(keys: np.ndarray, recent: np.ndarray, slots: np.ndarray) -> None:
    for i in range(len(keys)):
        x, y, z = keys[i, 0], keys[i, 1], keys[i, 2]
        entry = recent[hashed(x, y, z) & (len(recent) - 1)]
        slots[i] = _UNKNOWN if (entry[0] ^ x) | (entry[1] ^ y) | (entry[2] ^ z) else entry[3]


@kernel
def _remember(keys: np.ndarray, slots: np.ndarray, recent: np.ndarray) -> None:
    for i in range(len(keys)):
        x, y, z = keys[i, 0], keys[i, 1], keys[i, 2]
        entry = recent[hashed(x, y, z) & (len(recent) - 1)]
        entry[0], entry[1], entry[2], entry[3] = x, y, z, slots[i]


class VoxelIndex:
    """Keys are (n, 3) int32 arrays. The slot is stored as the value, since rehashing moves Open3D's own indices.

    A scan asks for much the same keys as the last one, so the recent answers are cached.
    """

    def __init__(self, capacity: int = 1 << 15) -> None:
        """The table doubles as needed. Most maps stay small, and all of start-up's."""
        self._table = o3d.core.HashMap(capacity, o3d.core.int32, (3,), o3d.core.int32, (1,))
        self._recent = np.zeros((CACHED, 4), np.int32)  # a key and its slot

    def find(self, keys: np.ndarray) -> np.ndarray:
        """Each key's slot, or 0."""
        slots = np.empty(len(keys), np.int32)
        _recall(keys, self._recent, slots)
        if len(unknown := (slots == _UNKNOWN).nonzero()[0]):
            distinct, rows = distinct_keys(keys.take(unknown, axis=0))
            indices, found = self._table.find(o3d.core.Tensor.from_numpy(distinct))
            answers = self._table.value_tensor().numpy()[:, 0].take(indices.numpy(), mode="clip") * found.numpy()
            _remember(distinct, answers, self._recent)
            slots[unknown] = answers.take(rows)
        return slots

    def add(self, keys: np.ndarray, slots: np.ndarray) -> None:
        """The keys must be absent and distinct: among repeats, Open3D's threads would race for the entry."""
        if len(keys):
            self._table.insert(o3d.core.Tensor.from_numpy(keys), o3d.core.Tensor.from_numpy(slots[:, None]))
            _remember(keys, slots, self._recent)

    def erase(self, keys: np.ndarray) -> None:
        if len(keys):
            self._table.erase(o3d.core.Tensor.from_numpy(keys))
            _remember(keys, np.zeros(len(keys), np.int32), self._recent)
