"""One run of the odometry with its records, which the node and the offline run share."""

from __future__ import annotations

from typing import Any, Callable

import numpy as np

from genz_lio import __version__
from genz_lio.config import Config
from genz_lio.core.data import Estimate
from genz_lio.diagnosis.findings import WARNINGS
from genz_lio.events import EventLog
from genz_lio.pipeline.calibration_figures import calibration_figures
from genz_lio.pipeline.records import Archive, Recorder
from genz_lio.pipeline.tracker import Timed, Tracker
from genz_lio.pipeline.verdict import Verdict

PREVIEW_POINTS = 300_000


class Session:
    """`config` holds the extrinsic. Poses are recorded as `world_from_imu @ imu_from_frame`."""

    def __init__(
        self,
        config: Config,
        events: EventLog,
        folder: Recorder | None,
        new_archive: Callable[[], Archive],
        imu_from_frame: np.ndarray,
    ) -> None:
        self.config, self.folder = config, folder
        self._events, self._new_archive, self._imu_from_frame = events, new_archive, imu_from_frame
        self.segment, self._recorded = 1, False
        self._preview: np.ndarray | None = None
        self._verdict = Verdict()
        self._last: Estimate | None = None
        self.restart()

    def restart(self) -> None:
        """Begins a new world, map and trajectory file."""
        if self._recorded:  # a segment without poses leaves no gap in the numbers
            self._preview = self._map_sample() if self._preview is None else self._preview
            self.segment, self._recorded = self.segment + 1, False
        self.archive = self._new_archive()
        self.tracker = Tracker(self.config, self._events, self.archive.add)

    def record(self, results: list[Timed]) -> None:
        for result in results:
            self.archive.observe(result)
        if not self.folder:
            return
        for estimate, milliseconds, _ in results:
            self._verdict.add(estimate, continues=self._recorded)
            self._recorded, self._last = True, estimate
            self.folder.add(estimate, estimate.world_from_imu @ self._imu_from_frame, milliseconds, self.segment)

    def close(self, scans_read: int, details: dict[str, Any]) -> dict[str, Any]:
        """Writes the summary and the first segment's preview, and returns the summary."""
        if not self.folder:
            return {}
        events = [event._asdict() for event in self._events.events()]
        calibration = calibration_figures(self._last.calibration, self.config) if self._last else {}
        details = {
            "version": __version__,
            **details,
            "verdict": self._verdict.summary(),
            "calibration": calibration,
            "refusal": self.refusal(),
        }
        if self._last and self._last.wheels:
            details["wheels"] = self._last.wheels._asdict()
        summary = self.folder.close(scans_read, {**details, "faults": self._events.counts(), "events": events})
        if self.folder.used:
            self.folder.write_preview(self._map_sample() if self._preview is None else self._preview)
        return summary

    def refusal(self) -> str:
        """Why the trajectory is not meaningful, if so."""
        if self.tracker.refusal:
            return self.tracker.refusal.message
        warnings = [finding.message for finding in self.tracker.findings if finding.kind in WARNINGS]
        return warnings[-1] if warnings and self._verdict.tracked_share < 0.5 else ""

    def _map_sample(self) -> np.ndarray:
        return self.archive.sample(self.tracker.odometry.map_points(), PREVIEW_POINTS)
