"""Looks the sensors' and the base's mountings up in TF."""

from __future__ import annotations

import time

import numpy as np
import ros_numpy
import rospy
import tf2_ros

from genz_lio.sensors.frames import TransformTree

PATIENCE = 1.0  # s that the first scan waits for TF


class Transforms:
    """Asks the static transforms of a bag that is being played, and then TF."""

    def __init__(self, recorded: TransformTree | None) -> None:
        self._recorded = recorded
        self._buffer = tf2_ros.Buffer(debug=False)
        self._listener: tf2_ros.TransformListener | None = tf2_ros.TransformListener(self._buffer)

    def lookup(self, target: str, source: str) -> np.ndarray | None:
        found = (self._recorded or TransformTree()).lookup(target, source)
        if found is not None or not (target and source):
            return found
        try:
            return np.array(
                ros_numpy.numpify(self._buffer.lookup_transform_core(target, source, rospy.Time()).transform)
            )
        except tf2_ros.TransformException:
            return None

    def await_link(self, target: str, source: str) -> None:
        """By the wall clock, since the simulated one may stand still."""
        deadline = time.monotonic() + PATIENCE
        while not self._recorded and self.lookup(target, source) is None and time.monotonic() < deadline:
            time.sleep(0.02)

    def close(self) -> None:
        """Stops listening, which on a busy robot saves decoding all of /tf."""
        if self._listener:
            self._listener.unregister()
        self._listener = None
