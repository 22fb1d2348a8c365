"""Works out what a cloud's time field means: its unit, and the clock that it counts from."""

from __future__ import annotations

from collections import deque

import numpy as np

from genz_lio.config.schema import Lidar
from genz_lio.errors import InputError

TIME_FIELDS = (
    "time",
    "t",
    "timestamp",
    "time_stamp",
    "offset_time",
    "time_offset",
    "point_time",
    "stamp",
    "timestamps",
)
UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
LONGEST_SWEEP = 0.55  # s when the unit is to be found; units differ by 1000, so one of them at most fits a sweep
SWEEP_LIMIT = 2.0  # s with any unit
SAME_CLOCK = 1.0  # s between a header and its points
STRAY_MARGIN = 1.5  # sweeps that a scan's times may span before they are searched for strays
REMEMBERED, CONVINCING = 12, 5  # scans: whose spans are kept, and after which the unit is fixed


def time_field(names: tuple[str, ...], config: Lidar) -> str | None:
    wanted = config.time_field.lower()
    if wanted == "auto":
        return next((name for name in TIME_FIELDS if name in names), None)
    if wanted != "none" and wanted not in names:
        raise InputError(f"it has no field {wanted!r}; set lidar.time_field to auto or one of {', '.join(names)}")
    return None if wanted == "none" else wanted


class PointTimes:
    def __init__(self, config: Lidar) -> None:
        self._config = config
        self._spans: deque[float] = deque(maxlen=REMEMBERED)  # in the field's unit
        self._unit: str | None = None

    def _usual_span(self) -> float:
        """Wide, so that sparse scans do not mislead, but not the widest, which may be wrong."""
        return sorted(self._spans)[(len(self._spans) - 1) * 3 // 4] if self._spans else 0.0

    def strays(self, values: np.ndarray, period: float) -> np.ndarray | None:
        """Marks the values that lie far outside a sweep of `period` seconds. Few returns may come in clumps."""
        usual, first, last = self._usual_span(), values.min(), values.max()
        if last - first <= STRAY_MARGIN * usual:
            return None
        lowest, low, high, highest = np.percentile(values, (5, 25, 75, 95))
        if highest - lowest > 10 * (high - low) > 0:  # over a twentieth are strays
            lowest, highest = 1.5 * low - 0.5 * high, 1.5 * high - 0.5 * low
        reach = max(highest - lowest, usual) * (STRAY_MARGIN - 1 if usual else 2)
        factor = next((factor for factor in UNITS.values() if reach * factor <= 2 * LONGEST_SWEEP), UNITS["ns"])
        if (last - first) * UNITS.get(self._unit or "", factor) <= STRAY_MARGIN * period:
            return None
        reach = max(reach, period / factor - (highest - lowest))
        marks = (values < lowest - reach) | (values > highest + reach)
        return marks if marks.any() else None

    def after_header(self, values: np.ndarray, stamp: float) -> tuple[np.ndarray, str, bool]:
        """Seconds after `stamp` for float64 field values; how they were read; and whether the header was assumed
        to mark the start of the sweep."""
        first, last, stamp_at = float(values.min()), float(values.max()), self._config.stamp_at
        span = max(self._usual_span(), last - first)
        unit, absolute = self._unit_of(first, last, span, stamp)
        factor = UNITS[unit]
        if not span * factor <= SWEEP_LIMIT:
            raise InputError(f"its point times span {span * factor:.3g} s; set lidar.time_unit or lidar.time_field")
        self._spans.append(last - first)
        self._unit = unit if span * factor > 0.02 and len(self._spans) >= CONVINCING else self._unit
        relative = max(abs(first), abs(last)) * factor <= max(LONGEST_SWEEP, 2 * span * factor)
        if stamp_at == "auto" and absolute:
            return values * factor - stamp, f"absolute, in {unit}", False
        if stamp_at == "auto" and relative:
            return values * factor, f"in {unit} from the header", first >= 0
        start = 0.0 if relative and first >= 0 else (-span if relative else first)
        origin = start + span if stamp_at == "end" else start
        clock = "" if relative or absolute else " on another clock"
        meaning = f"in {unit}{clock}, with the header at the {'end' if stamp_at == 'end' else 'start'} of the sweep"
        return (values - origin) * factor, meaning, stamp_at == "auto"

    def _unit_of(self, first: float, last: float, span: float, stamp: float) -> tuple[str, bool]:
        """The unit, and whether the times are on the header's clock."""
        chosen = self._unit if self._config.time_unit == "auto" else self._config.time_unit
        fitting = [chosen] if chosen else [unit for unit, factor in UNITS.items() if span * factor <= LONGEST_SWEEP]
        for unit in fitting:
            if max(first * UNITS[unit] - stamp, stamp - last * UNITS[unit]) < min(SAME_CLOCK, stamp / 2) and first > 0:
                return unit, True
        return (fitting or ["ns"])[0], False
