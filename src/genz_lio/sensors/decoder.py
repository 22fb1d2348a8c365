"""Turns a cloud of any layout into a Scan on the IMU's clock."""

from __future__ import annotations

import statistics
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from genz_lio.config.schema import Lidar
from genz_lio.core.data import Scan
from genz_lio.events import EventLog
from genz_lio.jit import kernel
from genz_lio.sensors.cloud import Cloud
from genz_lio.sensors.point_times import PointTimes, time_field
from genz_lio.sensors.range_units import too_far
from genz_lio.sensors.sweep_order import sweep_fractions

INTENSITY_FIELDS = ("intensity", "reflectivity", "signal", "i")
INSTANTS = {"header": "stamp", "start": "start", "end": "end"}  # values of lidar.deskewed, as members of a Scan
SAME_INSTANT = 0.01  # s
USUAL_PERIOD, SHORTEST_PERIOD, LONGEST_PERIOD = 0.1, 0.02, 0.25  # s
_BLOCK = 1 << 12  # records, which stay in the processor's cache from one field's copying to the next
_SIDE_BY_SIDE = [(np.dtype("f4"), offset) for offset in (0, 4, 8)]


class Decoded(NamedTuple):
    scan: Scan
    start_assumed: bool = False  # nothing in the message says that its header marks the start of the sweep
    inferred: bool = False  # the point times are inferred, so the scan may really be a snapshot


def as_snapshot(scan: Scan, instant: str) -> Scan:
    """For a scan whose points were all moved to one of the INSTANTS."""
    return replace(scan, stamp=getattr(scan, INSTANTS[instant]), times=None)


def distinct_instants(scan: Scan) -> dict[str, float]:
    """The times of the INSTANTS, without those that are as good as an earlier one."""
    times: dict[str, float] = {}
    for name, member in INSTANTS.items():
        if all(abs(getattr(scan, member) - other) >= SAME_INSTANT for other in times.values()):
            times[name] = getattr(scan, member)
    return times


def _columns(records: np.ndarray, time: str | None, shade: str | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The (n, 3) points and the (n,) values of those two fields; of one that is not named there are none."""
    records, fields = records.reshape(-1), dict(records.dtype.fields or {})
    points = np.empty((len(records), 3), np.float32)
    times, shades = np.empty(len(records) if time else 0), np.empty(len(records) if shade else 0, np.float32)
    copies: list[tuple[np.ndarray, np.ndarray]] = [(points[:, k], records[axis]) for k, axis in enumerate("xyz")]
    if [fields[axis] for axis in "xyz"] == _SIDE_BY_SIDE:  # as drivers have them; one by one they copy slowly
        whole = np.dtype({"names": ["xyz"], "formats": ["V12"], "itemsize": records.itemsize})
        copies = [(points.view("V12")[:, 0], records.view(whole)["xyz"])]
    copies += [(target, records[name]) for target, name in ((times, time), (shades, shade)) if name]
    for first in range(0, len(records), _BLOCK):
        for target, source in copies:
            target[first : first + _BLOCK] = source[first : first + _BLOCK]
    return points, times, shades


def _finite(values: np.ndarray) -> np.ndarray:
    return values if np.isfinite(values).all() else np.nan_to_num(values)


@kernel
def _mark_returns(coordinates: np.ndarray, marks: np.ndarray) -> None:
    for i in range(len(marks)):
        x, y, z = coordinates[3 * i], coordinates[3 * i + 1], coordinates[3 * i + 2]
        squared = x * x + y * y + z * z
        marks[i] = (squared > 0) & (squared < np.inf)


def are_returns(points: np.ndarray) -> np.ndarray:
    """Whether each of (n, 3) float32 points is finite and not zero."""
    marks = np.empty(len(points), bool)
    _mark_returns(points.ravel(), marks)
    return marks


class ScanDecoder:
    def __init__(self, config: Lidar, events: EventLog, intensity: bool = True) -> None:
        self._config, self._events, self._intensity = config, events, intensity
        self._times = PointTimes(config)
        self._stamps: deque[float] = deque(maxlen=10)
        self._last_end = 0.0  # s after its header
        self._meanings: set[str] = set()

    def decode(self, cloud: Cloud, with_records: bool = False) -> Decoded:
        """Leaves out the points that drivers put for missing returns: NaN, infinite or zero."""
        self._stamps.append(cloud.stamp)
        records, names = cloud.records, cloud.records.dtype.names or ()
        stamp, field = cloud.stamp + self._config.time_offset, time_field(names, self._config) if records.size else None
        shade = next((name for name in INTENSITY_FIELDS if name in names), None) if self._intensity else None
        with np.errstate(all="ignore"):
            points, stamped, shades = _columns(records, field, shade)
            valid, finite, values = are_returns(points), np.isfinite(stamped), None
            if finite.any():
                valid, values = valid & finite, stamped
                self._leave_out_strays(values, valid, stamp)
        if not valid.any():
            return Decoded(Scan(stamp + self._last_end, np.empty((0, 3))))
        keep = slice(None) if valid.all() else np.flatnonzero(valid)
        points = points if isinstance(keep, slice) else points.take(keep, axis=0)
        points = self._in_metres(points, stamp)
        values = None if values is None else values[keep]
        intensity = _finite(shades[keep]) if shade else None
        own = records.reshape(-1)[keep] if with_records else None
        timed = values is not None and values.min() < values.max()
        if values is not None and timed:
            times, meaning, start_assumed = self._times.after_header(values, cloud.stamp)
            self._report(f"field {field!r}, {meaning}. To override: lidar.time_field, time_unit, stamp_at.")
            decoded = Decoded(Scan(stamp, points, times, intensity, own), start_assumed)
        else:
            decoded = self._without_times(Scan(stamp, points, None, intensity, own), records, valid)
        if timed and self._config.deskewed in INSTANTS:
            decoded = Decoded(as_snapshot(decoded.scan, self._config.deskewed))
        self._last_end = decoded.scan.end - stamp
        return decoded

    def _in_metres(self, points: np.ndarray, stamp: float) -> np.ndarray:
        points = points if self._config.range_scale == 1 else points * np.float32(self._config.range_scale)
        if complaint := too_far(points, self._config):
            self._events.warn("points_too_far", complaint, stamp)
        return points

    def _leave_out_strays(self, values: np.ndarray, valid: np.ndarray, stamp: float) -> None:
        strays = self._times.strays(values if valid.all() else values[valid], self._period()) if valid.any() else None
        if strays is not None:
            valid[np.flatnonzero(valid)[strays]] = False
            message = f"{strays.sum()} points whose times lie far outside their sweep are left out; check the driver."
            self._events.warn("stray_point_times", message, stamp)

    def _without_times(self, scan: Scan, records: np.ndarray, valid: np.ndarray) -> Decoded:
        choice, stamp_at = self._config.missing_times, self._config.stamp_at
        fractions = None if choice == "snapshot" else sweep_fractions(records, valid, scan.points, choice == "azimuth")
        if fractions is None:
            self._report("none, so each scan is taken as one instant. If it is a sweep: lidar.missing_times=azimuth.")
            return Decoded(scan)
        self._report("none, so they are inferred from the points' order. If deskewed: lidar.missing_times=snapshot.")
        times = (fractions - (stamp_at == "end")) * self._period()
        return Decoded(replace(scan, times=times), stamp_at == "auto", choice == "auto")

    def _period(self) -> float:
        periods = [gap for gap in np.diff(self._stamps).tolist() if SHORTEST_PERIOD < gap < LONGEST_PERIOD]
        return statistics.median_low(periods) if periods else USUAL_PERIOD

    def _report(self, meaning: str) -> None:
        if meaning not in self._meanings:
            self._meanings.add(meaning)
            self._events.decided("point_times", f"Point times: {meaning}")
