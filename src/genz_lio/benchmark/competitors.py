"""Runs the peers through their command lines and YAML files."""

from __future__ import annotations

import json
import re
import shutil
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable, Dict, Iterator, NamedTuple

import numpy as np
import yaml

from genz_lio.batch.measure import measure
from genz_lio.benchmark.suite import KITTI, REAL, REAL_IMU, Suite
from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.geometry import inverse, quaternion_from_matrix
from genz_lio.recordings.bag import Bag
from genz_lio.recordings.bag_transforms import BagTransforms
from genz_lio.recordings.trajectory import read_trajectory
from genz_lio.scoring.datasets import score_files

if TYPE_CHECKING:
    from genz_lio.simulation.devices import Lidar


class Match(NamedTuple):
    """The authors' files for a scene, and the sensor facts that replace theirs."""

    default: str
    experiment: str
    lidar_type: str
    beams: int
    timed: bool = True  # its points have times
    convert: bool = False  # the layout of its clouds is no driver's


PATIENCE = 300  # s, after which a peer has failed
_ALONE = "env", "-u", "PYTHONPATH"  # a sourced workspace would put our genz_lio before the authors'
_CAVE = Match("velodyne", "superloc/vlp16_cave", "velodyne", 16)
_HANDHELD = Match("velodyne", "narrowwide/vlp16_handheld_a_01", "velodyne", 16)
_WATER = Match("velodyne", "geode/vlp16_waterways_short", "velodyne", 16)
_ROAD = Match("velodyne", "geode/vlp16_offroad", "velodyne", 16)
_MID360 = Match("mid360", "m3dgr/avia_corridor_01", "livox_pcl", 4)
_KITTI = Match("velodyne", "nclt/hdl32_nclt", "velodyne", 64, timed=False, convert=True)
MATCHES = {
    **dict.fromkeys(("passage", "dust", "swing", *REAL_IMU), _HANDHELD),
    **dict.fromkeys(("waterway", "waterway-moving"), _WATER),
    **dict.fromkeys(("traffic", "traffic-moving"), _ROAD),
    **dict.fromkeys(("office", "lift"), _MID360),
    "legged": Match("velodyne", "subt_mrs/vlp16_multi_floor", "velodyne", 16),
    "aerial": Match("avia", "m3dgr/avia_gnss_denial", "livox_pcl", 6),
    "stairwell": Match("hesai", "hilti22/pandar32_hilti22_exp16", "hesai", 32),
    "corridor": Match("avia", "m3dgr/avia_corridor_01", "livox_pcl", 6),
    "cave": _CAVE,
    "cave-moving": _CAVE,
    "field": Match("ouster", "enwide/os128_enwide", "ouster", 128),
    "rooms": Match("hesai", "hilti22/pandar32_hilti22_exp18", "hesai", 32),
    "kitti-00": _KITTI._replace(timed=True),
    **dict.fromkeys((KITTI, "kitti-raw-09"), _KITTI),
}


def match_of(lidar: Lidar) -> Match:
    """That of the first scene with the same LiDAR."""
    return next(match for match in MATCHES.values() if match.beams == len(lidar.elevations))


def _rig(bag: Path) -> tuple[str, np.ndarray]:
    """The IMU's frame, and imu_from_lidar."""
    with Bag([bag], EventLog()) as opened:
        frame = opened.frame_of("/imu")
        extrinsic = BagTransforms(opened, EventLog()).fixed().lookup(frame, opened.frame_of("/points"))
    return frame, np.eye(4) if extrinsic is None else extrinsic


def _imu_delay(bag: Path) -> float:
    """A simulated truth begins with the bag, and is on the IMU's clock. The peers stamp by the LiDAR's."""
    if bag.stem in REAL:
        return REAL[bag.stem]
    with Bag([bag], EventLog()) as opened:
        return read_trajectory(bag.with_suffix(".tum")).times[0] - opened.start / 1e9


def _trajectories(folder: Path) -> list[Path]:
    return [*folder.rglob("*tum.txt"), *folder.glob("*.tum")]


def _run(command: list[Any], bag: Path, folder: Path, timing: str = "") -> dict[str, Any]:
    """`timing` finds the mean and, if it is printed, the p95 time per scan in the output."""
    usage = measure([*_ALONE, "timeout", PATIENCE, *command], folder / "log.txt", sample_memory=True)
    found = _trajectories(folder)
    times = re.search(timing, (folder / "log.txt").read_text(errors="replace"), re.DOTALL)
    if usage.status or not found or not times:
        return {"status": "failed"}
    try:
        figures, _ = score_files(found[0], bag.with_suffix(".tum"), shift=_imu_delay(bag))
    except InputError:  # poses that are not finite
        return {"status": "failed"}
    milliseconds = dict(zip(("scan_ms", "p95_ms"), map(float, times.groups())))
    return {
        "status": "ok",
        "ate": figures["ate"],
        "rpe": figures["rpe"],
        **milliseconds,
        **usage.cost,
        "pss_mb": usage.pss_mb,
    }


@contextmanager
def _readable(bag: Path, folder: Path, convert: bool) -> Iterator[Path]:
    copy = folder / "timed.bag"
    if convert:
        measure([sys.executable, "-m", "genz_lio.benchmark.timed_copy", bag, copy], folder / "log.txt")
    try:
        yield copy if convert else bag
    finally:
        copy.unlink(missing_ok=True)


def _emptied(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def authors(venv: Path, match: Match, bag: Path, folder: Path, tuned: bool = False) -> dict[str, Any]:
    program, file = venv / "bin/genz_lio_pipeline", _emptied(folder) / "config.yaml"
    name = f"experiments/{match.experiment}.yaml" if tuned else f"default/{match.default}.yaml"
    if measure([*_ALONE, program, "export-config", name, file], folder / "log.txt").status:
        raise InputError(f"{program} cannot export {name}; install genz-lio==0.1.1 in that venv.")
    config, (_, extrinsic) = yaml.safe_load(file.read_text()), _rig(bag)
    config["common"].update(lidar_topic="/points", imu_topic="/imu", time_offset=0.0)
    config["preprocess"].update(lidar_type=match.lidar_type, scan_line=match.beams)
    config["mapping"].update(extrinsic_t=extrinsic[:3, 3].tolist(), extrinsic_r=extrinsic[:3, :3].ravel().tolist())
    file.write_text(yaml.safe_dump(config))
    with _readable(bag, folder, match.convert) as source:
        command = [program, "run", source, "-c", file, "-o", folder]
        return _run(command, bag, folder, r"([\d.]+) ms mean, ([\d.]+) ms p95")


def rko(venv: Path, match: Match, bag: Path, folder: Path) -> dict[str, Any]:
    file = _emptied(folder) / "config.yaml"
    file.write_text(yaml.safe_dump({"lio": {"deskew": match.timed}}))
    command = [venv / "bin/rko_lio", bag.parent, "-c", file, "-o", folder, "--base_frame", _rig(bag)[0]]
    return _run(command, bag, folder, r"Register Scan.*?Average time: ([\d.]+)ms")


def se3(venv: Path, match: Match, bag: Path, folder: Path) -> dict[str, Any]:
    """Its command line reads no Livox cloud from a ROS 1 bag, and prints no time per scan."""
    file, extrinsic = _emptied(folder) / "config.yaml", _rig(bag)[1]
    turn = np.roll(quaternion_from_matrix(extrinsic[:3, :3]), 1)
    file.write_text(yaml.safe_dump({"sensors": {"t_exts": extrinsic[:3, 3].tolist(), "q_exts": turn.tolist()}}))
    options = "--config", file, "--imu-topic", "/imu", "--lidar-topic", "/points", "--output", folder, "--no-progress"
    with _readable(bag, folder, match.convert or match.lidar_type == "livox_pcl") as source:
        return _run([venv / "bin/se3_lio_pipeline", source, *options], bag, folder)


def kiss(package: str, venv: Path, match: Match, bag: Path, folder: Path) -> dict[str, Any]:
    """KISS-ICP or KISS-SLAM, which use no IMU. They stamp a pose with the time at which its scan was recorded."""
    file, deskew = _emptied(folder) / "config.yaml", {"deskew": match.timed}
    section = {"data": deskew} if package == "kiss_icp" else {"odometry": {"preprocessing": deskew}}
    file.write_text(yaml.safe_dump({"out_dir": str(folder / "out"), **section}))
    with _readable(bag, folder, True) as source:
        return _run([venv / f"bin/{package}_pipeline", source, "--topic", "/points", "--config", file], bag, folder)


def by_evalio(pipeline: str, venv: Path, match: Match, bag: Path, folder: Path) -> dict[str, Any]:
    """DLIO or LIO-SAM as evalio has compiled them, with its defaults."""
    script, target = Path(__file__).with_name("evalio_peer.py"), _emptied(folder) / "track.tum"
    with _readable(bag, folder, True) as source:
        arguments = pipeline, source, match.beams, json.dumps(_rig(bag)[1].tolist()), target
        return _run([venv / "bin/python", "-P", script, *arguments], bag, folder, r"([\d.]+) ms a scan")


Peer = Callable[[Path, Match, Path, Path], Dict[str, Any]]
AUTHORS = "authors, default"
PEERS: dict[str, Peer] = {
    AUTHORS: authors,
    "authors, experiment": partial(authors, tuned=True),
    "RKO-LIO": rko,
    "se3-lio": se3,
}
BY_PACKAGE: dict[str, Peer] = {
    "authors": authors,
    "rko-lio": rko,
    "se3-lio": se3,
    "kiss-icp": partial(kiss, "kiss_icp"),
    "kiss-slam": partial(kiss, "kiss_slam"),
    "dlio": partial(by_evalio, "dlio"),
    "lio-sam": partial(by_evalio, "liosam"),
}


def _venv(suite: Suite, program: str) -> Path:
    if not (suite.peers and (suite.peers / "bin" / program).exists()):
        raise InputError(
            f"--peers must name a venv with {program} and the other peers; scripts/benchmark.sh makes one."
        )
    return suite.peers


def run_peer(name: str, suite: Suite, scene: str, bag: Path) -> dict[str, Any]:
    folder = suite.folder / "runs" / bag.stem / name.replace(", ", "-")
    return PEERS[name](_venv(suite, "se3_lio_pipeline"), MATCHES[scene], bag, folder)


def peer_track(package: str, suite: Suite, match: Match, bag: Path) -> dict[str, Any]:
    """The IMU's poses and their times on the LiDAR's clock, or nothing if the peer failed."""
    folder, of_lidar = suite.folder / "runs" / bag.stem / package, package.startswith("kiss")
    venv = _venv(suite, "kiss_slam_pipeline" if of_lidar else "se3_lio_pipeline")
    if BY_PACKAGE[package](venv, match, bag, folder)["status"] != "ok":
        return {}
    times, poses, _ = read_trajectory(_trajectories(folder)[0])
    return {"times": times, "poses": poses @ inverse(_rig(bag)[1]) if of_lidar else poses}
