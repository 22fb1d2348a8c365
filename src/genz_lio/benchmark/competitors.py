"""Runs the peers through their command lines and YAML files."""

from __future__ import annotations

import re
import shutil
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from genz_lio.batch.measure import measure
from genz_lio.benchmark.suite import KITTI
from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.recordings.bag import Bag
from genz_lio.scoring.datasets import score_files


class Match(NamedTuple):
    """The authors' files for a scene, and the sensor facts that replace theirs."""

    default: str
    experiment: str
    lidar_type: str
    beams: int


_ALONE = "env", "-u", "PYTHONPATH"  # a sourced workspace would put our genz_lio before the authors'
_CAVE = Match("velodyne", "superloc/vlp16_cave", "velodyne", 16)
MATCHES = {
    "passage": Match("velodyne", "narrowwide/vlp16_handheld_a_01", "velodyne", 16),
    "stairwell": Match("hesai", "hilti22/pandar32_hilti22_exp16", "hesai", 32),
    "waterway": Match("velodyne", "geode/vlp16_waterways_short", "velodyne", 16),
    "corridor": Match("avia", "m3dgr/avia_corridor_01", "livox_pcl", 6),
    "cave": _CAVE,
    "cave-moving": _CAVE,
    "field": Match("ouster", "enwide/os128_enwide", "ouster", 128),
    "rooms": Match("hesai", "hilti22/pandar32_hilti22_exp18", "hesai", 32),
    KITTI: Match("velodyne", "nclt/hdl32_nclt", "velodyne", 64),
}


def _rig(bag: Path) -> tuple[str, np.ndarray]:
    """The IMU's frame, and imu_from_lidar."""
    with Bag([bag], EventLog()) as opened:
        frame = opened.frame_of("/imu")
        extrinsic = opened.transforms().lookup(frame, opened.frame_of("/points"))
    return frame, np.eye(4) if extrinsic is None else extrinsic


def _run(command: list[Any], bag: Path, folder: Path, timing: str) -> dict[str, Any]:
    """`timing` finds the mean and, if it is printed, the p95 time per scan in the output."""
    usage, found = measure([*_ALONE, *command], folder / "log.txt"), list(folder.rglob("*tum.txt"))
    times = re.search(timing, (folder / "log.txt").read_text(errors="replace"), re.DOTALL)
    if usage.status or not found or not times:
        return {"status": "failed"}
    try:
        figures, _ = score_files(found[0], bag.with_suffix(".tum"))
    except InputError:  # poses that are not finite
        return {"status": "failed"}
    milliseconds = dict(zip(("scan_ms", "p95_ms"), map(float, times.groups())))
    return {"status": "ok", "ate": figures["ate"], "rpe": figures["rpe"], **milliseconds, **usage.cost}


def _emptied(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def authors(venv: Path, scene: str, tuned: bool, bag: Path, folder: Path) -> dict[str, Any]:
    program, match, file = venv / "bin/genz_lio_pipeline", MATCHES[scene], _emptied(folder) / "config.yaml"
    name = f"experiments/{match.experiment}.yaml" if tuned else f"default/{match.default}.yaml"
    if measure([*_ALONE, program, "export-config", name, file], folder / "log.txt").status:
        raise InputError(f"{program} cannot export {name}; install genz-lio==0.1.1 in that venv.")
    config, (_, extrinsic) = yaml.safe_load(file.read_text()), _rig(bag)
    config["common"].update(lidar_topic="/points", imu_topic="/imu", time_offset=0.0)
    config["preprocess"].update(lidar_type=match.lidar_type, scan_line=match.beams)
    config["mapping"].update(extrinsic_t=extrinsic[:3, 3].tolist(), extrinsic_r=extrinsic[:3, :3].ravel().tolist())
    file.write_text(yaml.safe_dump(config))
    source = bag
    if scene == KITTI:
        source = folder.parent / "timed.bag"
        if not source.exists():
            measure([sys.executable, "-m", "genz_lio.benchmark.timed_copy", bag, source], folder / "log.txt")
    return _run([program, "run", source, "-c", file, "-o", folder], bag, folder, r"([\d.]+) ms mean, ([\d.]+) ms p95")


def rko(venv: Path, scene: str, bag: Path, folder: Path) -> dict[str, Any]:
    file = _emptied(folder) / "config.yaml"
    file.write_text(yaml.safe_dump({"lio": {"deskew": scene != KITTI}}))  # whose scans are already deskewed
    command = [venv / "bin/rko_lio", bag.parent, "-c", file, "-o", folder, "--base_frame", _rig(bag)[0]]
    return _run(command, bag, folder, r"Register Scan.*?Average time: ([\d.]+)ms")
