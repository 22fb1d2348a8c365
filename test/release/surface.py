"""The public surface of this checkout, as lines of text. A release is pinned by storing them:

python test/release/surface.py > test/release/COMMIT/surface.txt
"""

import inspect
import sys
import tempfile
import time
from enum import EnumMeta
from pathlib import Path
from typing import get_type_hints
from xml.etree import ElementTree
from xmlrpc.client import ServerProxy

import typer.main

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import genz_lio
from genz_lio.cli.app import app
from genz_lio.config.files import preset_names
from launching import launched
from support import ROOT, WALK

MEMBERS = {
    "Config": "updated as_dict",
    "Odometry": "add_imu add_wheels process finish map_points",
    "OdometryNode": "start stop add_cloud add_imu",
}
ESTIMATE = "time world_from_imu velocity angular_velocity pose_covariance status reason statistics calibration wheels"
CALIBRATION = (
    "time_offset imu_from_lidar beam_spread beam_angle_spread time_offset_sigma rotation_sigma translation_sigma"
)
NODES = (
    ("odometry.launch", "/genz_lio"),
    ("fast_lio_compat.launch", "/laserMapping"),
    ("robot.launch", "/genz_lio", "wheels:=/odom", f"map:={ROOT / 'test/release/b67fc80/dense.pcd'}"),
)


def _arguments(name, function):
    """An argument that has no default is marked, so that a new one of that kind shows."""
    for place, item in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name} argument {place} {item.name}" + (" required" if item.default is item.empty else "")


def _class(kind):
    yield from _arguments(kind.__name__, kind)
    for member in MEMBERS.get(kind.__name__, "").split():
        yield from _arguments(f"{kind.__name__}.{member}", getattr(kind, member))


def python():
    yield from (f"name {name}" for name in genz_lio.__all__ if hasattr(genz_lio, name))
    for kind in (genz_lio.Config, genz_lio.ImuSample, genz_lio.WheelSample, genz_lio.Scan, genz_lio.Odometry):
        yield from _class(kind)
    yield from (f"Status.{status.name} {status.value}" for status in genz_lio.Status)
    yield from (f"InputError is {base.__name__}" for base in genz_lio.InputError.__mro__)
    odometry = genz_lio.Odometry()
    odometry.add_imu(WALK.samples[0])
    odometry.process(WALK.recording.sweep(0).scan())
    (estimate,) = odometry.finish()
    for name in ESTIMATE.split():
        value = getattr(estimate, name)
        yield f"Estimate.{name} {getattr(value, 'shape', '') or ''}".strip()
    yield from (f"Estimate.statistics {place} {name}" for place, name in enumerate(estimate.statistics._fields))
    yield from (f"Estimate.calibration {name}" for name in CALIBRATION.split() if hasattr(estimate.calibration, name))


def command():
    group = typer.main.get_command(app)
    for name, action in {"genz-lio": group, **group.commands}.items():
        yield name
        hints = get_type_hints(inspect.unwrap(action.callback))
        for item in action.params:
            yield from (f"{name} {flag}" + " required" * item.required for flag in item.opts)
            if isinstance(hints.get(item.name), EnumMeta):
                yield from (f"{name} {item.opts[0]} = {choice.value}" for choice in hints[item.name])


def parameter():
    config = genz_lio.Config()
    for section, values in config.as_dict().items():
        for name in values:
            yield f"{section}.{name}"
            valid = getattr(config, section).__dataclass_fields__[name].metadata["valid"]
            if valid.startswith("one of "):
                yield from (f"{section}.{name} = {word}" for word in valid[7:].split(", "))
            else:
                yield f"{section}.{name} is {valid}"


def preset():
    return preset_names()


def launch():
    for path in sorted(ROOT.glob("launch/*.launch")):
        root = ElementTree.parse(path).getroot()
        for item in root.findall("arg"):
            if "value" not in item.attrib:
                yield f"{path.name} {item.get('name')}" + (
                    f" = {item.get('default')}".rstrip() if "default" in item.attrib else " required"
                )
        yield from (f"{path.name} takes all arguments" for _ in root.findall("include[@pass_all_args='true']"))


def ros():
    """What a running node has registered with its master."""
    from genz_lio.ros import OdometryNode

    yield from _class(OdometryNode)
    for file, node, *arguments in NODES:
        with tempfile.TemporaryDirectory() as folder, launched(Path(folder), file, *arguments) as (
            process,
            environment,
        ):
            while process.poll() is None and "is ready" not in Path(folder, "launch.log").read_text():
                time.sleep(0.1)
            master = ServerProxy(environment["ROS_MASTER_URI"])
            types, state = dict(master.getTopicTypes("/test")[2]), master.getSystemState("/test")[2]
        for role, entries in zip(("publishes", "subscribes to", "serves"), state):
            names = sorted(name for name, nodes in entries if node in nodes and "logger" not in name)
            yield from (f"{file} {role} {name} {types.get(name, '')}".strip() for name in names)


PARTS = {part.__name__: part for part in (python, command, parameter, preset, launch, ros)}

if __name__ == "__main__":
    print("\n".join(f"{name}: {line}" for name, part in PARTS.items() for line in part()))
