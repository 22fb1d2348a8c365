"""Where the odometry fits into a robot's TF tree. `parents` maps each frame to the parent that others give it."""

from __future__ import annotations

from typing import Mapping, NamedTuple, Sequence

from genz_lio.sensors.frames import BASE_NAMES, is_world

SUFFIX = "_lio"  # of the odometry's frame, if its name is taken
OTHER_NAMES = "base", "trunk"  # of legged robots' roots


class Attachment(NamedTuple):
    frame: str  # the odometry's
    anchor: str  # the frame of the robot's tree that it is linked to
    as_leaf: bool = False  # it is the anchor's child, since the root has a parent already


def ancestors(parents: Mapping[str, str], frame: str) -> list[str]:
    """From the frame itself to its root."""
    way = [frame]
    while way[-1] in parents and parents[way[-1]] not in way:
        way.append(parents[way[-1]])
    return way


def _own(parents: Mapping[str, str], frame: str) -> list[str]:
    """The ancestors that are part of the robot."""
    way = ancestors(parents, frame)
    return way[: next((place for place, name in enumerate(way) if place and is_world(name)), len(way))]


def find_base_frame(parents: Mapping[str, str], sensors: Sequence[str]) -> tuple[str, bool]:
    """The base of the robot that carries the sensors, and whether it has a standard name. Else it is the topmost."""
    tops = [way[-1] for way in sorted((_own(parents, frame) for frame in sensors if frame), key=len, reverse=True)]
    frames = [frame for frame in sorted({*parents, *parents.values()}) if _own(parents, frame)[-1] in tops]
    named = [
        frame for name in BASE_NAMES for frame in frames if frame.endswith(name) and _is_the_robots(parents, frame)
    ]
    named.sort(key=lambda frame: frame.rpartition("/")[2] not in BASE_NAMES)
    top = next(iter(tops), "imu")
    return (named[0], True) if named else (top, top.rpartition("/")[2] in OTHER_NAMES)


def _is_the_robots(parents: Mapping[str, str], frame: str) -> bool:
    """A sensor or an arm has a base_link too, but with a prefix that the frames above it lack."""
    prefix = frame[: frame.rindex("base_")]
    return all(above.startswith(prefix) for above in _own(parents, frame))


def attach(parents: Mapping[str, str], base: str, frame: str) -> Attachment:
    """Above the robot's root, which is its driver's odometry frame if it has one. `frame` is the name wanted."""
    way = ancestors(parents, base)
    while frame in way:
        frame += SUFFIX
    if len(way) <= len(_own(parents, base)) + 1 or frame in parents:
        return Attachment(frame, way[-1])
    return Attachment(frame, base, as_leaf=True)


def second_parent(parents: Mapping[str, str], base: str, frame: str) -> str:
    """The warning, if a transform from `frame` to `base` would cut the tree."""
    if base not in parents:
        return ""
    top = _own(parents, base)[-1]
    cure = "publish_tf:=false, or stop the base driver's transform" if top in parents else f"base_frame:={top}"
    return (
        f"TF's frame {base!r} already has the parent {parents[base]!r}, and this node's transform from {frame!r} gives "
        f"it a second one, which cuts the tree. Use robot.launch, which attaches at the root; or set {cure}."
    )
