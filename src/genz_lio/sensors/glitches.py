"""IMU readings that are no measurement: one that the driver keeps repeating, and a lone spike."""

from __future__ import annotations

import math
import statistics
from collections import deque

from genz_lio.core.data import ImuSample
from genz_lio.events import EventLog

FROZEN_COUNT, FROZEN_FOR = (
    10,
    0.2,
)  # repeats and seconds, both of which an IMU that is merely polled too fast stays under
NOISY = 1e-3  # m/s², of the second differences
SPIKE_SIZES = (1.0,) * 3 + (15.0,) * 3  # rad/s and m/s²: the least
LONE = 8.0  # times larger a spike is than any change round it
BEFORE, AFTER = 8, 2  # samples that are compared


class Frozen:
    """Holds repeats back until they end, or have gone on for too long."""

    def __init__(self, events: EventLog) -> None:
        self._events = events
        self._distinct: deque[ImuSample] = deque(maxlen=2 * BEFORE)
        self._repeats: list[ImuSample] = []
        self._frozen = False

    def add(self, sample: ImuSample) -> list[ImuSample]:
        if not self._distinct or sample[1:] != self._distinct[-1][1:]:
            self._distinct.append(sample)
            self._frozen = False
            return [*self.finish(), sample]
        if self._noiseless_rest():
            return [sample]
        self._repeats.append(sample)
        self._frozen |= len(self._repeats) >= FROZEN_COUNT and abs(sample.time - self._distinct[-1].time) > FROZEN_FOR
        if self._frozen:
            message = "The IMU is frozen: it repeats one reading, which is left out. Restart its driver."
            for repeat in self.finish():
                self._events.warn("imu_frozen", message, repeat.time)
        return []

    def finish(self) -> list[ImuSample]:
        repeats, self._repeats = self._repeats, []
        return repeats

    def _noiseless_rest(self) -> bool:
        """A simulator's IMU may rightly repeat itself. But then it shows no turn, and had no noise before."""
        forces = [sample.accel[2] for sample in self._distinct]
        bends = [abs(a - 2 * b + c) for a, b, c in zip(forces, forces[1:], forces[2:])]
        return math.hypot(*self._distinct[-1].gyro) < 1e-6 and (len(bends) < BEFORE or statistics.median(bends) < NOISY)


def _changes(first: ImuSample, second: ImuSample) -> list[float]:
    """Of each channel, in SPIKE_SIZES."""
    pairs = zip((*first.gyro, *first.accel), (*second.gyro, *second.accel), SPIKE_SIZES)
    return [abs(a - b) / size for a, b, size in pairs]


class Spikes:
    """A collision lasts, rings on, or shakes several axes. A spike is one sample, between others that agree.

    Only a sample that leaps from a calm signal waits for the next ones.
    """

    def __init__(self, events: EventLog) -> None:
        self._events = events
        self._last: ImuSample | None = None
        self._recent: deque[float] = deque(maxlen=BEFORE)  # the greatest change from each sample to the next
        self._held: list[ImuSample] = []

    def add(self, sample: ImuSample) -> list[ImuSample]:
        last = self._last or sample
        change = max(_changes(last, sample))
        if not self._held and change < max(LONE * max(self._recent, default=0.0), 1.0):
            self._recent.append(change)
            self._last = sample
            return [sample]
        self._held.append(sample)
        if len(self._held) <= AFTER:
            return []
        suspect, *later = held = self.finish()
        leaps, after = _changes(last, suspect), max(max(_changes(last, item)) for item in later)
        self._last = sample
        if max(leaps) > LONE * after and (max(leaps[:3]) == max(leaps) or max(leaps) > LONE * sorted(leaps)[-2]):
            message = "An IMU sample is a lone spike, and is left out. Check the IMU's link."
            self._events.warn("imu_spike", message, suspect.time)
            return later
        self._recent.append(max(leaps))
        return held

    def finish(self) -> list[ImuSample]:
        held, self._held = self._held, []
        return held
