"""What a check has to say."""

from __future__ import annotations

from enum import Enum
from typing import Any, NamedTuple


class Level(str, Enum):
    OK, NOTE, UNKNOWN, FAULT = "ok", "note", "unknown", "FAULT"


class Finding(NamedTuple):
    level: Level
    subject: str
    text: str


class Findings:
    """`fixes` are the parameters that the recording determines, by their dotted names."""

    def __init__(self) -> None:
        self.items: list[Finding] = []
        self.fixes: dict[str, Any] = {}
        self.unfollowed = False  # the rig turns, but the scans alone do not show those turns

    def add(self, level: Level, subject: str, text: str) -> None:
        self.items.append(Finding(level, subject, text))

    def any(self, level: Level) -> bool:
        return level in {item.level for item in self.items}
