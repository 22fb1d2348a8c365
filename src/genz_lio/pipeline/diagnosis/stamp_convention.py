"""Tells from the motion whether a header that was assumed to mark the start of its sweep does."""

from __future__ import annotations

from collections import deque

import numpy as np

from genz_lio.core.data import Estimate, ImuSample
from genz_lio.core.maths import so3
from genz_lio.sensors.decoder import Decoded

START, SNAPSHOT, END = range(3)
SHIFTS = np.array([0.0, -0.5, -1.0])  # of a sweep: how far each reading moves the points' mean time
MEMORY = 0.85  # per scan
BASELINE = 4  # scans
CLEAR = 2.0  # times larger a reading's squared misfit must be than another's
TELLING = np.radians(1.0) ** 2  # the least squared misfit that counts as evidence
CONFIRMING_SCANS = 60
DOUBTING_SCANS = 12  # the estimate needs some to come round to the LiDAR, and meanwhile looks half shifted


class StampConvention:
    """Compares the estimate's turns, which follow the LiDAR when the two disagree, with the gyro's at each shift."""

    def __init__(self) -> None:
        self.reading = START
        self._confirmations = self._doubts = 0
        self._gyro: deque[tuple[float, ...]] = deque(maxlen=4000)
        self._misfits = np.zeros(3)
        self._errors: deque[np.ndarray] = deque(maxlen=BASELINE)
        self._bias: np.ndarray | None = None
        self._last: Estimate | None = None
        self._sweep = 0.0

    @property
    def doubted(self) -> bool:
        return self._doubts > DOUBTING_SCANS / 2

    def open(self, decoded: Decoded) -> bool:
        """Whether the question is still to be decided."""
        return self.reading == START and self._confirmations < CONFIRMING_SCANS and decoded.start_assumed

    def weigh(self, decoded: Decoded, imu: list[ImuSample], estimates: list[Estimate]) -> bool:
        """Takes in one packet and its estimates. True when the reading has just changed."""
        if not self.open(decoded):
            return False
        self._sweep = max(self._sweep, decoded.scan.end - decoded.scan.stamp)
        self._gyro.extend((sample.time, *sample.gyro) for sample in imu)
        for estimate in estimates:
            if self._last is not None and len(self._gyro) > 1:
                self._misfits = MEMORY * self._misfits + self._misfit(self._last, estimate)
            self._last = estimate
        while self._last and self._gyro and self._gyro[0][0] < self._last.time - 2 * self._sweep:
            self._gyro.popleft()
        rival = END if not decoded.inferred or self._misfits[END] < self._misfits[SNAPSHOT] else SNAPSHOT
        own, other = self._misfits[START], self._misfits[rival]
        self._confirmations += bool(other > max(CLEAR * own, TELLING))
        self._doubts += bool(own > max(CLEAR * other, TELLING))
        if self._doubts >= DOUBTING_SCANS:
            self.reading = rival
        return self.reading != START

    def _misfit(self, before: Estimate, after: Estimate) -> np.ndarray:
        """Over the last few scans. A scan fixes the orientation at its middle; the rest of the way is the gyro's."""
        table = np.array(self._gyro)
        self._bias = (
            before.belief.state.gyro_bias if self._bias is None else self._bias
        )  # a wrong reading spoils later ones
        times, rates = table[:, 0], table[:, 1:] - self._bias
        angles = np.cumsum((rates[1:] + rates[:-1]) / 2 * np.diff(times)[:, None], axis=0)
        moments = np.array([[before.time], [after.time]]) + np.append(SHIFTS - 0.5, 0.0) * self._sweep
        # The readings are of the scans' own stamps, whatever offset the filter has taken on to make up for them.
        offsets = np.array([[before.calibration.time_offset], [after.calibration.time_offset]])
        moments = np.hstack((moments[:, :-1] - offsets, moments[:, :1], moments[:, -1:]))
        first, second = np.stack([np.interp(moments, times[1:], axis) for axis in angles.T], axis=-1)
        early = before.belief.state.rotation @ so3.exp(first[-2] - first[-1])
        late = after.belief.state.rotation @ so3.exp(second[-2] - second[-1])
        self._errors.append((second - first)[:-2] - so3.log(early.T @ late))
        return np.square(np.sum(self._errors, axis=0)).sum(axis=1)
