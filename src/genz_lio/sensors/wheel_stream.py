"""Makes wheel odometry fit for the estimator: finite, and with the pose of the frame that it is about."""

from __future__ import annotations

import math
from collections import deque
from typing import Callable, Optional

import numpy as np

from genz_lio.core.data import WheelSample
from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.sensors.frames import is_world

MOST_WAITING = 5000
FASTEST = 100.0  # m/s
UNKNOWN = 1e6  # a variance, for one that is infinite or NaN
Locate = Callable[[str], Optional[np.ndarray]]  # a frame -> imu_from_frame


def unplaced(frame: str) -> str:
    return (
        f"The wheels' twist is in the frame {frame!r}, which no fixed transform links to the sensors. Publish that "
        "transform, or set base.translation and base.rotation to the frame's pose in the IMU's."
    )


class WheelStream:
    """One thread may add while another takes."""

    def __init__(self, events: EventLog, locate: Locate) -> None:
        self._events, self._locate = events, locate
        self._waiting: deque[tuple[WheelSample, str]] = deque(maxlen=MOST_WAITING)
        self._placed: tuple[str, np.ndarray | None] = "", None
        self._time = 0.0

    def add(self, read: Callable[[], tuple[WheelSample, str]]) -> None:
        try:
            sample, frame = read()
        except InputError as error:
            self._events.warn("malformed_wheels", f"A message of the wheels is skipped: {error}.", self._time)
            return
        self._time = sample.time
        if not math.hypot(*sample.velocity) < FASTEST:
            message = f"A wheel speed that is not finite or over {FASTEST:g} m/s is left out; check the driver's units."
            self._events.warn("wheels_implausible", message, sample.time)
            return
        variance = [max(value, 0.0) if value < UNKNOWN else UNKNOWN for value in sample.variance]
        self._waiting.append((sample._replace(variance=variance), frame))

    def newest(self) -> WheelSample | None:
        """Of those that are yet to be taken, if their frame has been placed."""
        try:
            (sample, frame), (placed, pose) = self._waiting[-1], self._placed
        except IndexError:
            return None
        return sample._replace(imu_from_base=pose) if frame == placed and pose is not None else None

    def take(self) -> list[WheelSample]:
        """Those that have come since the last call."""
        samples = []
        for sample, frame in [self._waiting.popleft() for _ in range(len(self._waiting))]:
            if frame != self._placed[0] or self._placed[1] is None:
                self._placed = frame, self._locate(frame)
                if not frame or is_world(frame):
                    self._events.decided(
                        "wheels", f"The wheels' frame is {frame!r}; their twist is taken as the base's."
                    )
            if self._placed[1] is None:
                self._events.warn("wheels_unplaced", f"{unplaced(frame)} Until then it is left out.", sample.time)
            else:
                samples.append(sample._replace(imu_from_base=self._placed[1]))
        return samples
