"""Robots' trees, written as `parent>child>grandchild` chains."""

import pytest

from genz_lio.sensors.tf_tree import attach, find_base_frame, second_parent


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
        ("base>trunk>velodyne_base_link>lidar trunk>imu", ("base", True), ("odom", "base", False)),
        ("frame>arm/base_link frame>imu", ("frame", False), ("odom", "frame", False)),
        ("r1_base_footprint>r1_base_link>imu", ("r1_base_footprint", True), ("odom", "r1_base_footprint", False)),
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
