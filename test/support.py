"""Recordings and runners that the tests share."""

import subprocess
import sys
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from genz_lio import Status
from genz_lio.benchmark import errors
from genz_lio.config.files import load_config
from genz_lio.events import EventLog
from genz_lio.recordings import offline
from genz_lio.recordings.trajectory import Trajectory, read_trajectory, write_tum
from genz_lio.scoring.metrics import score
from genz_lio.simulation.bag import Entry, write_bag
from genz_lio.simulation.devices import PERIOD, VLP16, Rig
from genz_lio.simulation.messages import driver_cloud, imu_message, tf_message
from genz_lio.simulation.motion import ROVER, Gait, follow
from genz_lio.simulation.recording import EPOCH, Recording
from genz_lio.simulation.replay import Tape
from genz_lio.simulation.scene import Scene
from genz_lio.simulation.shapes import box, crate

ROOT = Path(__file__).resolve().parent.parent
BRISK = Gait(1.8, 0.03, 14.0, 2.5)  # so that a wrong point time or extrinsic shows


def hall(rng):
    feet = [(x, y, 0) for x in (-5, 0, 5, 10, 15) for y in (-5.5, 7.5)]
    return [box((-8, -8, 0), (19, 10, 4)), *(crate(rng, np.array(foot), 1, 2.5) for foot in feet)]


class Take:
    """A recording in a hall, whose sweeps are cast once."""

    def __init__(
        self,
        seconds,
        rig=None,
        gait=BRISK,
        path=((0, 0, 1.4), (5, 0, 1.4), (9, 3, 1.4), (17, 2, 1.4)),
        speed=1.5,
        motion=None,
        **scene,
    ):
        self._scene = scene
        self._arguments = seconds, rig or Rig(VLP16), gait, path, speed, motion

    @cached_property
    def recording(self):
        (seconds, rig, gait, path, speed, motion), rng = self._arguments, np.random.default_rng(5)
        return Recording(Scene(hall(rng), motion or follow(path, speed, gait, rng), rig, **self._scene), 5, seconds)

    @cached_property
    def sweeps(self):
        return list(self.recording.sweeps())

    @cached_property
    def samples(self):
        return list(self.recording.imu_samples())

    def entries(self, cloud=None, imu=imu_message, tf=True, topics=("/points", "/imu"), sweeps=None, samples=None):
        """`cloud` and `imu` make the messages."""
        cloud = cloud or (lambda sweep: driver_cloud(sweep, self.recording.rig.lidar.layout))
        items = [Entry(s.time, topics[1], imu(s)) for s in (self.samples if samples is None else samples)]
        items += [Entry(s.stamp + PERIOD, topics[0], cloud(s)) for s in (self.sweeps if sweeps is None else sweeps)]
        mounting = Entry(EPOCH, "/tf_static", tf_message(EPOCH, "imu", "lidar", self.recording.rig.imu_from_lidar))
        return [mounting] * tf + sorted(items, key=lambda entry: entry.time)

    @property
    def tape(self):
        return Tape([sweep.scan() for sweep in self.sweeps], self.samples)

    def ate(self, trajectory):
        return ate(self.recording, trajectory.times, trajectory.poses)


WALK = Take(6.5)
LONG_WALK = Take(12.0)
DRIVE = Take(8.6, gait=ROVER, path=((0, 0, 0.6), (3, 0, 0.6), (6, 3, 0.6), (17, 2, 0.6)), speed=1.2, height=0.6)


def ate(recording, times, poses):
    times = np.array(times)
    return score(Trajectory(times, np.array(poses)), Trajectory(times, recording.world_from_imu(times))).ate


def tracking(estimates):
    return np.array([item.status is Status.TRACKING for item in estimates])


def estimates_of(recording, config=None, tape=None):
    """One for each scan."""
    estimates = [timed.estimate for timed in (tape or Tape.of(recording)).play(config or recording.config())]
    assert len(estimates) == recording.scan_count
    return estimates


class Scores(NamedTuple):
    """Of several flawed recordings of a scene: the greatest ATE, and shares of all their scans."""

    worst: float
    tracking: float
    wrong: float
    wrong_but_tracking: float

    @classmethod
    def of(cls, scene, seeds, seconds, change=lambda tape: tape):
        """`scene` is a name, or makes a recording of a seed."""
        ates, flags = [], []
        for seed in seeds:
            recording = scene(seed) if callable(scene) else Recording.named(scene, seed, seconds, flawed=["usual"])
            estimates = [timed.estimate for timed in change(Tape.of(recording)).play(recording.config())]
            ates.append(errors.ate(recording, estimates))
            flags.append((tracking(estimates), errors.wrong(recording, estimates)))
        tracked, wrong = np.hstack(flags)
        return cls(max(ates), tracked.mean(), wrong.mean(), (tracked & wrong).mean())


def write(path, entries, take=None, compression=""):
    write_bag(path, entries, compression)
    if take:
        write_tum(path.with_suffix(".tum"), take.recording.truth())
    return path


class Run(NamedTuple):
    folder: Path
    trajectory: Trajectory
    summary: dict

    @property
    def messages(self):
        return "\n".join(event["message"] for event in self.summary["events"])


def run_bag(bags, folder, *settings, presets=(), config=None, **options):
    bags, folder = bags if isinstance(bags, list) else [bags], folder / "out"
    summary = offline.run(bags, load_config(presets, config, settings), offline.Options(folder, **options), EventLog())
    return Run(folder, read_trajectory(folder / "trajectory.tum"), summary)


def run_entries(entries, folder, *settings, **options):
    return run_bag(write(folder / "in.bag", entries), folder, *settings, **options)


def command(*arguments):
    return [sys.executable, "-m", "genz_lio", *map(str, arguments)]


def genz_lio(*arguments, status=0, **options):
    """Runs the real command, and returns all that it printed."""
    done = subprocess.run(command(*arguments), capture_output=True, text=True, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done.stdout + done.stderr
