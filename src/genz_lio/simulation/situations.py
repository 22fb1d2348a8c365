"""A whole short situation drawn from a seed: the place, the carrier, the sensors and the size of every flaw."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple, Sequence, TypeVar

import numpy as np
from scipy.spatial.transform import Rotation

from genz_lio.geometry import rigid
from genz_lio.simulation import places
from genz_lio.simulation.devices import AVIA, MID360, OS128, PERIOD, VLP16, XT32, Imu, Lidar, Rig
from genz_lio.simulation.failures import Failure
from genz_lio.simulation.motion import (
    CAR,
    DRONE,
    HANDHELD,
    RAMP,
    REST,
    ROVER,
    TROT,
    Gait,
    follow,
    interpolated,
    with_footfalls,
)
from genz_lio.simulation.places import log_uniform
from genz_lio.simulation.scene import Scene

T = TypeVar("T")

SECONDS = 15.0
LARGEST = 4.0  # times a flaw's usual size
DELAY = 0.02  # s, the usual size of the offset between the clocks
SIZED_FLAWS = "extrinsic", "jitter", "axes", "beams", "incidence", "vibration", "rumble", "knocks", "drift"
CHANCES = {"people": 0.3, "glass": 0.25, "dust": 0.08, "operator": 0.6, "edges": 0.8, "cone": 0.8}
LIDARS = {"VLP-16": VLP16, "XT32": XT32, "OS-128": OS128, "Avia": AVIA, "Mid-360": MID360}
FASTEST = {"stairs": 0.7, "passage": 1.5, "rooms": 1.5}  # m/s
OPEN = "street", "vegetation", "water"
HIGH = 6.0  # m, above which a LiDAR is aimed at the ground


class Carrier(NamedTuple):
    gait: Gait
    speeds: tuple[float, float]  # m/s
    heights: tuple[float, float]  # m from the floor to the IMU
    reach: float  # m from the IMU to the LiDAR along each axis, at most
    places: tuple[str, ...]


_LEVEL = "passage", "rooms", "tunnel", "street", "vegetation"
CARRIERS = {
    "handheld": Carrier(HANDHELD, (0.6, 1.8), (1.1, 1.5), 0.1, (*_LEVEL, "stairs", "passage", "water")),
    "legged": Carrier(TROT, (0.5, 1.3), (0.4, 0.8), 0.1, (*_LEVEL, "stairs")),
    "wheeled": Carrier(ROVER, (0.4, 2.0), (0.3, 1.0), 0.1, _LEVEL),
    "driven": Carrier(CAR, (4.0, 15.0), (1.6, 2.0), 0.5, (*OPEN, "street", "tunnel")),
    "flown": Carrier(DRONE, (0.8, 6.0), (1.0, 1.5), 0.1, (*_LEVEL, *OPEN)),
}


def _one_of(rng: np.random.Generator, options: Sequence[T]) -> T:
    return options[int(rng.integers(len(options)))]


def _lidar(rng: np.random.Generator, size: float) -> tuple[Lidar, str]:
    """A LiDAR fires as often at any rate, so a slower sweep has more columns."""
    name, period = _one_of(rng, list(LIDARS)), _one_of(rng, (0.2, 0.1, 0.1, 0.1, 0.05))
    every = int(rng.integers(2, int(0.5 / period) + 1)) if rng.random() < 0.15 else 1
    dual = name in ("VLP-16", "XT32", "Avia") and rng.random() < 0.3
    view = rng.uniform(120, 300) if name != "Avia" and rng.random() < 0.2 else 360
    lidar = replace(LIDARS[name], period=period, every=every, dual=dual, view=view)
    words = [f"{name} at {1 / period:g} Hz", f"one sweep in {every}" * (every > 1), "dual return" * dual]
    words.append(f"cropped to {view:.0f}°" * (view < 360))
    noise = lidar.range_sigma * max(size, 0.25)
    return replace(lidar, columns=round(lidar.columns * period / PERIOD), range_sigma=noise), _listed(words)


def _imu(rng: np.random.Generator, size: float) -> tuple[Imu, str]:
    """From ten times better than a consumer's to four times worse."""
    rate, grade, usual = _one_of(rng, (100, 200, 200, 400, 800)), log_uniform(rng, 0.1, LARGEST), Imu()
    noise, bias, walk = ((grade * gyro, grade * accel) for gyro, accel in (usual.noise, usual.bias, usual.walk))
    delay, cutoff = _one_of(rng, (-1, 1, 1)) * size * DELAY, rate * log_uniform(rng, 0.2, 1.0)
    imu = Imu(rate, noise, bias, walk, grade * usual.scale_error, delay, cutoff)
    return imu, f"IMU at {rate} Hz, filtered at {cutoff:.0f} Hz, with {grade:.1f} times the usual errors"


def _mounting(rng: np.random.Generator, height: float) -> tuple[np.ndarray, str]:
    """The rotation rig_from_lidar."""
    roll, pitch = _one_of(rng, [(0, 0)] * 4 + [(0, rng.uniform(-20, 45))] * 2 + [(180, 0)])
    pitch = rng.uniform(45, 90) if height > HIGH else pitch
    turn = Rotation.from_euler("xyz", rng.normal((roll, pitch, 0), 2), degrees=True).as_matrix()
    return turn, _listed(["inverted" * (roll > 0), f"pitched by {pitch:.0f}°" * (pitch != 0)])


def _route(rng: np.random.Generator, kinds: Sequence[str], length: float, height: float) -> places.Stretch:
    """Out of one stretch and into another."""
    share, surfaces, paths = rng.uniform(0.3, 0.7), [], []
    for kind, metres, turn in zip(kinds, (share * length, (1 - share) * length), ([-1, -1, 1], [1, 1, 1])):
        stretch = getattr(places, kind)(rng, metres, height)
        along = np.cumsum(np.linalg.norm(np.diff(stretch.path, axis=0, prepend=0 * stretch.path[:1]), axis=1))
        paths.append(interpolated(along, stretch.path, np.linspace(0, metres, 200)) * turn)
        surfaces += [surface * turn for surface in stretch.surfaces]
    return places.Stretch(surfaces, np.vstack((paths[0][::-1], paths[1][1:])) + np.array([0, 0, height]))


def _listed(words: Sequence[str]) -> str:
    return ", ".join(filter(None, words))


def situation(rng: np.random.Generator) -> Scene:
    """The sizes of the flaws have a mean of 1, and one in five is above 2."""
    sizes = {name: LARGEST * rng.random() ** 3 for name in ("range noise", "delay", *SIZED_FLAWS)}
    (lidar, lidar_words), (imu, imu_words) = _lidar(rng, sizes["range noise"]), _imu(rng, sizes["delay"])
    name = _one_of(rng, ["handheld", *CARRIERS])
    carrier, moving = CARRIERS[name], rng.random() < 0.35
    kinds = [_one_of(rng, carrier.places) for _ in range(2)]
    speed = min(rng.uniform(*carrier.speeds), *(FASTEST.get(kind, np.inf) for kind in kinds))
    height = rng.uniform(*carrier.heights)
    if name == "flown" and set(kinds) <= set(OPEN):
        height = log_uniform(rng, 2, lidar.max_range / 4)

    ramp = max(RAMP, speed / 2.5)
    surfaces, path = _route(rng, kinds, speed * (SECONDS - (0 if moving else REST + ramp / 2)), height)
    motion = follow(path, speed, carrier.gait, rng, 0.25 if speed < 2 else speed / 2, moving, ramp)
    if name == "legged":
        motion = with_footfalls(motion, carrier.gait.frequency, rng)

    rig_from_lidar, mounting_words = _mounting(rng, height)
    rig_from_imu = _one_of(rng, [np.eye(3)] * 24 + list(Rotation.create_group("O").as_matrix()))
    imu_from_lidar = rigid(rig_from_imu.T @ rig_from_lidar, rng.uniform(-carrier.reach, carrier.reach, 3))
    present = [flaw for flaw, chance in CHANCES.items() if rng.random() < chance]
    words = [
        f"{name} at {speed:.1f} m/s and {height:.1f} m up, {'under way' if moving else 'from rest'}",
        " to ".join(kinds),
        _listed([lidar_words, mounting_words]),
        imu_words,
        _listed([flaw for flaw in present if flaw in ("people", "glass", "dust")]),
        _listed([f"{flaw} {size:.1f} times" for flaw, size in sizes.items() if size > 2]),
    ]
    return Scene(
        surfaces,
        motion,
        Rig(lidar, imu, imu_from_lidar, rig_from_imu),
        carried=name == "handheld",
        flaws=frozenset({*present, *SIZED_FLAWS}),
        sizes=sizes,
        description="; ".join(filter(None, words)),
    )


def failing_situation(rng: np.random.Generator) -> Scene:
    """The seed's situation, in which a sensor fails."""
    scene, failure = situation(rng), Failure.drawn(rng)
    return scene._replace(failure=failure, description=f"{failure}; {scene.description}")
