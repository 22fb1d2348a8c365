"""Casts a scene into scans and IMU samples."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import Iterable, Iterator, NamedTuple

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import ImuSample, Scan, WheelSample
from genz_lio.geometry import rigid
from genz_lio.recordings.trajectory import Trajectory
from genz_lio.sensors.frames import mounted
from genz_lio.simulation import company, flaws
from genz_lio.simulation.catalogue import named_scene
from genz_lio.simulation.devices import Encoders
from genz_lio.simulation.motion import ease
from genz_lio.simulation.scene import Scene
from genz_lio.simulation.world import Mesh, World

EPOCH = 1.7e9  # s, the clock at the start of every recording
FIRST_SCAN = 0.05  # s after the first IMU sample
DUAL_GAP = 1.5  # m between two surfaces, for a pulse to tell them apart


class Sweep(NamedTuple):
    """A scan as the sensor fires it: arrays are (columns, beams), and points without a return are NaN."""

    stamp: float
    points: np.ndarray
    times: np.ndarray
    intensity: np.ndarray

    def scan(self) -> Scan:
        valid = np.isfinite(self.points[..., 0])
        points = self.points.reshape(-1, 3).compress(valid.ravel(), axis=0)
        return Scan(self.stamp, points, self.times[valid], self.intensity[valid])


def _directions(azimuth: np.ndarray, elevation: np.ndarray) -> np.ndarray:
    level = np.cos(elevation)
    return np.stack(np.broadcast_arrays(level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)), -1)


class Recording:
    """The LiDAR keeps the true time. The truth is stamped by the IMU's clock, as the odometry's poses are."""

    def __init__(self, scene: Scene, seed: int, duration: float | None = None, flawed: Iterable[str] = ()) -> None:
        self.motion, self.rig, self._seed, self._readings = scene.motion, scene.rig, seed, scene.readings
        self._slips, self._failure = scene.slips, scene.failure
        self.imu_from_base = None if scene.height is None else rigid(None, (-0.15, 0.05, -scene.height))
        self.duration = min(duration or scene.motion.duration, scene.motion.duration)
        self.scan_interval = self.rig.lidar.period * self.rig.lidar.every
        self.scan_count = max(int((self.duration - FIRST_SCAN - 0.02) / self.scan_interval), 0)
        self.description, self._sizes = scene.description, defaultdict(lambda: 1.0, scene.sizes)
        self.flaws = flaws.chosen(flawed) | scene.flaws
        self.imu_delay = (self.rig.imu.delay or flaws.IMU_DELAY * ("delay" in self.flaws)) + self.rig.imu.lag
        self.stated_extrinsic = self.rig.imu_from_lidar
        if rng := self._draws("extrinsic"):
            self.stated_extrinsic = flaws.miscalibrated(self.rig.imu_from_lidar, rng, self._sizes["extrinsic"])
        fixed, movers = Mesh(scene.surfaces), list(scene.movers)
        if rng := self._draws("people"):
            movers += company.people(self.motion, fixed, rng)
        if "operator" in self.flaws and scene.carried:
            movers.append(company.operator(self.motion))
        rng = self._draws("glass")
        self._world = World(fixed, movers, company.panes(scene.first_route or self.motion, fixed, rng) if rng else ())

    @classmethod
    def named(
        cls, name: str, seed: int, duration: float | None = None, motion: Path | None = None, flawed: Iterable[str] = ()
    ) -> Recording:
        return cls(named_scene(name, seed, motion), seed, duration, flawed)

    def config(self) -> Config:
        """The defaults with the extrinsic that the rig states."""
        return mounted(Config(), "extrinsic", self.stated_extrinsic)

    def elapsed(self, times: np.ndarray) -> np.ndarray:
        """The motion's times for those on the IMU's clock."""
        return times - EPOCH - self.imu_delay

    def world_from_imu(self, times: np.ndarray) -> np.ndarray:
        """(n, 4, 4) true poses at times on the IMU's clock."""
        return self.motion.poses(self.elapsed(times)) @ rigid(self.rig.rig_from_imu)

    def truth(self) -> Trajectory:
        times = EPOCH + self.imu_delay + np.arange(0, self.duration, 0.01)
        return Trajectory(times, self.world_from_imu(times))

    def distances(self, points: np.ndarray) -> np.ndarray:
        """From (n, 3) points in the true world to the nearest fixed surface."""
        return self._world.fixed.distances(points)

    def nearest_normals(self, points: np.ndarray) -> np.ndarray:
        return self._world.fixed.nearest_normals(points)

    def imu_samples(self) -> Iterator[ImuSample]:
        times = np.arange(0, self.duration, 1 / self.rig.imu.rate)
        readings = self._simulated_readings(times - self.imu_delay) if self._readings is None else self._readings
        if rng := self._draws("jitter"):
            jitter = flaws.JITTER * self._sizes["jitter"]
            times = np.sort(times + np.clip(rng.normal(0, jitter, len(times)), -3 * jitter, 3 * jitter))
        times, readings = self._failure.of_imu(times, readings)
        return (
            ImuSample(EPOCH + float(time), row[:3].tolist(), row[3:].tolist()) for time, row in zip(times, readings)
        )

    def wheel_samples(self) -> Iterator[WheelSample]:
        """None, unless the scene is a ground robot's."""
        if self.imu_from_base is None:
            return iter(())
        encoders, motion = Encoders(), self.motion
        stamps = np.arange(encoders.delay, self.duration, 1 / encoders.rate)
        times = stamps - encoders.delay
        speeds = np.einsum("ni,ni->n", motion.poses(times)[:, :3, 0], motion.velocity(times))
        speeds += np.cross(motion.angular_velocity(times), self.imu_from_base[:3, 3])[:, 0]
        for begin, end in self._slips:
            speeds += encoders.spin * (ease((times - begin) / 0.2) - ease((times - end) / 0.2))
        noise = np.random.default_rng((self._seed, 4)).normal(0, encoders.noise, len(times)) * (np.abs(speeds) > 1e-3)
        pairs = zip((EPOCH + stamps).tolist(), (encoders.scale * speeds + noise).tolist())
        return (WheelSample(stamp, (speed, 0.0, 0.0), imu_from_base=self.imu_from_base) for stamp, speed in pairs)

    def _draws(self, flaw: str, *more: int) -> np.random.Generator | None:
        """A flaw's own random numbers if it is switched on, so that one switch changes nothing else."""
        if flaw not in self.flaws:
            return None
        return np.random.default_rng((self._seed, 3, list(flaws.FLAWS).index(flaw), *more))

    def _felt(self, times: np.ndarray) -> np.ndarray:
        turn = self.rig.rig_from_imu
        exact = np.hstack((self.motion.angular_velocity(times) @ turn, self.motion.specific_force(times) @ turn))
        for flaw in flaws.ADDED_TO_READINGS:
            if rng := self._draws(flaw.__name__):
                exact += self._sizes[flaw.__name__] * flaw(times, rng)
        return exact

    def _simulated_readings(self, times: np.ndarray) -> np.ndarray:
        exact = self.rig.imu.sampled(self._felt, times)
        if rng := self._draws("axes"):
            gyro, accel = flaws.skewed_axes(rng, self._sizes["axes"])
            exact = np.hstack((exact[:, :3] @ gyro.T, exact[:, 3:] @ accel.T))
        return self.rig.imu.corrupt(exact, np.random.default_rng((self._seed, 1)))

    def sweep(self, number: int) -> Sweep:
        lidar, rng = self.rig.lidar, np.random.default_rng((self._seed, 2, number))
        start = FIRST_SCAN + number * self.scan_interval
        times, (azimuth, elevation) = lidar.firing_times(), lidar.angles(start)
        nominal = _directions(azimuth, elevation)
        errors, shape = np.zeros((3, 1)), nominal.shape[:2]
        if draws := self._draws("beams"):
            errors = self._sizes["beams"] * flaws.beam_errors(len(lidar.elevations), draws)
        if draws := self._draws("cone"):
            errors[1] += flaws.cone(draws)
        aimed = _directions(azimuth + errors[0], elevation + errors[1]) if errors.any() else nominal
        actual = aimed + rng.standard_normal(nominal.shape, np.float32) * np.radians(lidar.bearing_sigma)
        actual /= np.sqrt(sum(actual[..., axis, None] ** 2 for axis in range(3)))
        poses = self.motion.poses(start + times) @ rigid(self.rig.rig_from_imu) @ self.rig.imu_from_lidar
        rays = np.empty((*shape, 6), np.float32)
        rays[..., :3], rays[..., 3:] = poses[:, None, :3, 3], actual @ poses[:, :3, :3].transpose(0, 2, 1)
        exact, normals = self._world.cast(rays, start + times, rng)
        ranges = exact + rng.normal(0, lidar.range_sigma, shape) + errors[2]
        cosines = np.abs(np.einsum("...i,...i", normals, rays[..., 3:]))
        if "incidence" in self.flaws:
            ranges += self._sizes["incidence"] * flaws.incidence_errors(cosines)
        ranges[(ranges > lidar.max_range) | (ranges < 0.1)] = np.nan
        last = np.fmax(ranges, np.roll(ranges, 1, axis=0)) if lidar.dual else ranges  # a pulse is a column wide
        stray = rng.random(shape) < lidar.stray_share
        ranges[stray] *= rng.uniform(0.1, 1, np.count_nonzero(stray))
        if draws := self._draws("edges", number):
            ranges = flaws.mixed_at_edges(ranges, draws)
        if draws := self._draws("dust", number):
            ranges = flaws.in_dust(ranges, start, draws)
        if draws := self._draws("jitter", number + 1):
            start += draws.normal(0, flaws.JITTER * self._sizes["jitter"])
        if lidar.dual:
            second = np.where(last > ranges + DUAL_GAP, last, np.nan)
            ranges = np.stack((ranges, second), axis=1).reshape(-1, shape[1])
            nominal, times, cosines = (np.repeat(values, 2, axis=0) for values in (nominal, times, cosines))
        if lidar.view < 360:
            ranges[np.abs(np.arctan2(nominal[..., 1], nominal[..., 0])) > np.radians(lidar.view / 2)] = np.nan
        points = (nominal * ranges[..., None] * self._failure.range_factor(start)).astype(np.float32)
        return Sweep(EPOCH + start, points, np.broadcast_to(times[:, None], ranges.shape), np.round(100 * cosines))

    def sweeps(self) -> Iterator[Sweep]:
        starts = FIRST_SCAN + np.arange(self.scan_count) * self.scan_interval
        return (self.sweep(number) for number, start in enumerate(starts) if not self._failure.drops_scan(start))
