"""Kernels that merge points into the map's cells and stored points."""

from __future__ import annotations

import math

import numpy as np

from genz_lio.core.map.plane import add_point, explains, fit, halve
from genz_lio.core.map.pool import take
from genz_lio.core.map.records import BLOCK_POINTS, OCCUPANCY_SIDE, PLANE, VOLUME, Record
from genz_lio.core.maths.vec import Vec, add, dot, floor, load, origin, rotate, scale, store, sub, unit
from genz_lio.jit import helper, kernel

REFIT_GROWTH = 1.2
FINEST_CELL = 25.0  # standard deviations of the bearing noise at the point's range
GUEST_LEVELS = 2  # of cells that overlap. In finer ones, which hold corners, a guest is often of another surface.

INCOMING = np.dtype(
    [
        ("point", "f8", 3),  # relative to its root's corner
        ("ray", "f8", 3),
        ("pose_variance", "f4"),
        ("intensity", "f4"),
        ("added", "i2"),  # whether the cell that it has come down to counted it
        ("guest", "i2"),  # it lies just outside the root voxel
    ],
    align=True,
)


@kernel
def locate(
    points: np.ndarray,
    intensity: np.ndarray,
    suspect: np.ndarray,
    world_from_lidar: np.ndarray,
    pose_variance: tuple[float, float],
    root_size: float,
    keys: np.ndarray,
    incoming: np.ndarray,
) -> int:
    """Fills a root key and an INCOMING record for each point that is not suspect, and counts those.

    `pose_variance` is that of position and of rotation.
    """
    count = 0
    for i in range(len(points)):
        item, ray = incoming[count], rotate(world_from_lidar, load(points[i]))
        point = add(ray, origin(world_from_lidar))
        key = floor(scale(point, 1 / root_size))
        store(keys[count], key)
        store(item.point, sub(point, scale(key, root_size)))
        store(item.ray, ray)
        item.pose_variance = pose_variance[0] + pose_variance[1] * dot(ray, ray)
        item.intensity, item.guest = intensity[i], False
        count += not suspect[i]
    return count


@kernel
def list_guests(keys: np.ndarray, incoming: np.ndarray, count: int, all_settings: np.ndarray) -> int:
    """After the first `count` points, repeats those that range noise may have carried out of another root voxel.

    Without them, a wall along a voxel's face would be cut into two planes, each of one half of its noise.
    Returns the new count, which is at most twice the old.
    """
    settings, total = all_settings[0], count
    reach = settings.overlap * settings.range_variance**0.5
    for i in range(count):
        point, ray = load(incoming[i].point), load(incoming[i].ray)
        for sign in (-1.0, 1.0):
            step = floor(scale(add(point, scale(unit(ray), sign * reach)), 1 / settings.root_size))
            if dot(step, step):
                store(keys[total], add(load(keys[i]), step))
                store(incoming[total].point, sub(point, scale(step, settings.root_size)))
                store(incoming[total].ray, ray)
                incoming[total].pose_variance, incoming[total].guest = incoming[i].pose_variance, True
                total += 1
                break
    return total


@helper
def part_of(point: Vec, root_size: float, side: int) -> tuple[int, int, int]:
    """Which of a root voxel's side³ parts holds a point, or is nearest to it."""
    x, y, z = scale(point, side / root_size)
    return min(max(int(x), 0), side - 1), min(max(int(y), 0), side - 1), min(max(int(z), 0), side - 1)


@helper
def octant_of(point: Vec, root_size: float, level: int) -> int:
    """Which child of its parent the cell at `level` that holds a point is."""
    x, y, z = part_of(point, root_size, 1 << level)
    return (x & 1) | (y & 1) << 1 | (z & 1) << 2


@helper
def _cell_centre(point: Vec, root_size: float, level: int) -> Vec:
    x, y, z = part_of(point, root_size, 1 << level)
    return scale((x + 0.5, y + 0.5, z + 0.5), root_size / (1 << level))


@helper
def _inherit(sums: Record, centre: Vec, size: float, root: Record, blocks: np.ndarray, settings: Record) -> None:
    """Starts a new cell with the stored points that lie in it."""
    index = root.block
    while index:
        block = blocks[index]
        for k in range(block.count):
            x, y, z = sub(load(block.points[k]), centre)
            if max(abs(x), abs(y), abs(z)) < size / 2:
                add_point(sums, (x, y, z), load(block.rays[k]), block.pose_variance[k], settings)
        index = block.next


@kernel
def grow_cells(
    incoming: np.ndarray,
    slots: np.ndarray,
    roots: np.ndarray,
    cells: np.ndarray,
    sums: np.ndarray,
    blocks: np.ndarray,
    free_list: np.ndarray,
    all_settings: np.ndarray,
    unsettled: np.ndarray,
) -> None:
    """Takes the points down the cells level by level, until a plane or a cell that is still undecided holds them.

    `unsettled` is (2, n) scratch, for the rows of the points that are on their way and the cells that they are in.
    """
    settings, rows, reached, count = all_settings[0], unsettled[0], unsettled[1], 0
    for i in range(len(incoming)):
        root = roots[slots[i]]
        if root.cell == 0 and slots[i]:
            root.cell = take(free_list)
        rows[count], reached[count] = i, root.cell
        count += root.cell != 0
    for level in range(int(settings.levels)):
        rows, reached, count = rows[:count], reached[:count], 0
        for k in range(len(rows)):
            _count_in(incoming[rows[k]], sums[reached[k]], level, settings)
        for k in range(len(rows)):
            row, cell = rows[k], cells[reached[k]]
            if _descends(incoming[row], cell, sums[reached[k]], level, settings):
                child = _child(incoming[row], cell, level + 1, roots[slots[row]], sums, blocks, free_list, settings)
                rows[count], reached[count] = row, child
                count += child != 0


@helper
def _count_in(item: Record, sums: Record, level: int, settings: Record) -> None:
    item.added = sums.fitted_count < settings.mature_points
    if item.added:
        offset = sub(load(item.point), _cell_centre(load(item.point), settings.root_size, level))
        add_point(sums, offset, load(item.ray), item.pose_variance, settings)


@helper
def _descends(item: Record, cell: Record, sums: Record, level: int, settings: Record) -> bool:
    """Refits the cell if that is due, and tells whether the point belongs to a smaller one."""
    if sums.count >= settings.min_points and sums.count >= REFIT_GROWTH * sums.fitted_count:
        fit(cell, sums, _cell_centre(load(item.point), settings.root_size, level), settings)
        while cell.kind != PLANE and cell.kind != VOLUME and sums.fitted_count >= settings.mature_points:
            halve(sums)  # it must stay open to a view from elsewhere
    ray, child_size = load(item.ray), settings.root_size / (2 << level)
    finest = FINEST_CELL**2 * settings.bearing_variance * dot(ray, ray) * settings.vet_planes
    if level + 1 >= min(settings.levels, GUEST_LEVELS if item.guest else math.inf) or child_size**2 < finest:
        return False
    if cell.kind == PLANE and not item.added:
        return not explains(cell, load(item.point), load(item.ray), settings)
    return bool(cell.kind == VOLUME)


@helper
def _child(
    item: Record,
    parent: Record,
    level: int,
    root: Record,
    sums: np.ndarray,
    blocks: np.ndarray,
    free_list: np.ndarray,
    settings: Record,
) -> int:
    """The cell at `level` that holds the point, made on first use."""
    point = load(item.point)
    octant = octant_of(point, settings.root_size, level)
    if parent.children[octant] == 0:
        child = take(free_list)
        parent.children[octant], parent.has_children = child, 1
        if child and parent.kind == VOLUME:  # a plane keeps its own points
            centre = _cell_centre(point, settings.root_size, level)
            _inherit(sums[child], centre, settings.root_size / (1 << level), root, blocks, settings)
    return int(parent.children[octant])


@kernel
def store_points(
    incoming: np.ndarray,
    slots: np.ndarray,
    scan_number: int,
    roots: np.ndarray,
    blocks: np.ndarray,
    free_list: np.ndarray,
    all_settings: np.ndarray,
) -> None:
    """Keeps the points that fall in an empty part of a root voxel that has room."""
    settings = all_settings[0]
    for i in range(len(incoming)):
        item, root = incoming[i], roots[slots[i]]
        if slots[i] == 0:  # one scan larger than the whole budget
            continue
        root.last_seen = scan_number
        x, y, z = part_of(load(item.point), settings.root_size, OCCUPANCY_SIDE)
        row = x * OCCUPANCY_SIDE + y
        if root.stored >= settings.stored_points or root.occupancy[row] >> z & 1:
            continue
        if root.stored % BLOCK_POINTS == 0:
            index = take(free_list)
            if index == 0:
                continue
            blocks[index].next, root.block = root.block, index
        block = blocks[root.block]
        store(block.points[block.count], load(item.point))
        store(block.rays[block.count], load(item.ray))
        block.pose_variance[block.count], block.intensity[block.count] = item.pose_variance, item.intensity
        block.count += 1
        root.stored += 1
        root.occupancy[row] |= 1 << z
