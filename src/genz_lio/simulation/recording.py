"""Casts a scene into scans and IMU samples."""

from __future__ import annotations

from pathlib import Path
from typing import Iterator, NamedTuple

import numpy as np
import open3d as o3d

from genz_lio.config import Config
from genz_lio.config.fields import suggestion
from genz_lio.core.data import ImuSample, Scan
from genz_lio.errors import InputError
from genz_lio.geometry import rigid
from genz_lio.recordings.trajectory import Trajectory, read_trajectory
from genz_lio.sensors.frames import mounted
from genz_lio.simulation.devices import PERIOD
from genz_lio.simulation.scenes import SCENES, Scene, rooms

EPOCH = 1.7e9  # s, the clock at the start of every recording
FIRST_SCAN = 0.05  # s after the first IMU sample


class Sweep(NamedTuple):
    """A scan as the sensor fires it: arrays are (columns, beams), and points without a return are NaN."""

    stamp: float
    points: np.ndarray
    times: np.ndarray
    intensity: np.ndarray

    def scan(self) -> Scan:
        valid = np.isfinite(self.points[..., 0])
        return Scan(self.stamp, self.points[valid], self.times[valid], self.intensity[valid])


class Recording:
    def __init__(self, scene: Scene, seed: int, duration: float | None = None) -> None:
        self.motion, self.rig, self._seed = scene.motion, scene.rig, seed
        self.duration = min(duration or scene.motion.duration, scene.motion.duration)
        self.scan_count = max(int((self.duration - FIRST_SCAN - 0.02) / PERIOD), 0)
        vertices = np.concatenate(scene.surfaces).reshape(-1, 3).astype(np.float32)
        self._caster = o3d.t.geometry.RaycastingScene()
        self._caster.add_triangles(vertices, np.arange(len(vertices), dtype=np.uint32).reshape(-1, 3))

    @classmethod
    def named(cls, name: str, seed: int, duration: float | None = None, motion: Path | None = None) -> Recording:
        """One of SCENES, or `rooms` round the trajectory in the file `motion`."""
        rng = np.random.default_rng(seed)
        if name == "rooms":
            if motion is None:
                raise InputError("The scene 'rooms' follows a recorded trajectory; name its TUM file with --motion.")
            return cls(rooms(rng, read_trajectory(motion)), seed, duration)
        if name not in SCENES:
            raise InputError(f"There is no scene {name!r}; the nearest is {suggestion(name, [*SCENES, 'rooms'])!r}.")
        return cls(SCENES[name](rng), seed, duration)

    def config(self) -> Config:
        """The defaults with the rig's extrinsic."""
        return mounted(Config(), "extrinsic", self.rig.imu_from_lidar)

    def world_from_imu(self, times: np.ndarray) -> np.ndarray:
        """(n, 4, 4) true poses at times on the recording's clock."""
        return self.motion.poses(times - EPOCH) @ rigid(self.rig.rig_from_imu)

    def truth(self) -> Trajectory:
        times = EPOCH + np.arange(0, self.duration, 0.01)
        return Trajectory(times, self.world_from_imu(times))

    def distances(self, points: np.ndarray) -> np.ndarray:
        """From (n, 3) points in the true world to the nearest fixed surface."""
        return self._caster.compute_distance(points.astype(np.float32)).numpy()

    def imu_samples(self) -> Iterator[ImuSample]:
        times, turn = np.arange(0, self.duration, 1 / self.rig.imu.rate), self.rig.rig_from_imu
        exact = np.hstack((self.motion.angular_velocity(times) @ turn, self.motion.specific_force(times) @ turn))
        readings = self.rig.imu.corrupt(exact, np.random.default_rng((self._seed, 1)))
        return (
            ImuSample(EPOCH + float(time), row[:3].tolist(), row[3:].tolist()) for time, row in zip(times, readings)
        )

    def sweep(self, number: int) -> Sweep:
        lidar, rng, start = self.rig.lidar, np.random.default_rng((self._seed, 2, number)), FIRST_SCAN + number * PERIOD
        times, (azimuth, elevation) = lidar.firing_times(), lidar.angles(start)
        nominal = np.stack(
            (np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)), -1
        )
        actual = nominal + rng.standard_normal(nominal.shape, np.float32) * np.radians(lidar.bearing_sigma)
        actual /= np.linalg.norm(actual, axis=-1, keepdims=True)
        poses = self.motion.poses(start + times) @ rigid(self.rig.rig_from_imu) @ self.rig.imu_from_lidar
        rays = np.empty((*azimuth.shape, 6), np.float32)
        rays[..., :3], rays[..., 3:] = poses[:, None, :3, 3], actual @ poses[:, :3, :3].transpose(0, 2, 1)
        hits = self._caster.cast_rays(o3d.core.Tensor.from_numpy(rays))
        ranges = hits["t_hit"].numpy() + rng.normal(0, lidar.range_sigma, azimuth.shape)
        ranges[(ranges > lidar.max_range) | (ranges < 0.1)] = np.nan
        stray = rng.random(azimuth.shape) < lidar.stray_share
        ranges[stray] *= rng.uniform(0.1, 1, np.count_nonzero(stray))
        intensity = np.round(100 * np.abs(np.einsum("...i,...i", hits["primitive_normals"].numpy(), rays[..., 3:])))
        points = (nominal * ranges[..., None]).astype(np.float32)
        return Sweep(EPOCH + start, points, np.broadcast_to(times[:, None], azimuth.shape), intensity)

    def sweeps(self) -> Iterator[Sweep]:
        return map(self.sweep, range(self.scan_count))
