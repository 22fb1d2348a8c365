"""How a sweep's points depend on the state, against deskewing with a changed state."""

import numpy as np
import pytest
from scipy.interpolate import interp1d

from core_support import derivative, random_state
from genz_lio import Config, ImuSample, Scan
from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.inertial.deskew import deskew, deskewing
from genz_lio.core.inertial.propagation import predict
from genz_lio.core.inertial.sweep import SLICES, SMOOTHING, Sweep
from genz_lio.core.state import FULL_SIZE, LIDAR_POSITION, LIDAR_ROTATION, TIME_OFFSET, State, by_part
from genz_lio.geometry import apply, skew
from genz_lio.simulation.devices import HILTI_RIG

pytestmark = pytest.mark.kernels

EXTRINSIC = HILTI_RIG.imu_from_lidar + np.outer([0.4, -0.3, 0.2, 0], [0, 0, 0, 1])
RNG = np.random.default_rng(0)
# One point in the middle of each slice, and two that mark the sweep's ends.
SCAN = Scan(0.01, RNG.normal(0, 4, (SLICES + 2, 3)), np.r_[(np.arange(SLICES) + 0.5) / SLICES, 0, 1] * 0.1)


def steps_of(accel):
    buffer = ImuBuffer()
    for time in np.arange(0, 0.14, 0.002):
        buffer.add(ImuSample(time, (0.5, -1.0, 2.0 + time), accel))
    return buffer.steps(0.0, 0.12)


def deskewed(first, steps):
    """The prediction, the cloud, and its points in the map."""
    prediction = predict(first, steps)
    state = prediction.state
    cloud = deskew(
        SCAN, deskewing(SCAN, prediction.motion, state.time_offset, state.imu_from_lidar(EXTRINSIC)), Config()
    )
    return prediction, cloud, apply(state.map_from_lidar(EXTRINSIC), cloud.points)[:SLICES]


def analytic(first, steps):
    """(SLICES, 3, FULL_SIZE): the points' derivative by the first state's error."""
    prediction, _, points = deskewed(first, steps)
    sweep = Sweep(SCAN, prediction, EXTRINSIC)
    twists, arms = sweep.jacobians @ prediction.transition, points - sweep.map_from_lidar(prediction.state)[:3, 3]
    return twists[:, :3] - skew(arms) @ twists[:, 3:]


def numeric(first, steps):
    flat = derivative(lambda error: deskewed(first.plus(error), steps)[2].ravel(), FULL_SIZE, 1e-4)
    return flat.reshape(SLICES, 3, FULL_SIZE)


def test_the_jacobians_match_finite_differences():
    first, steps = random_state(np.random.default_rng(1)), steps_of((1.0, -2.0, 9.0))
    others = np.arange(FULL_SIZE) != TIME_OFFSET.start
    assert analytic(first, steps)[..., others] == pytest.approx(numeric(first, steps)[..., others], abs=0.04)


def test_the_offsets_jacobian_is_that_of_the_turn():
    first, steps = State(gravity=np.zeros(3)), steps_of((0.0, 0.0, 0.0))
    assert analytic(first, steps)[..., TIME_OFFSET] == pytest.approx(numeric(first, steps)[..., TIME_OFFSET], abs=0.15)


def plain_jacobians(prediction):
    """As docs/equations.md has them, for a rig that turns tellingly."""
    state, (times, rotations, positions) = prediction.state, prediction.motion
    centres = SCAN.stamp + state.time_offset + SCAN.times[:SLICES].astype(float)
    origins = positions + rotations @ state.imu_from_lidar(EXTRINSIC)[:3, 3]

    def at_slices(values):
        return interp1d(times, values, axis=0)(centres)

    twists = at_slices(prediction.sensitivity[:, :6]) @ np.linalg.inv(prediction.transition)
    weights = np.exp(-((((times[:-1] + times[1:]) / 2 - centres[:, None]) / SMOOTHING) ** 2) / 2) * np.diff(times)
    twists[:, 3:, TIME_OFFSET.start] = weights @ prediction.rates / weights.sum(axis=1, keepdims=True)
    twists[:, :3] -= skew(origins[-1] - at_slices(positions)) @ twists[:, 3:]
    twists[:, :3, LIDAR_ROTATION] = skew(at_slices(origins) - origins[-1]) @ at_slices(rotations)
    twists[:, 3:, LIDAR_ROTATION] = twists[:, :3, LIDAR_POSITION] = at_slices(rotations)
    return twists


def test_the_compiled_jacobians_match_plain_numpy():
    prediction = predict(random_state(np.random.default_rng(3)), steps_of((1.0, -2.0, 9.0)))
    sweep = Sweep(SCAN, prediction, EXTRINSIC)
    assert sweep.turning
    assert sweep.jacobians == pytest.approx(plain_jacobians(prediction), abs=1e-6)


def test_bending_gives_what_deskewing_with_the_other_state_would():
    first, steps = random_state(np.random.default_rng(2)), steps_of((1.0, -2.0, 9.0))
    prediction, cloud, _ = deskewed(first, steps)
    other, true, _ = deskewed(first.plus(by_part((slice(6, 9), 0.5), (slice(9, 12), 0.05))), steps)
    bent = Sweep(SCAN, prediction, EXTRINSIC).bend(other.state).applied(cloud)
    assert np.abs(cloud.points - true.points)[:SLICES].max() > 0.05
    assert bent.points[:SLICES] == pytest.approx(true.points[:SLICES], abs=2e-3)
