"""The voxel map: root voxels with subdividing cells and stored points, within a memory budget."""

from __future__ import annotations

from typing import Callable

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import Cloud
from genz_lio.core.map import eviction, forgetting, insertion
from genz_lio.core.map.index import VoxelIndex, distinct_keys
from genz_lio.core.map.pool import HIGH_WATER, in_use, new_free_list, reserve, take
from genz_lio.core.map.records import BLOCK, BLOCK_POINTS, CELL, MOST_WAITING, ROOT, SUMS, kernel_settings
from genz_lio.core.visibility.range_image import RangeImage
from genz_lio.geometry import inverse
from genz_lio.jit import kernel

PointSink = Callable[[np.ndarray], None]  # receives (n, 4) points: world x, y, z and intensity

_BYTES = ROOT.itemsize + 64, CELL.itemsize + SUMS.itemsize, BLOCK.itemsize  # a root has an entry in the index too
EVICTED_SHARE = 0.004  # of the voxels at a time, which keeps each eviction short
EVICTION_SAMPLE = 8  # the victims are the worst of this many times as many voxels
METRES_PER_SCAN = 0.1  # the distance that counts as much as one scan of staleness


@kernel
def _take_many(free_list: np.ndarray, slots: np.ndarray) -> None:
    for i in range(len(slots)):
        slots[i] = take(free_list)


class VoxelMap:
    def __init__(self, config: Config, on_evict: PointSink | None = None) -> None:
        self.settings = kernel_settings(config)
        self.root_size = config.map.root_size
        self.origin = np.zeros(3)  # in the world, in which the points are handed out
        self._budget = int(config.map.memory * 1e6)
        self._on_evict = on_evict
        # Any pool may come to hold most of the budget, and one scan may pass it before anything is evicted.
        # A root comes with a cell and a block at the least.
        roots, cells, blocks = (2 * self._budget // size for size in (sum(_BYTES), *_BYTES[1:]))
        self.roots, self.blocks = reserve(roots, ROOT), reserve(blocks, BLOCK)
        self.cells, self._sums = reserve(cells, CELL), reserve(cells, SUMS)
        self._free_lists = new_free_list(roots), new_free_list(cells), new_free_list(blocks)
        self.index = VoxelIndex()
        self._scans = 0
        self._cursor = self._tested = 0  # how far eviction and forgetting have come through the slots

    def __len__(self) -> int:
        return in_use(self._free_lists[0])

    @property
    def bytes_used(self) -> int:
        return sum(in_use(free_list) * size for free_list, size in zip(self._free_lists, _BYTES))

    def insert(self, cloud: Cloud, world_from_lidar: np.ndarray, pose_variance: tuple[float, float]) -> None:
        """Merges a cloud's trusted points in. `pose_variance` is that of position and of rotation."""
        while self.bytes_used > self._budget:
            self.evict(world_from_lidar[:3, 3])
        self._scans += 1
        most = 2 * len(cloud.points)
        keys, incoming = np.empty((most, 3), np.int32), np.empty(most, insertion.INCOMING)
        parts = cloud.points, cloud.intensity, cloud.suspect
        own = insertion.locate(*parts, world_from_lidar, pose_variance, self.root_size, keys, incoming)
        total = insertion.list_guests(keys, incoming, own, self.settings)
        slots = self._slots_for(keys[:total], own)
        _, free_cells, free_blocks = self._free_lists
        pools, scratch = (self.roots, self.cells, self._sums, self.blocks), np.empty((2, total), np.int32)
        insertion.grow_cells(incoming[:total], slots, *pools, free_cells, self.settings, scratch)
        insertion.store_points(incoming[:own], slots, self._scans, self.roots, self.blocks, free_blocks, self.settings)

    def forget(self, image: RangeImage, margin: float) -> None:
        """Removes what a scan sees through by over `margin` metres, from a share of the voxels that moves on."""
        pools = self.roots, self.cells, self._sums.view(np.float32).reshape(len(self._sums), -1), self.blocks
        view = inverse(image.map_from_lidar), image.pixels, margin
        waiting = np.empty(MOST_WAITING, np.int32)
        self._tested = forgetting.forget(self._tested, *view, self.root_size, pools, self._free_lists, waiting)

    def points(self, most: int | None = None) -> np.ndarray:
        """(n, 4): world x, y, z and intensity of the stored points, or of about `most` of them."""
        slots = np.arange(1, self._free_lists[0][HIGH_WATER] + 1)
        if most is None:
            return self._points_of(slots)
        stride = in_use(self._free_lists[2]) * BLOCK_POINTS // most + 1
        voxel_stride = stride // BLOCK_POINTS + 1  # leaving out whole voxels is quicker, but looks patchy
        return self._points_of(np.ascontiguousarray(slots[::voxel_stride]))[:: max(stride // voxel_stride, 1)]

    def hand_over(self) -> None:
        """Gives all its points away as if they were evicted, when a new map takes its place."""
        if self._on_evict and len(self):
            self._on_evict(self.points())

    def _points_of(self, slots: np.ndarray) -> np.ndarray:
        points = np.empty((int(self.roots["stored"][slots].sum()), 4))
        eviction.read_points(slots, self.roots, self.blocks, self.root_size, points)
        points[:, :3] += self.origin
        return points

    def _slots_for(self, keys: np.ndarray, own: int) -> np.ndarray:
        """The slots of root voxels. Those of the first `own` keys are made where they are missing."""
        slots = self.index.find(keys)
        absent = (slots == 0).nonzero()[0]
        if wanted := absent.searchsorted(own):
            distinct, rows = distinct_keys(keys.take(absent, axis=0))
            taken = np.zeros(len(distinct), np.int32)
            _take_many(self._free_lists[0], taken[: rows[:wanted].max() + 1])
            slots[absent], made = taken.take(rows), np.count_nonzero(taken)  # a full pool gives 0 for the rest
            self.roots["key"][taken[:made]] = distinct[:made]
            self.index.add(distinct[:made], taken[:made])
        return slots

    def evict(self, position: np.ndarray) -> None:
        """Frees the most distant and stale voxels of a sample that moves through the pool."""
        stride = int(1 / (EVICTED_SHARE * EVICTION_SAMPLE))
        self._cursor = self._cursor % stride + 1
        slots = np.arange(self._cursor, self._free_lists[0][HIGH_WATER] + 1, stride)
        slots = slots[self.roots["last_seen"][slots] > 0]
        if not len(slots):
            return
        distance = np.linalg.norm(self.roots["key"][slots] * self.root_size - position, axis=1)
        worth = self.roots["last_seen"][slots] - distance / METRES_PER_SCAN
        count = len(slots) // EVICTION_SAMPLE
        slots = slots[np.argpartition(worth, count)[: count + 1]]
        if self._on_evict:
            self._on_evict(self._points_of(slots))
        self.index.erase(self.roots["key"][slots])
        freed = np.empty(in_use(self._free_lists[1]), np.int32)
        freed = freed[: eviction.release(slots, self.roots, self.cells, self.blocks, self._free_lists, freed)]
        for pool, indices in ((self.roots, slots), (self.cells, freed), (self._sums, freed)):
            pool.view(np.uint8).reshape(len(pool), -1)[indices] = 0
