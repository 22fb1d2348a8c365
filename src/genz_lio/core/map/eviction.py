"""Kernels that read whole root voxels out of the map and free them."""

from __future__ import annotations

import numpy as np

from genz_lio.core.map.pool import give_back
from genz_lio.core.maths.vec import add, load, scale, store
from genz_lio.jit import kernel


@kernel
def read_points(slots: np.ndarray, roots: np.ndarray, blocks: np.ndarray, root_size: float, out: np.ndarray) -> None:
    """Fills `out` with world x, y, z and the intensity of the roots' stored points."""
    count = 0
    for slot in slots:
        corner, index = scale(load(roots[slot].key), root_size), roots[slot].block
        while index:
            block = blocks[index]
            for k in range(block.count):
                store(out[count], add(corner, load(block.points[k])))
                out[count, 3] = block.intensity[k]
                count += 1
            index = block.next


@kernel
def release(
    slots: np.ndarray,
    roots: np.ndarray,
    cells: np.ndarray,
    blocks: np.ndarray,
    free_lists: tuple[np.ndarray, np.ndarray, np.ndarray],
    freed_cells: np.ndarray,
) -> int:
    """Gives the roots back with their cells and blocks. Lists the cells, for the caller to zero, and counts them."""
    free_roots, free_cells, free_blocks = free_lists
    count = 0
    for slot in slots:
        give_back(free_roots, slot)
        index = roots[slot].block
        while index:
            give_back(free_blocks, index)
            blocks[index].count = 0
            index = blocks[index].next
        if roots[slot].cell:
            freed_cells[count] = roots[slot].cell
            count += 1
    done = 0
    while done < count:
        give_back(free_cells, freed_cells[done])
        for octant in range(8):
            child = cells[freed_cells[done]].children[octant]
            if child:
                freed_cells[count] = child
                count += 1
        done += 1
    return count
