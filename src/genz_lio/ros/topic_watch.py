"""The rate of one input, its silences, and what could stand in for it."""

from __future__ import annotations

import time
from collections import deque
from typing import Callable, Collection

import rospy

SILENT_AFTER, REMIND_AFTER = 3.5, 15.0  # s
GRACE = 1.4  # s that a preset's topic gets to appear after another one has


class TopicWatch:
    def __init__(
        self, name: str, option: str, kinds: Collection[str], count: Callable[[], int], optional: bool
    ) -> None:
        """An `optional` topic gives way to the only candidate, if nobody publishes it."""
        self.name, self.option, self.rate = rospy.resolve_name(name), option, 0.0
        self._kinds, self._count, self._optional = kinds, count, optional
        self._history = deque([(time.monotonic(), 0)], maxlen=5)
        self._complain_at, self._alone_since = time.monotonic() + SILENT_AFTER, 0.0

    def stand_in(self, now: float) -> str:
        """The topic that takes this one's place from now on, if there is one."""
        published = self._published() if self._optional and not self._count() else None
        candidates = self._candidates(published) if published and self.name not in published else []
        self._alone_since = (self._alone_since or now) if len(candidates) == 1 else 0.0
        if not self._alone_since or now < self._alone_since + GRACE:
            return ""
        self.name, self._optional, self._complain_at = candidates[0], False, now + SILENT_AFTER
        return self.name

    def silence(self, now: float, excused: bool) -> str:
        """A complaint, if one is due."""
        (then, before), last, count = self._history[0], self._history[-1][1], self._count()
        self._history.append((now, count))
        self.rate = (count - before) / (now - then)
        if count > last or excused:
            self._complain_at = now + SILENT_AFTER
        if now < self._complain_at:
            return ""
        self._complain_at = now + REMIND_AFTER
        if (published := self._published()) is None:
            return f"No message on {self.name}, and the master does not answer."
        cause, kind = "nobody publishes it", published.get(self.name)
        if kind:
            cause = "its publisher is silent" if kind in self._kinds else f"it is a {kind}"
        cure = f"Start the driver, or set {self.option}:=TOPIC"
        candidates = ", ".join(self._candidates(published)) or "none"
        return f"No message on {self.name}: {cause}. {cure}. Candidates: {candidates}."

    @staticmethod
    def _published() -> dict[str, str] | None:
        try:
            return dict(rospy.get_published_topics())
        except (OSError, rospy.ROSException):
            return None

    def _candidates(self, published: dict[str, str]) -> list[str]:
        inputs = (topic for topic in published if f"{topic.rpartition('/')[0]}/odom_imu" not in published)  # not ours
        return sorted(topic for topic in inputs if published[topic] in self._kinds)
