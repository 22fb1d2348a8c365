"""The node's map and occupancy grid: saved on request or at exit, and the grid published."""

from __future__ import annotations

import itertools
import os
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import rospkg
import rospy
from nav_msgs.msg import OccupancyGrid
from std_srvs.srv import TriggerResponse

from genz_lio.dense.occupancy import Grid
from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.recordings.map_files import grid_paths
from genz_lio.recordings.run_folder import numbered
from genz_lio.ros import messages
from genz_lio.ros.estimation import Estimation
from genz_lio.ros.parameters import Parameters

POLL, GRID_PERIOD, GRID_SHARE = 1.0, 5.0, 0.05  # s; the least between grids; and the share of the time they may take
PATIENCE = 10.0  # s from the start of stopping. roslaunch waits for 15.


class Saving:
    def __init__(self, namespace: str, parameters: Parameters, estimation: Estimation, events: EventLog) -> None:
        self._namespace, self._estimation, self._events = namespace, estimation, events
        self._folder, self._name = parameters.output or Path(rospkg.get_ros_home()), parameters.map_file
        self._publisher = rospy.Publisher(f"{namespace}/grid", OccupancyGrid, queue_size=1, latch=True)
        self._lock, self._stopped = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._refresh, name="genz_lio grid", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stopped.set()
        self._thread.join()
        with self._lock:
            self._publisher.unregister()

    def save(self) -> TriggerResponse:
        """Callers take turns, and each gets a file of its own."""
        with self._lock:
            path = self._free_path()
            try:
                points = self._write(path)
            except (ValueError, OSError) as error:
                return TriggerResponse(False, str(error))
        rospy.loginfo("%s: saved %d points in %s.", self._namespace, points, path)
        return TriggerResponse(True, str(path))

    def save_detached(self, begun: float) -> None:
        """In a process that outlives this one, since roslaunch kills a node that is slow to stop."""
        path = self._free_path()
        sys.stdout.flush()
        if not (child := os.fork()):
            try:
                os.setsid()
                self._events.defer()  # rospy's threads are gone
                try:
                    said = [f"saved {self._write(path)} points in {path}."]
                except Exception as error:
                    said = [f"the map is not saved. {error}"]
                said += [event.message for event in self._events.take_deferred()]
                os.write(sys.stdout.fileno(), f"{self._namespace}: {' '.join(said)}\n".encode(errors="replace"))
            finally:
                os._exit(0)
        while not os.waitpid(child, os.WNOHANG)[0]:
            if time.monotonic() > begun + PATIENCE:
                rospy.logwarn("%s: process %d goes on writing %s. Leave the power on.", self._namespace, child, path)
                return
            time.sleep(0.05)

    def _free_path(self) -> Path:
        with suppress(OSError, rospy.ROSException):  # at exit the master may have gone
            self._name = str(rospy.get_param(f"{self._namespace}/map_file", ""))
        wanted = self._folder / Path(self._name or "map.pcd").expanduser()
        paths = (numbered(wanted, number) for number in itertools.count(1))
        return next(
            path for path in paths if not any(map(os.path.exists, (path, *grid_paths(path.with_suffix(".yaml")))))
        )

    def _write(self, path: Path) -> int:
        save_map, save_grid = self._estimation.savers()
        points = save_map(path)
        try:
            self._publish(save_grid(path.with_suffix(".yaml")))
        except InputError as error:
            self._events.warn("no_grid", f"The map is saved without its grid. {error}")
        return points

    def _publish(self, grid: Grid) -> None:
        if not self._stopped.is_set():
            self._publisher.publish(messages.occupancy_grid(rospy.get_time(), self._estimation.outputs.frame, grid))

    def _refresh(self) -> None:
        pause = POLL
        while not self._stopped.wait(pause):
            begun, pause = time.monotonic(), POLL
            if self._publisher.get_num_connections():
                with suppress(InputError):  # there is no map yet
                    self._publish(self._estimation.quick_grid())
                    pause = max(GRID_PERIOD, (time.monotonic() - begun) / GRID_SHARE)
