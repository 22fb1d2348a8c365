#!/usr/bin/env python3
"""robot.launch under a robot's TF tree, with or without a base driver whose own odometry drifts."""

import unittest

import numpy as np
import ros_numpy
import rospy
import rostest
import tf2_ros
from harness import Collector, Diagnostics, Player, points_of, poses, send_initial_pose, stamps, wait_until
from nav_msgs.msg import Odometry
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from genz_lio.geometry import apply, inverse, rigid
from genz_lio.sensors.cloud import from_message
from genz_lio.simulation.bag import Entry
from genz_lio.simulation.messages import tf_message, wheel_message
from genz_lio.simulation.recording import EPOCH
from support import DRIVE

ROBOT = DRIVE.recording
FOOTPRINT_FROM_LINK, SENSOR_FROM_IMU = rigid(None, [0, 0, 0.15]), rigid(None, [0.01, -0.01, 0.008])


def true_base(times):
    track = ROBOT.world_from_imu(np.append(EPOCH, times)) @ ROBOT.imu_from_base
    return inverse(track[0]) @ track[1:]


def robot(driver):
    link_from_sensor = inverse(ROBOT.imu_from_base @ FOOTPRINT_FROM_LINK) @ inverse(SENSOR_FROM_IMU)
    links = [
        ("base_footprint", "base_link", FOOTPRINT_FROM_LINK),
        ("base_link", "sensor", link_from_sensor),
        ("sensor", "imu", SENSOR_FROM_IMU),
        ("sensor", "lidar", SENSOR_FROM_IMU @ ROBOT.rig.imu_from_lidar),
    ]
    mountings, entries = tf_message(EPOCH, *links[0]), DRIVE.entries(tf=False)
    mountings.transforms = [tf_message(EPOCH, *link).transforms[0] for link in links]
    for sample in ROBOT.wheel_samples() if driver else ():
        drift = rigid(Rotation.from_rotvec([0, 0, 0.03 * (sample.time - EPOCH)]).as_matrix(), [7, -2, 0])
        link = tf_message(sample.time, "odom", "base_footprint", drift @ true_base([sample.time])[0])
        entries += [
            Entry(sample.time, "/tf", link),
            Entry(sample.time, "/odom", wheel_message(sample, "base_footprint")),
        ]
    return [Entry(EPOCH, "/tf_static", mountings), *sorted(entries, key=lambda entry: entry.time)]


class Robot(unittest.TestCase):
    """The tests run in the order of their names, and the later ones drive on."""

    @classmethod
    def setUpClass(cls):
        cls.driver = rospy.get_param("/driver")
        cls.frame, cls.entries = "odom_lio" if cls.driver else "odom", robot(cls.driver)
        cls.player, cls.diagnostics, cls.buffer = Player(), Diagnostics(), tf2_ros.Buffer(rospy.Duration(60))
        cls.odometry = Collector("/genz_lio/odom", Odometry)
        cls.full, cls.body = (Collector(f"/genz_lio/cloud_full{end}", PointCloud2) for end in ("", "_body"))
        for topic, kind in (("/tf", TFMessage), ("/odom", Odometry)) if cls.driver else ():
            cls.player.publishers[topic] = rospy.Publisher(topic, kind, queue_size=10000, tcp_nodelay=True)
            wait_until(cls.player.publishers[topic].get_num_connections, f"a subscriber of {topic}")
        cls.listener = tf2_ros.TransformListener(cls.buffer, tcp_nodelay=True)
        cls.tf, cls.static = Collector("/tf", TFMessage), Collector("/tf_static", TFMessage)
        cls.player.connect()
        cls.drive(5.0)
        wait_until(lambda: len(cls.full) == len(cls.body) == len(cls.odometry), "the clouds", 10)
        cls.silences = cls.diagnostics.count("silent_topic")  # the node may have been up long before the player

    @classmethod
    def drive(cls, until):
        due = [entry for entry in cls.entries if entry.time < EPOCH + until]
        del cls.entries[: len(due)]
        cls.player.play(due, cls.odometry)
        wait_until(lambda: cls.odometry and stamps(cls.odometry[-1:])[0] > EPOCH + until - 0.1, "the poses", 20)

    def base_at(self, time):
        query = self.frame, "base_footprint", rospy.Time.from_sec(time)
        wait_until(lambda: self.buffer.can_transform_core(*query)[0], f"a transform at {time - EPOCH:.3f} s", 5)
        return ros_numpy.numpify(self.buffer.lookup_transform_core(*query).transform)

    def test_1_one_tree_with_ours_at_the_root(self):
        links = {(link.header.frame_id, link.child_frame_id) for m in self.tf + self.static for link in m.transforms}
        parents, children = zip(*links)
        self.assertEqual(len(children), len(set(children)))
        self.assertEqual(set(parents) - set(children), {self.frame})
        self.assertIn((self.frame, "odom" if self.driver else "base_footprint"), links)
        self.assertEqual(
            {(m.header.frame_id, m.child_frame_id) for m in self.odometry}, {(self.frame, "base_footprint")}
        )

    def test_2_the_origin_is_the_base_on_the_floor(self):
        np.testing.assert_allclose(poses(self.odometry)[0], np.eye(4), atol=0.01)
        np.testing.assert_allclose(poses(self.odometry), true_base(stamps(self.odometry)), atol=0.04)
        heights = points_of(self.full[-1])[np.linalg.norm(points_of(self.body[-1]), axis=1) < 5, 2]
        self.assertAlmostEqual(np.median(heights[heights < 0.15]), 0, delta=0.03)

    def test_3_the_full_scan_has_the_drivers_fields(self):
        raw, records = DRIVE.sweeps[len(self.odometry) - 1], from_message(self.full[-1]).records[0]
        valid = np.linalg.norm(raw.points, axis=-1) > 0.3
        self.assertEqual(records.dtype.names, ("x", "y", "z", "intensity", "ring", "time"))
        np.testing.assert_array_equal(records["ring"], np.nonzero(valid)[1])
        np.testing.assert_array_equal(records["intensity"], raw.intensity[valid])
        body = points_of(self.body[-1])
        np.testing.assert_allclose(apply(poses(self.odometry)[-1], body), points_of(self.full[-1]), atol=1e-3)
        world_from_base = ROBOT.world_from_imu(stamps(self.odometry[-1:]))[0] @ ROBOT.imu_from_base
        self.assertLess(np.percentile(ROBOT.distances(apply(world_from_base, body)), 95), 0.045)

    def test_4_the_present_is_there_without_a_scan_or_20_ms_more(self):
        for entry in [entry for entry in self.entries if entry.topic == "/imu"][1:40:4]:
            due = [other for other in self.entries if other.time <= entry.time + 0.02 * self.driver]
            del self.entries[: len(due)]
            self.player.play([other for other in due if other.time < entry.time])
            self.player.tick(entry.time)
            self.player.play([other for other in due if other.time >= entry.time])
            np.testing.assert_allclose(self.base_at(entry.time), true_base([entry.time])[0], atol=0.04)

    def test_5_neither_initialpose_nor_a_reset_makes_it_jump(self):
        send_initial_pose("map", rigid(None, [10, -20, 0]))
        self.diagnostics.fresh()
        self.drive(6.5)
        times = np.arange(3, 6.4, 0.005) + EPOCH
        errors = (np.array([self.base_at(time) for time in times]) - true_base(times))[:, :3, 3]
        self.assertLess(np.abs(np.diff(errors, axis=0)).max(), 0.005)
        values = self.diagnostics.fresh()
        self.assertEqual(values.get("wheels/state"), "agreeing" if self.driver else None)
        self.assertEqual(int(values.pop("fault/silent_topic", 0)), self.silences)
        self.assertEqual([key for key in values if key.startswith("fault/") and "clock" not in key], [])
        count = len(self.odometry)
        rospy.ServiceProxy("/genz_lio/reset", Trigger)()
        self.drive(8.5)
        np.testing.assert_allclose(*poses(self.odometry)[count - 1 : count + 1], atol=0.02)


if __name__ == "__main__":
    rospy.init_node("robot")
    rostest.rosrun("genz_lio", "robot", Robot)
