"""Open3D's tensor hash map, from a root voxel's integer coordinates to its slot."""

from __future__ import annotations

import numpy as np

from genz_lio.jit import kernel
from genz_lio.libraries import open3d as o3d


@kernel
def _drop_repeats(keys: np.ndarray, table: np.ndarray, distinct: np.ndarray, rows: np.ndarray) -> int:
    """`table` is an empty hash set of rows plus 1, a power of two long."""
    count, mask = 0, len(table) - 1
    for i in range(len(keys)):
        x, y, z = keys[i, 0], keys[i, 1], keys[i, 2]
        place = (x * 73856093 + y * 19349669 + z * 83492791) & mask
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


class VoxelIndex:
    """Keys are (n, 3) int32 arrays. The slot is stored as the value, since rehashing moves Open3D's own indices."""

    def __init__(self, capacity: int) -> None:
        self._table = o3d.core.HashMap(capacity, o3d.core.int32, (3,), o3d.core.int32, (1,))

    def find(self, keys: np.ndarray) -> np.ndarray:
        """Each key's slot, or 0. Repeats are quicker to drop first."""
        if not len(keys):
            return np.zeros(0, np.int32)
        indices, found = self._table.find(o3d.core.Tensor.from_numpy(keys))
        return self._table.value_tensor().numpy()[:, 0].take(indices.numpy(), mode="clip") * found.numpy()

    def add(self, keys: np.ndarray, slots: np.ndarray) -> None:
        """The keys must be absent and distinct: among repeats, Open3D's threads would race for the entry."""
        if len(keys):
            self._table.insert(o3d.core.Tensor.from_numpy(keys), o3d.core.Tensor.from_numpy(slots[:, None]))

    def erase(self, keys: np.ndarray) -> None:
        self._table.erase(o3d.core.Tensor.from_numpy(keys))
