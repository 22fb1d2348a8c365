"""Robots' trees, written as `parent>child>grandchild` chains."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from genz_lio.geometry import rigid
from genz_lio.pipeline.base_motion import BaseMotion
from genz_lio.pipeline.smoothing import Smoother
from genz_lio.pipeline.tf_tree import attach, find_base_frame, second_parent


def tree(text):
    chains = [chain.split(">") for chain in text.split()]
    return {child: parent for chain in chains for parent, child in zip(chain, chain[1:])}


@pytest.mark.parametrize(
    ("text", "base", "attachment"),
    [
        ("base_footprint>base_link>os_sensor>imu", ("base_footprint", True), ("odom", "base_footprint", False)),
        ("odom>base_link>imu base_link>base_footprint", ("base_footprint", True), ("odom_lio", "odom", False)),
        ("odom_combined>base_link>lidar", ("base_link", True), ("odom", "odom_combined", False)),
        ("r1/odom>r1/base_link>imu r0/odom>r0/base_link", ("r1/base_link", True), ("odom", "r1/odom", False)),
        ("base_link>imu base_link>arm_base_link", ("base_link", True), ("odom", "base_link", False)),
        ("odom>body>mast>imu", ("body", False), ("odom_lio", "odom", False)),
        ("map>odom base_link>imu", ("base_link", True), ("odom", "base_link", False)),
        ("map>odom>base_link>imu", ("base_link", True), ("odom_lio", "base_link", True)),
        ("map>odom_lio odom>base_link>imu", ("base_link", True), ("odom_lio", "odom", False)),
        ("a>imu imu>a", ("a", False), ("odom", "imu", False)),
        ("", ("imu", False), ("odom", "imu", False)),
    ],
)
def test_the_base_and_the_attachment(text, base, attachment):
    assert find_base_frame(tree(text), ("imu", "lidar")) == base
    assert attach(tree(text), base[0], "odom") == attachment


def test_a_second_parent_is_named_with_its_cure():
    assert not second_parent(tree("base_link>imu"), "base_link", "odom")
    assert "base_frame:=base_link" in second_parent(tree("base_link>os_sensor>imu"), "imu", "odom")
    assert "publish_tf:=false" in second_parent(tree("odom>base_link>imu"), "base_link", "odom")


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
