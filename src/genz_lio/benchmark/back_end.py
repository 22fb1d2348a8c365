"""The back end through its commands: on the real drive and the real walk, and on ever longer routes."""

from __future__ import annotations

import json
import shutil
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from genz_lio.batch.measure import GENZ_LIO, Usage, measure
from genz_lio.batch.tables import markdown
from genz_lio.benchmark.competitors import MATCHES, peer_track
from genz_lio.benchmark.outcomes import outcome
from genz_lio.benchmark.route_trial import record
from genz_lio.benchmark.suite import REAL, Suite
from genz_lio.errors import InputError
from genz_lio.geometry import apply, inverse, rigid
from genz_lio.places.prior_map import facets_of
from genz_lio.recordings.keyframe_folder import listed, read_scan
from genz_lio.recordings.run_folder import POSES, REFINED, REFINEMENT, SCAN_FOLDER, SUMMARY, TRAJECTORY
from genz_lio.recordings.trajectory import Trajectory, read_trajectory, write_tum
from genz_lio.refinement.keyframes import moved

DRIVE, WALK = "kitti-00", "campus"
REVISIT, NEAR, AGO = 5.0, 1.0, 60.0  # m from an earlier pose; m from its surfaces; and m of route since
PASSES = 1, 10, 30
DRIFT = np.repeat((2e-3, 1e-4), 3)  # m and rad that are added to each step of a repeated route


def _command(suite: Suite, *words: Any) -> Usage:
    usage = measure([*GENZ_LIO, *words, "--overwrite"], suite.folder / "back_end.log", sample_memory=True)
    if usage.status:
        raise InputError(f"genz-lio {words[0]} failed; {suite.folder / 'back_end.log'} says why.")
    return usage


def _figures(folder: Path) -> dict[str, Any]:
    return dict(json.loads((folder / REFINEMENT).read_text()))


def _drive(suite: Suite) -> str:
    folder = suite.fresh("drive")
    with suite.bag(DRIVE, 0) as bag:
        _command(suite, "run", bag, "-o", folder, "--refine")
        truth = read_trajectory(bag.with_suffix(".tum"))
        peer = (
            outcome(peer_track("kiss-slam", suite, MATCHES[DRIVE], bag), truth, REAL[DRIVE]).ate
            if suite.peers
            else None
        )
    summary, figures = json.loads((folder / SUMMARY).read_text()), _figures(folder)
    ates = [outcome(read_trajectory(folder / name)._asdict(), truth, 0.0).ate for name in (TRAJECTORY, REFINED)]
    time = 1e3 * figures["cpu_s"] / (summary["scan_ms"]["mean"] * summary["scans"]["used"])
    row = {"odometry": ates[0], "refined": ates[1], "KISS-SLAM": peer, "loops": figures["loops"], "time": time}
    return markdown([{"ATE, m": DRIVE, **row}])


def revisit_distance(poses: np.ndarray, clouds: list[np.ndarray], pairs_by: np.ndarray) -> float:
    """The mean over the revisits of their points' median distance from the planes of the first pass.

    The poses `pairs_by` decide which keyframes are revisits.
    """
    places = pairs_by[:, :3, 3]
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(places, axis=0), axis=1)))
    distances = []
    for row in range(0, len(poses), 3):
        earlier = np.flatnonzero((along < along[row] - AGO) & (np.linalg.norm(places - places[row], axis=1) < REVISIT))
        if len(earlier):
            rows = np.arange(max(earlier[0] - 5, 0), earlier[0] + 20)
            facets = facets_of(np.concatenate([apply(poses[other], clouds[other]) for other in rows]), 0.25)
            flat, points = facets.part(facets.flat), apply(poses[row], clouds[row])
            apart, nearest = cKDTree(flat.points).query(points, distance_upper_bound=NEAR)
            near = np.isfinite(apart)
            offsets = points[near] - flat.points[nearest[near]]
            distances.append(np.median(np.abs(np.einsum("ij,ij->i", offsets, flat.normals[nearest[near]]))))
    return float(np.mean(distances))


def _walk(suite: Suite, source: Path) -> str:
    folder, given = suite.fresh("walk"), listed(source)
    _command(suite, "refine", source, "-o", folder)
    clouds = [read_scan(scan)[:, :3] for scan in given.scans]
    tracks = given.poses, read_trajectory(folder / REFINED).poses
    before, after = (revisit_distance(poses, clouds, given.poses) for poses in tracks)
    return markdown(
        [{"revisits apart, m": WALK, "given": before, "refined": after, "loops": _figures(folder)["loops"]}]
    )


def repeated(source: Path, target: Path, passes: int) -> None:
    """Another odometry's folder that goes to and fro through a folder's keyframes, and drifts as it goes."""
    given, rng = listed(source), np.random.default_rng(0)
    rows = np.concatenate([np.arange(len(given.scans))[:: (-1) ** number] for number in range(passes)])
    errors = moved(np.tile(rigid(), (len(rows), 1, 1)), rng.normal(0, DRIFT, (len(rows), 6)))
    poses = [given.poses[0]]
    for last, row, error in zip(rows, rows[1:], errors):
        poses.append(poses[-1] @ inverse(given.poses[last]) @ given.poses[row] @ error)
    (target / SCAN_FOLDER).mkdir(parents=True)
    write_tum(target / POSES, Trajectory(np.arange(len(rows), dtype=float), np.array(poses)))
    for number, row in enumerate(rows):
        (target / SCAN_FOLDER / f"{number:06}.pcd").symlink_to(given.scans[row])


def _lengths(suite: Suite) -> str:
    folder, recording, rows = suite.fresh("lengths"), suite.recording("ring", suite.seeds[0]), []
    seconds = record(recording, folder / "once")
    for passes in PASSES:
        repeated(folder / "once", target := folder / str(passes), passes)
        usage, figures = _command(suite, "refine", target, "-o", target), _figures(target)
        row = {
            "minutes": round(passes * recording.duration / 60),
            **{key: figures[key] for key in ("keyframes", "loops")},
        }
        rows.append(
            {**row, "CPU, s": figures["cpu_s"], "time": figures["cpu_s"] / (passes * seconds), "MB": usage.pss_mb}
        )
    shutil.rmtree(folder)
    return markdown(rows)


def run(suite: Suite) -> str:
    parts = [_drive(suite)] if suite.file(DRIVE) else []
    if suite.data and (suite.data / WALK).is_dir():
        parts.append(_walk(suite, suite.data / WALK))
    return "\n".join([*parts, _lengths(suite)])
