"""Remembers, in a fixed amount of memory, which places have had their points stored."""

from __future__ import annotations

import numpy as np

from genz_lio.core.map.pool import reserve
from genz_lio.core.maths.vec import floor, load, scale, sub
from genz_lio.jit import helper, kernel

SIDE = 4  # a place is one of a root voxel's 4 x 4 x 4 parts
_ENTRIES, _PROBES = 1 << 21, 8
_ENTRY = np.dtype([("voxel", "i8"), ("places", "i8")], align=True)  # a hash, and a bit for each place


@helper
def _entry_of(voxel: int, table: np.ndarray) -> int:
    """Its own, or a free one, or else that of another voxel, which is then forgotten and may be stored twice."""
    first = (voxel >> 32) & (len(table) - 1)
    for probe in range(_PROBES):
        row = (first + probe) & (len(table) - 1)
        if table[row].voxel == voxel or table[row].places == 0:
            return row
    return first


@kernel
def _look_up(points: np.ndarray, root_size: float, note: bool, table: np.ndarray, new: np.ndarray) -> None:
    for noting in range(1 + note):
        for i in range(len(points)):
            point = scale(load(points[i]), 1 / root_size)
            x, y, z = floor(point)
            voxel = (((int(x) << 21) + int(y) << 21) + int(z)) * 0x2545F4914F6CDD1D
            x, y, z = scale(sub(point, (x, y, z)), SIDE - 1e-9)
            entry, place = table[_entry_of(voxel, table)], 1 << ((int(x) * SIDE + int(y)) * SIDE + int(z))
            known = entry.places if entry.voxel == voxel else 0
            if noting:
                entry.voxel, entry.places = voxel, known | place
            else:
                new[i] = known & place == 0


class Places:
    def __init__(self, root_size: float) -> None:
        self._root_size, self._table = root_size, reserve(_ENTRIES, _ENTRY)
        self.unseen(np.zeros((0, 4)), note=False)  # loads the kernel now, rather than in the middle of a run

    def unseen(self, points: np.ndarray, note: bool) -> np.ndarray:
        """Those of (n, 4) points whose places were not noted before. With `note`, they are from now on."""
        new = np.empty(len(points), bool)
        _look_up(np.ascontiguousarray(points, float), self._root_size, note, self._table, new)
        return points[new]
