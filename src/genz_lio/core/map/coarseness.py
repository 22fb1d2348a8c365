"""The size of the root voxels, which grows when the whole scene is far away."""

from __future__ import annotations

import math

from genz_lio.config import Config
from genz_lio.config.fields import greatest
from genz_lio.config.schema import Map
from genz_lio.core.map.insertion import FINEST_CELL

HYSTERESIS = 0.7  # doublings by which the size in use may be off
PATIENCE = 2.0  # s for which it must have been so, since a change costs the map
_LARGEST_ROOT, _MOST_STORED = greatest(Map, "root_size"), int(greatest(Map, "stored_points"))


def coarser(config: Config, factor: float) -> Config:
    """With root voxels that many times as large, which store their surfaces as densely, within the limits."""
    root_size = min(config.map.root_size * factor, _LARGEST_ROOT)
    stored = min(round(config.map.stored_points * factor**2), _MOST_STORED)
    return config.updated({"map.root_size": root_size, "map.stored_points": stored})


class Coarseness:
    """Cells that are finer than the bearing noise allows give planes whose normals hide a gentle slope.

    From 100 m up that holds for the root voxels themselves, so their size is doubled as often as it takes.
    """

    def __init__(self, config: Config) -> None:
        self._config, self._doublings = config, 0
        self._fitted_at = -math.inf  # when the size last suited the scene
        self._per_metre = FINEST_CELL * math.radians(config.lidar.bearing_sigma) / config.map.root_size
        self._most = int(math.log2(_LARGEST_ROOT / config.map.root_size)) * config.map.vet_planes

    def changed(self, scale: float, time: float) -> Config | None:
        """The parameters of a new map, if one is due for points at a typical range of `scale`."""
        wanted = min(math.log2(max(self._per_metre * scale, 1.0)), self._most)
        if abs(wanted - self._doublings) < HYSTERESIS:
            self._fitted_at = time
        if time < self._fitted_at + PATIENCE:
            return None
        self._doublings, self._fitted_at = round(wanted), time
        return coarser(self._config, 2**self._doublings)
