"""Rotations against SciPy."""

import pytest
from scipy.spatial.transform import Rotation

from genz_lio.core.maths import so3
from genz_lio.geometry import matrix_from_quaternion, quaternion_from_matrix

pytestmark = pytest.mark.kernels


@pytest.mark.parametrize("angle", [0, 1e-9, 1e-4, 0.3, 3.14])
def test_rotations_agree_with_scipy(angle):
    for axis in Rotation.random(20, random_state=1).apply([1, 0, 0]):
        reference = Rotation.from_rotvec(angle * axis)
        assert so3.exp(angle * axis) == pytest.approx(reference.as_matrix(), abs=1e-12)
        assert so3.log(reference.as_matrix()) == pytest.approx(angle * axis, abs=1e-11)
        assert matrix_from_quaternion(3 * reference.as_quat()) == pytest.approx(reference.as_matrix(), abs=1e-12)
        assert abs(quaternion_from_matrix(reference.as_matrix()) @ reference.as_quat()) == pytest.approx(1)
