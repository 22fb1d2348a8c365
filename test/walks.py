"""Folders of keyframes as another odometry would leave them: instant scans of a scene, and poses that drift."""

import numpy as np

from genz_lio.geometry import inverse, rigid
from genz_lio.recordings.map_files import write_map
from genz_lio.recordings.trajectory import Trajectory, read_trajectory, write_tum
from genz_lio.refinement.keyframes import moved
from genz_lio.scoring.metrics import score
from genz_lio.simulation.catalogue import named_scene
from genz_lio.simulation.world import Mesh

TILTED = moved(rigid()[None], np.array([[300, -200, 40, 0.5, -0.3, 2.0]]))[0]


def write_walk(folder, scene, seed, period, drift=(0, 0, 0, 0, 0, 0), frame=TILTED, part=slice(None)):
    """`drift` is added for each metre, as a shift and a turn. Gives the true poses."""
    scene, rng = named_scene(scene, seed, None), np.random.default_rng(seed)
    times = np.arange(2.5, scene.motion.duration, period)[part]
    truth, mesh, poses = scene.motion.poses(times), Mesh(scene.surfaces), []
    (folder / "scans").mkdir(parents=True)
    for number, pose in enumerate(truth):
        azimuth, elevation = rng.uniform((-np.pi, -0.4), (np.pi, 0.5), (6000, 2)).T
        rays = np.column_stack((np.cos(azimuth), np.sin(azimuth), np.tan(elevation))) * np.cos(elevation)[:, None]
        ranges = mesh.cast(np.hstack((np.tile(pose[:3, 3], (len(rays), 1)), rays @ pose[:3, :3].T)))[0]
        points = (rays * (ranges + rng.normal(0, 0.01, len(rays)))[:, None])[ranges < 80]
        write_map(folder / f"scans/{number:06}.pcd", [np.pad(points, ((0, 0), (0, 1)))], len(points), rigid(), False)
        step = inverse(truth[max(number - 1, 0)]) @ pose
        error = np.linalg.norm(step[:3, 3]) * np.array([drift], float)
        poses.append(moved((poses[-1] @ step if poses else pose)[None], error)[0])
    write_tum(folder / "poses.tum", Trajectory(times, frame @ np.array(poses)))
    return truth


def ate(paths, truth):
    """Of several files under one alignment."""
    poses, order = np.concatenate([read_trajectory(path).poses for path in paths]), np.arange(len(truth), dtype=float)
    return score(Trajectory(order, poses), Trajectory(order, truth)).ate
