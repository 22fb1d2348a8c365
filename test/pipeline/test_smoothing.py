import numpy as np
from scipy.spatial.transform import Rotation

from genz_lio.geometry import rigid
from genz_lio.pipeline.base_motion import BaseMotion
from genz_lio.pipeline.smoothing import Smoother


def test_a_correction_is_worked_off_and_a_steady_turn_is_not_delayed():
    smoother, errors = Smoother(), []
    for time in np.arange(0, 3, 0.005):
        true = rigid(Rotation.from_rotvec([0, 0, time]).as_matrix(), [2 * np.sin(time), 2 - 2 * np.cos(time), 0])
        stepped = rigid(None, [0.4 * (time >= 1), 0, 0]) @ true
        motion = BaseMotion(time, stepped, np.array([2.0, 0, 0, 0, 0, 1]), np.eye(6), np.eye(6))
        errors.append((smoother.smoothed(motion).pose - true)[:3, 3])
    assert np.abs(errors[:199]).max() < 1e-3
    assert np.abs(np.diff(errors, axis=0)).max() < 0.003
    np.testing.assert_allclose(errors[-1], [0.4, 0, 0], atol=1e-3)
