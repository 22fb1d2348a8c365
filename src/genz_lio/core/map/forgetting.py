"""Removes the stored points and the planes that a scan sees through."""

from __future__ import annotations

import numpy as np

from genz_lio.core.map.insertion import octant_of, part_of
from genz_lio.core.map.pool import HIGH_WATER, give_back
from genz_lio.core.map.records import OCCUPANCY_SIDE, PLANE, UNDECIDED, Record
from genz_lio.core.maths.vec import Vec, add, load, norm, origin, rotate, scale, store
from genz_lio.core.visibility.range_image import seen_through
from genz_lio.jit import helper, kernel

REACH = 30.0  # m
MOST_TESTED, MOST_PASSED = 200, 4000  # root voxels for one scan: within reach, and in all


@helper
def _empty(index: int, cells: np.ndarray, sums: np.ndarray) -> None:
    """`sums` is the pool as rows of numbers. The cell keeps its children."""
    cells[index].kind = UNDECIDED
    for k in range(sums.shape[1]):
        sums[index, k] = 0


@helper
def _empty_leaf_at(point: Vec, root: Record, root_size: float, cells: np.ndarray, sums: np.ndarray) -> None:
    """Unless it is a plane, which is tested by itself."""
    index, level = root.cell, 0
    while index and cells[index].has_children:
        level += 1
        index = cells[index].children[octant_of(point, root_size, level)]
    if index and cells[index].kind != PLANE:
        _empty(index, cells, sums)


@helper
def _remove(block: Record, k: int, root: Record, root_size: float, blocks: np.ndarray, free_blocks: np.ndarray) -> None:
    """The root's newest point takes the place."""
    x, y, z = part_of(load(block.points[k]), root_size, OCCUPANCY_SIDE)
    root.occupancy[x * OCCUPANCY_SIDE + y] &= ~(1 << z)
    newest = blocks[root.block]
    newest.count, root.stored = newest.count - 1, root.stored - 1
    store(block.points[k], load(newest.points[newest.count]))
    store(block.rays[k], load(newest.rays[newest.count]))
    block.pose_variance[k], block.intensity[k] = newest.pose_variance[newest.count], newest.intensity[newest.count]
    if newest.count == 0:
        give_back(free_blocks, root.block)
        root.block = newest.next


@kernel
def forget(
    cursor: int,
    lidar_from_map: np.ndarray,
    pixels: np.ndarray,
    margin: float,
    root_size: float,
    pools: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    free_lists: tuple[np.ndarray, np.ndarray, np.ndarray],
    waiting: np.ndarray,
) -> int:
    """Tests the next root voxels after the slot `cursor`, and returns the last one's slot."""
    (roots, cells, sums, blocks), slots, tested = pools, free_lists[0][HIGH_WATER], 0
    for _ in range(min(slots, MOST_PASSED)):
        cursor = cursor % slots + 1
        root = roots[cursor]
        corner, index = scale(load(root.key), root_size), root.block
        if not root.cell or norm(add(rotate(lidar_from_map, corner), origin(lidar_from_map))) > REACH:
            continue
        while index:
            block = blocks[index]
            for k in range(block.count - 1, -1, -1):
                if seen_through(add(corner, load(block.points[k])), lidar_from_map, pixels, margin):
                    _empty_leaf_at(load(block.points[k]), root, root_size, cells, sums)
                    _remove(block, k, root, root_size, blocks, free_lists[2])
            index = block.next
        waiting[0], count = root.cell, 1
        while count:
            count -= 1
            cell = cells[waiting[count]]
            if cell.kind == PLANE and seen_through(add(corner, load(cell.centre)), lidar_from_map, pixels, margin):
                _empty(waiting[count], cells, sums)
            for octant in range(8 * cell.has_children):
                waiting[count] = cell.children[octant]
                count += cell.children[octant] != 0
        tested += 1
        if tested == MOST_TESTED:
            break
    return cursor
