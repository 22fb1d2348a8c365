"""The range images of the last few scans, against which a new one is tested."""

from __future__ import annotations

from collections import deque

from genz_lio.core.data import Cloud
from genz_lio.core.visibility.range_image import RangeImage, moving

LOOK_BACK = 0.45  # s: long enough for a walker to leave their place, and all that a new, fixed thing waits


class History:
    def __init__(self) -> None:
        self._images: deque[tuple[float, RangeImage]] = deque()

    def add(self, time: float, image: RangeImage) -> None:
        self._images.append((time, image))
        while self._images[0][0] < time - LOOK_BACK:
            self._images.popleft()

    def with_movers_marked(self, cloud: Cloud, image: RangeImage, margin: float) -> Cloud:
        """`image` is of the cloud's own scan, and `margin` is how far its pose may be off, in metres."""
        if not self._images:
            return cloud
        return cloud._replace(suspect=cloud.suspect | moving(cloud.points, self._images[0][1], image, margin))
