"""Re-spaces the stamps of an IMU whose samples are stamped as they arrive, in batches."""

from __future__ import annotations

from collections import deque

from genz_lio.core.data import ImuSample
from genz_lio.events import EventLog

CROWDED, CLOSEST = 0.15, 1e-4  # a step under this share of the period, or so many seconds, is within a batch
WATCHED, TELLING = 40, 5  # steps, and the crowded ones among them that show batches
FIRST, SURVEY = 20, 1.0  # samples that are held at the start; and seconds from which the period is first measured
MOST_HELD = 5000
CREEP = 0.02  # of a batch's delay, by which the stamps move towards it, so that they follow a drifting clock
LOST_AFTER, LONGEST_DELAY = 6, 0.15  # late batches in a row, or seconds of one's delay, that mean lost samples


class Bursts:
    """The samples are evenly spaced, and none was taken after it arrived. So they lie on the highest line beneath."""

    def __init__(self, events: EventLog) -> None:
        self._events = events
        self._recent: deque[ImuSample] = deque(maxlen=WATCHED + 1)
        self._held: list[ImuSample] = []
        self._found, self._seen = False, 0
        self._span = self._count = self._last = (
            0.0  # a stretch without losses and its samples; and the last stamp given
        )
        self._delays: deque[float] = deque(maxlen=LOST_AFTER)

    def add(self, sample: ImuSample) -> list[ImuSample]:
        """The samples that are ready."""
        if not self._found:
            return self._watch(sample)
        held = self._held
        waited, step = sample.time - held[0].time, sample.time - held[-1].time
        within = abs(step) < max(CROWDED * self._span / max(self._count, 1), CLOSEST)
        if len(held) < MOST_HELD and (within or (not self._count and step < LONGEST_DELAY and 0 < waited < SURVEY)):
            held.append(sample)
            return []
        ready, self._held = self.finish(), [sample]
        return ready

    def finish(self) -> list[ImuSample]:
        batch, self._held = self._held, []
        if not self._found or not batch:
            return batch
        if not self._count:
            return self._first(batch)
        period, end = self._span / self._count, batch[-1].time
        expected = self._last + len(batch) * period
        self._delays.append(delay := end - expected)
        if abs(delay) > LONGEST_DELAY or (len(self._delays) == LOST_AFTER and min(self._delays) > 1.5 * period):
            self._last = expected + (delay if abs(delay) > LONGEST_DELAY else min(self._delays))
            self._delays.clear()
        else:
            end = max(expected + min(delay, CREEP * min(delay, period)), self._last + len(batch) * period / 2)
            period = (end - self._last) / len(batch)
            self._span, self._count, self._last = self._span + end - self._last, self._count + len(batch), end
        return self._spaced(batch, period)

    def _watch(self, sample: ImuSample) -> list[ImuSample]:
        recent, self._seen = self._recent, self._seen + 1
        recent.append(sample)
        self._held.append(sample)
        if self._seen < FIRST:
            return []
        if self._seen % FIRST == 0:
            pairs = [(b.time - a.time, a[1:] != b[1:]) for a, b in zip(recent, list(recent)[1:])]
            crowded = max(CROWDED * sum(min(max(step, 0), LONGEST_DELAY) for step, _ in pairs) / len(pairs), CLOSEST)
            self._found = sum(0 <= step < crowded and differs for step, differs in pairs) >= TELLING
        return [] if self._found else self.finish()

    def _first(self, samples: list[ImuSample]) -> list[ImuSample]:
        """The line through the least delayed sample of each half, which is that of a first guess at the period."""
        count = len(samples)
        period, half = (samples[-1].time - samples[0].time) / max(count - 1, 1), count // 2
        if count < 2 * FIRST or period <= 0:
            return samples
        for _ in range(3):
            delays = [(sample.time - number * period, number) for number, sample in enumerate(samples)]
            (_, early), (_, late) = min(delays[: half - count // 8]), min(delays[half + count // 8 :])
            period = (samples[late].time - samples[early].time) / (late - early)
        self._span, self._count = period * count, count
        self._last = min(sample.time - number * period for number, sample in enumerate(samples)) + (count - 1) * period
        message = f"The IMU's samples are stamped in bursts as they arrive, and are re-spaced to {1 / period:.0f} Hz."
        self._events.warn(
            "imu_bursts", f"{message} If it can, let the driver use the IMU's own clock.", samples[0].time
        )
        return self._spaced(samples, period)

    def _spaced(self, batch: list[ImuSample], period: float) -> list[ImuSample]:
        return [sample._replace(time=self._last - (len(batch) - 1 - k) * period) for k, sample in enumerate(batch)]
