"""The size of the root voxels, which grows when the whole scene is far away."""

from __future__ import annotations

import math

from genz_lio.config import Config
from genz_lio.core.map.insertion import FINEST_CELL

HYSTERESIS = 0.7  # doublings by which the size in use may be off
PATIENCE = 2.0  # s for which it must have been so, since a change costs the map
LARGEST_ROOT, MOST_STORED = 10.0, 512  # the parameters' limits


class Coarseness:
    """Cells that are finer than the bearing noise allows give planes whose normals hide a gentle slope.

    From 100 m up that holds for the root voxels themselves, so their size is doubled as often as it takes.
    """

    def __init__(self, config: Config) -> None:
        self._config, self._doublings = config, 0
        self._fitted_at = -math.inf  # when the size last suited the scene
        self._per_metre = FINEST_CELL * math.radians(config.lidar.bearing_sigma) / config.map.root_size
        self._most = int(math.log2(LARGEST_ROOT / config.map.root_size)) * config.map.vet_planes

    def changed(self, scale: float, time: float) -> Config | None:
        """The parameters of a new map, if one is due for points at a typical range of `scale`."""
        wanted = min(math.log2(max(self._per_metre * scale, 1.0)), self._most)
        if abs(wanted - self._doublings) < HYSTERESIS:
            self._fitted_at = time
        if time < self._fitted_at + PATIENCE:
            return None
        self._doublings, self._fitted_at = round(wanted), time
        factor, given = 2**self._doublings, self._config.map
        stored = min(given.stored_points * factor**2, MOST_STORED)
        return self._config.updated({"map.root_size": given.root_size * factor, "map.stored_points": stored})
