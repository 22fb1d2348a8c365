"""Open3D's tensor hash map, from a root voxel's integer coordinates to its slot."""

from __future__ import annotations

import numpy as np

from genz_lio.jit import kernel
from genz_lio.libraries import open3d as o3d

_RECENT = 1 << 13


@kernel
def _drop_repeats(keys: np.ndarray, recent: np.ndarray, distinct: np.ndarray, rows: np.ndarray) -> int:
    """Copies the keys without most of their repeats, which is far quicker than looking them up. Counts the copies."""
    count = 0
    for i in range(len(keys)):
        x, y, z = keys[i, 0], keys[i, 1], keys[i, 2]
        place = (x * 73856093 + y * 19349669 + z * 83492791) & (len(recent) - 1)
        row = recent[place]
        if row >= count or (distinct[row, 0] ^ x) | (distinct[row, 1] ^ y) | (distinct[row, 2] ^ z):
            row = recent[place] = count
            distinct[row, 0], distinct[row, 1], distinct[row, 2] = x, y, z
            count += 1
        rows[i] = row
    return count


class VoxelIndex:
    """Keys are (n, 3) int32 arrays. The slot is stored as the value, since rehashing moves Open3D's own indices."""

    def __init__(self, capacity: int) -> None:
        self._table = o3d.core.HashMap(capacity, o3d.core.int32, (3,), o3d.core.int32, (1,))

    def find(self, keys: np.ndarray) -> np.ndarray:
        """Each key's slot, or 0."""
        if not len(keys):
            return np.zeros(0, np.int32)
        distinct, rows = np.empty_like(keys), np.empty(len(keys), np.int32)
        count = _drop_repeats(keys, np.zeros(_RECENT, np.int32), distinct, rows)
        indices, found = self._table.find(o3d.core.Tensor.from_numpy(distinct[:count]))
        return (self._slots().take(indices.numpy(), mode="clip") * found.numpy()).take(rows)

    def add(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Adds absent keys, which may repeat. Returns which rows were new, and their places for `assign`."""
        indices, new = self._table.activate(o3d.core.Tensor.from_numpy(keys))
        return new.numpy(), indices.numpy()[new.numpy()]

    def assign(self, places: np.ndarray, slots: np.ndarray) -> None:
        self._slots()[places] = slots

    def erase(self, keys: np.ndarray) -> None:
        self._table.erase(o3d.core.Tensor.from_numpy(keys))

    def _slots(self) -> np.ndarray:
        return self._table.value_tensor().numpy()[:, 0]
