"""What the node does with each packet: estimate, publish, record."""

from __future__ import annotations

import os
import threading
import time
import traceback
from array import array
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Callable, NamedTuple, Sequence, cast

import numpy as np
from nav_msgs.msg import Odometry

from genz_lio.core.data import Estimate, ImuSample
from genz_lio.core.reasons import Reason
from genz_lio.dense.occupancy import Grid
from genz_lio.diagnosis.findings import REFUSED
from genz_lio.errors import OUT_OF_MEMORY, InputError, out_of_memory
from genz_lio.events import EventLog
from genz_lio.localisation.states import Fix
from genz_lio.pipeline.allowance import Allowance
from genz_lio.pipeline.predictor import Predictor
from genz_lio.pipeline.session import Session
from genz_lio.pipeline.tracker import Timed
from genz_lio.recordings.boots import new_boot, prune
from genz_lio.recordings.keyframe_writer import ScanSavingSession
from genz_lio.recordings.localised import LocalisedFiles
from genz_lio.recordings.map_archive import MapArchive
from genz_lio.recordings.map_pieces import MapPieces, archive_for
from genz_lio.recordings.run_folder import RunFolder, claim
from genz_lio.ros.base import BaseSearch
from genz_lio.ros.inputs import ScanImuFilter
from genz_lio.ros.localisation import MapOutputs
from genz_lio.ros.monitor import Monitor
from genz_lio.ros.outputs import Outputs
from genz_lio.ros.parameters import Parameters
from genz_lio.ros.rig import Transforms
from genz_lio.ros.worker import Worker
from genz_lio.sensors.frames import moving_frame, with_extrinsic
from genz_lio.sensors.synchroniser import Packet

Listener = Callable[[Odometry, Estimate], None]
LISTENING = 100  # poses after which TF is no longer read, unless something needs it
PRUNE_EVERY = 3000  # poses
SETTLING = 30  # poses that start-up may hold up


class Published(NamedTuple):
    message: Odometry | None  # unless the base is still unknown
    latency: float  # ms


def _latency_figures(latencies: np.ndarray) -> dict[str, float]:
    figures = {"mean": latencies.mean(), "p95": np.percentile(latencies, 95), "max": latencies.max()}
    if len(latencies) > SETTLING:
        figures["median_later"], figures["p95_later"] = np.percentile(latencies[SETTLING:], (50, 95))
    return figures


class Estimation:
    """Runs from when it is made until it is closed."""

    def __init__(self, namespace: str, parameters: Parameters, events: EventLog, listener: Listener | None) -> None:
        config = parameters.config
        self._output, self._held = parameters.output, ExitStack()
        if config.saving.scans and not self._output:
            raise InputError("save_scans needs a folder for the scans; add output:=FOLDER.")
        if self._output and config.node.robot:
            self._output = new_boot(self._output)
            events.decided("boot", f"This boot is recorded in {self._output}.")
            prune(self._output, config.node.keep, events)
        if self._output:
            self._held = claim(self._output, parameters.overwrite, config.saving.scans)
        self._parameters, self._events, self._listener = parameters, events, listener
        self._lock = threading.RLock()  # guards the session
        self._session: Session | None = None  # made at the first packet, which names the frames to look up
        self._latencies, self._unpruned = array("f"), 0
        self._transforms = Transforms(parameters.transforms)
        self._predictor = Predictor(config.tracking.lost_after, config.node.coast)
        self._allowance = Allowance(config.node.tf_lead if config.node.robot else 0.0)
        self._worker = Worker(self._handle, config.node.queue, events)
        self.outputs = Outputs(namespace, config, self._transforms, events)
        self._base, self._published = BaseSearch(self._transforms, events), 0
        self.inputs = ScanImuFilter(
            config, events, self._transforms.lookup, self._predict, self.outputs.views.wants_records
        )
        self.inputs.registerCallback(self._worker.put)
        self.in_map: MapOutputs | None = None
        self._localised: LocalisedFiles | None = None
        if config.localisation.map:
            self.in_map = MapOutputs(namespace, config.localisation, self.outputs, events)
        if config.localisation.map and self._output:
            self._localised = LocalisedFiles(self._output, config.localisation.map)
        self.monitor = Monitor(namespace.strip("/"), parameters, self.inputs, events, self._worker.__len__, self.in_map)

    def restart(self) -> None:
        with self._lock:
            if self._session:
                self._session.restart()
            self._predictor.estimate = None
            self.outputs.restart()
            if self.in_map:
                self.in_map.restart()
            self.monitor.restarted()

    def savers(self) -> tuple[Callable[[Path], int], Callable[[Path], Grid]]:
        """Functions that save the map and the grid as they are now, and may run on another thread."""
        with self._lock:
            pieces, *placed = self._map()
            return pieces.saver(*placed), pieces.grid_saver(placed[0], placed[1], self._parameters.config.saving)

    def quick_grid(self) -> Grid:
        with self._lock:
            pieces, *placed = self._map()
            make = pieces.quick_grid_maker(*placed)
        return make(Path())

    def _map(self) -> tuple[MapPieces, np.ndarray, np.ndarray]:
        """With the live points, and the transform into the odom frame."""
        if not (self._session and self._latencies):
            raise InputError("There is no map yet; wait for the first odometry.")
        live = self._session.tracker.odometry.map_points()
        return cast(MapPieces, self._session.archive), live, self.outputs.odom_from_world

    def close(self) -> None:
        self.inputs.close()
        self._worker.close()
        with self._lock:
            if self._session:
                self._deliver(self._session, self._session.tracker.finish(), time.monotonic())
                latency = _latency_figures(np.array(self._latencies or [0.0], float))
                details = {"complete": True, "inputs": [self._session.config.topics.points], "frame": "imu"}
                details.update({"localisation": self._localised.close()} if self._localised else {})
                self._writing(lambda s: s.close(self.inputs.frontend.scans_read, {**details, "latency_ms": latency}))
        for part in (self.monitor, self.in_map, self._transforms, self.outputs, self._held):
            if part:
                part.close()

    def _predict(self, sample: ImuSample) -> None:
        if self._session and "imu.gyro_unit" in self._session.tracker.discovered:
            sample = sample._replace(gyro=np.radians(sample.gyro).tolist())
        wheels = self.inputs.wheels_instead()
        if (
            self._predictor.add(sample)
            and (wheels or self.outputs.wants_predictions)
            and self._allowance.allows(sample.time)
        ):
            began = time.monotonic()
            if estimate := self._predictor.predict(wheels):
                self.outputs.prediction(estimate)
            if estimate and wheels and estimate.cause is Reason.NO_SCANS:
                self._coast(estimate)
            self._allowance.spend(time.monotonic() - began)

    def _coast(self, estimate: Estimate) -> None:
        """Publishes a prediction as the odometry, unless the estimator is at work."""
        if self._lock.acquire(blocking=False):
            try:
                if message := self.outputs.coasted(estimate):
                    self.monitor.coasted()
                    if self._listener:
                        self._tell_host(self._listener, message, estimate)
            finally:
                self._lock.release()

    def _handle(self, packet: Packet) -> bool:
        try:
            with self._lock:
                session = self._session = self._session or self._begin()
                if self.outputs.imu_from_base is None:
                    self._find_base(session, packet.decoded.scan.end)
                if self._refused(session, packet):
                    return True
                if packet.restart:
                    self._deliver(session, session.tracker.finish(), packet.received)
                    self.restart()
                results = self._process(session, self.inputs.extended(packet, session.tracker.reach(packet)))
                self.monitor.refusal = session.tracker.refusal.message if session.tracker.refusal else ""
                return bool(results) and not session.tracker.busy
        except Exception as error:  # a robot is better served by a fresh start than by a thread that has died
            message = f"The odometry starts afresh after an internal error; please report it.\n{traceback.format_exc()}"
            kind, message = ("out_of_memory", OUT_OF_MEMORY) if out_of_memory(error) else ("internal_error", message)
            self._events.warn(kind, message, packet.decoded.scan.end)
            self.restart()
            return False

    def _frames(self) -> tuple[str, str]:
        return self.inputs.frontend.frames

    def _refused(self, session: Session, packet: Packet) -> bool:
        """Whether TF has shown that the clouds' frame moves against the IMU."""
        if refusal := moving_frame(session.config, self._frames(), self._transforms.moved_links()):
            self.monitor.refusal = refusal
            self._events.warn(REFUSED, refusal, packet.decoded.scan.end)
        return bool(refusal)

    def _begin(self) -> Session:
        config, output = replace(self._parameters.config, topics=self.inputs.topics), self._output
        if not config.extrinsic.given:
            self._transforms.await_link(*self._frames())
        config = self.inputs.config = with_extrinsic(config, self._transforms.lookup, *self._frames(), self._events)
        self._transforms.watch(*self._frames())
        folder = RunFolder(output, config) if output else None
        archives = partial(MapPieces, self._new_archive, self._events)
        return ScanSavingSession(config, self._events, folder, archives, np.eye(4))

    def _new_archive(self) -> MapArchive:
        output = self._output
        unwritable = (self._session and not self._session.folder) or not (output and os.access(output, os.W_OK))
        return archive_for(None if unwritable else output, self._parameters.config, self._events)

    def _find_base(self, session: Session, now: float) -> None:
        self.outputs.base_frame, self.outputs.imu_from_base = self._base.attempt(session.config, self._frames(), now)

    def _process(self, session: Session, packet: Packet) -> list[Timed]:
        """The odometry goes out as soon as the pose is known, and the rest once the map has the scan."""
        early: list[Published] = []
        results = session.tracker.feed(packet, lambda estimate: early.append(self._publish(estimate, packet.received)))
        self._deliver(session, results, packet.received, early)
        return results

    def _publish(self, estimate: Estimate, received: float) -> Published:
        message, self._predictor.estimate = self.outputs.odometry(estimate), estimate
        return Published(message, 1e3 * (time.monotonic() - received))

    def _deliver(
        self, session: Session, results: list[Timed], received: float, early: Sequence[Published] = ()
    ) -> None:
        """`early` is what has been published of the first results."""
        fixes = []
        for result, published in zip_longest(results, early):
            estimate, (message, latency) = result.estimate, published or self._publish(result.estimate, received)
            self._latencies.append(latency)
            self.monitor.estimated(estimate, latency, result.milliseconds)
            fixes += [self.in_map.locate(estimate)] if self.in_map else []
            self.outputs.show(result, session.tracker.odometry.map_points)
            if message and self._listener:
                self._tell_host(self._listener, message, estimate)
        self._published += len(results) * (self.outputs.imu_from_base is not None)
        needs_tf = session.config.node.robot or self.in_map or session.config.topics.wheels or self.inputs.wheels_read
        if self._published > LISTENING and not needs_tf:
            self._transforms.rest()
        self._writing(lambda s: self._record(s, results, fixes))

    def _record(self, session: Session, results: list[Timed], fixes: list[Fix]) -> None:
        session.record(results)
        node, self._unpruned = session.config.node, self._unpruned + len(results)
        if node.robot and self._output and session.folder and self._unpruned > PRUNE_EVERY:
            self._unpruned = 0
            if not prune(self._output, node.keep, self._events):
                raise InputError("This boot's records alone exceed node.keep.")
        for (estimate, _, _), fix in zip(results, fixes):
            if self._localised and session.folder:
                self._localised.add(estimate.time, estimate.world_from_imu, fix)

    def _tell_host(self, listener: Listener, message: Odometry, estimate: Estimate) -> None:
        try:
            listener(message, estimate)
        except Exception:  # as rospy treats a subscriber's callback
            self._events.warn("host_callback", f"on_odometry raised:\n{traceback.format_exc()}", estimate.time)

    def _writing(self, write: Callable[[Session], object]) -> None:
        """A full disk ends the records, but not the odometry."""
        try:
            if self._session:
                write(self._session)
        except (InputError, OSError) as error:
            self._events.warn("write_failed", f"{error} The poses so far are kept; the odometry goes on unrecorded.")
            if self._session:
                self._session.folder = None
