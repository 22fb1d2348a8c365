"""A VLP-16 that is swung about in a yard, by a simulated hand or by a real one with its real IMU."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.spatial.transform import Rotation

from genz_lio.errors import InputError
from genz_lio.simulation.devices import VLP16, Imu, Rig
from genz_lio.simulation.motion import HANDHELD, REST, Motion, disturbed, ease, follow, waves
from genz_lio.simulation.scene import Scene, clear_of
from genz_lio.simulation.shapes import box, crate

# Trials of BROAD (Laidig, Caruso, Cereatti, Seel, 2021): the number, and the seconds of motion that a scene takes.
TRIALS = {"spin": ("09", 60), "shove": ("18", 20), "taps": ("24", 20), "buzz": ("27", 20), "wave": ("33", 20)}
BROAD_DELAY = 0.0042  # s by which its IMU is behind its optical truth
LEAD_IN = 2.0  # s before the hand begins


def _yard(rng: np.random.Generator, motion: Motion) -> list[np.ndarray]:
    """Walled and open to the sky."""
    walls = ((-15, -12, 0), (-14, 12, 7)), ((16, -12, 0), (17, 12, 4)), ((-14, -13, 0), (16, -12, 5))
    surfaces = [box((-15, -13, -1), (17, 13, 0)), box((-14, 12, 0), (16, 13, 9)), *(box(*wall) for wall in walls)]
    feet = rng.uniform((-13, -11, 0), (15, 11, 0), (18, 3))
    return surfaces + [crate(rng, foot, 0.6, 2.5) for foot in feet if clear_of(motion, foot, 3)]


def swing(rng: np.random.Generator) -> Scene:
    """Swung at about 4 rad/s on a walk, with an IMU that is 6 ms late."""
    walk = follow([(-9, -3, 1.4), (0, 2, 1.4), (9, -2, 1.4)], 1.0, HANDHELD, rng)
    times = np.arange(0, walk.duration, 0.01)
    turns = waves(rng, times, 0.9) * [0.25, 0.3, 0.65] * ease((times - REST) / 2)[:, None]
    motion = disturbed(walk, times, np.cross(turns, [0.3, 0, 0]), turns)
    return Scene(_yard(rng, motion), motion, Rig(VLP16, Imu(delay=0.006)))


def real_hand(rng: np.random.Generator, path: Path, seconds: float) -> Scene:
    """The LiDAR follows a trial's optical truth, and the IMU's samples are the trial's own."""
    try:
        trial = loadmat(str(path))
        rate, begin = float(trial["sampling_rate"].item()), int(np.argmax(trial["movement"]))
        rows = slice(max(begin - round(LEAD_IN * rate), 0), begin + round(seconds * rate))
        readings = np.hstack((trial["imu_gyr"][rows], trial["imu_acc"][rows])).astype(float)
        rotations = Rotation.from_quat(trial["opt_quat"][rows][:, [1, 2, 3, 0]])
        motion = Motion(np.arange(len(readings)) / rate, trial["opt_pos"][rows].astype(float), rotations)
    except Exception as error:  # SciPy's reader raises all sorts
        raise InputError(f"Cannot read {path} ({error}). Give a .mat file of the BROAD dataset.") from None
    return Scene(_yard(rng, motion), motion, Rig(VLP16, Imu(rate, delay=BROAD_DELAY)), carried=False, readings=readings)
