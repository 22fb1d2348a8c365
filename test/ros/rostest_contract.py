#!/usr/bin/env python3
"""REP-103 and REP-105: a pitched, offset sensor on a base that turns 90° on the spot and then drives at 1 m/s."""

import tempfile
import unittest
from pathlib import Path

import numpy as np
import ros_numpy
import rospy
import rostest
from geometry_msgs.msg import PoseWithCovarianceStamped
from harness import Collector, Diagnostics, Player, points_of, poses, send_initial_pose, stamps, wait_until
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from rosgraph_msgs.msg import Log
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from genz_lio.geometry import apply, inverse, rigid
from genz_lio.libraries import open3d as o3d
from genz_lio.simulation.messages import tf_message
from genz_lio.simulation.motion import Motion
from genz_lio.simulation.recording import EPOCH
from support import Take

BASE_FROM_IMU = rigid(Rotation.from_euler("y", 20, degrees=True).as_matrix(), [0.4, 0.15, 0.9])
CLOUDS = "cloud_registered", "cloud_body", "cloud_planar", "cloud_non_planar", "map"


def ease(share):
    share = np.clip(share, 0, 1)
    return share**3 * (10 - 15 * share + 6 * share**2)


def drive():
    times = np.arange(0, 12.1, 0.02)
    bases = np.tile(np.eye(4), (len(times), 1, 1))
    bases[:, :3, :3] = Rotation.from_rotvec(np.outer(np.pi / 2 * (ease((times - 1) / 3) - 1), [0, 0, 1])).as_matrix()
    bases[:, 0, 3] = np.cumsum(ease(times - 4)) * 0.02
    imus = bases @ BASE_FROM_IMU
    return Take(12.0, motion=Motion(times, imus[:, :3, 3], Rotation.from_matrix(imus[:, :3, :3])))


class Contract(unittest.TestCase):
    """The tests run in the order of their names, and the later ones drive on."""

    @classmethod
    def setUpClass(cls):
        cls.player, cls.diagnostics, entries = Player(), Diagnostics(), drive().entries()
        entries[0].message.transforms += tf_message(EPOCH, "base_link", "imu", BASE_FROM_IMU).transforms
        cls.odometry, cls.fast = Collector("/genz_lio/odom", Odometry), Collector("/genz_lio/odom_imu", Odometry)
        cls.tf, cls.path = Collector("/tf", TFMessage), Collector("/genz_lio/path", PathMessage)
        cls.clouds = {name: Collector(f"/genz_lio/{name}", PointCloud2) for name in CLOUDS}
        cls.parts = [
            [e for e in entries if first <= e.time - EPOCH < last] for first, last in ((0, 9), (9, 10), (10, 12))
        ]
        cls.player.connect()
        cls.player.play(cls.parts[0], cls.odometry)
        wait_until(lambda: len(cls.odometry) == 89, "a pose for every scan", 10)
        cls.values = cls.diagnostics.fresh()

    def twists(self, messages, first, last):
        chosen = [m.twist.twist for m, time in zip(messages, stamps(messages) - EPOCH) if first < time < last]
        return np.array([[*ros_numpy.numpify(twist.linear), *ros_numpy.numpify(twist.angular)] for twist in chosen])

    def test_1_the_base_in_a_level_frame(self):
        track = poses(self.odometry)
        self.assertEqual({(m.header.frame_id, m.child_frame_id) for m in self.odometry}, {("odom", "base_link")})
        self.assertLess(np.ptp(track[:, 2, 3]), 0.04)
        self.assertGreater(track[:, 2, 2].min(), np.cos(np.radians(1)))
        moved = inverse(track[0]) @ track[-1]
        np.testing.assert_allclose(moved[:3, 3], [0, stamps(self.odometry)[-1] - EPOCH - 4.49, 0], atol=0.03)
        np.testing.assert_allclose(moved[:3, 0], [0, 1, 0], atol=0.01)

    def test_2_the_twist_is_in_the_base_frame(self):
        for messages in (self.odometry, self.fast):
            self.assertLess(np.abs(self.twists(messages, 5.5, 9) - [1, 0, 0, 0, 0, 0]).max(), 0.03)
            turning = self.twists(messages, 2.3, 2.7)  # the sensor swings at 0.4 m/s, and the base stays
            self.assertLess(np.abs(turning[:, :5]).max(), 0.03)
            self.assertAlmostEqual(turning[:, 5].max(), np.pi / 2 * 1.875 / 3, delta=0.03)

    def test_3_covariances_are_filled(self):
        for covariance in (self.odometry[-1].pose.covariance, self.odometry[-1].twist.covariance):
            matrix = np.reshape(covariance, (6, 6))
            np.testing.assert_allclose(matrix, matrix.T, atol=1e-12)
            self.assertTrue(1e-9 < np.linalg.eigvalsh(matrix)[0] < matrix.max() < 0.01)

    def test_4_tf_and_the_imu_rate_agree_with_the_odometry(self):
        last, link = self.odometry[-1], self.tf[-1].transforms[0]
        self.assertEqual(
            (link.header.stamp, link.header.frame_id, link.child_frame_id), (last.header.stamp, "odom", "base_link")
        )
        np.testing.assert_allclose(ros_numpy.numpify(link.transform), poses([last])[0])
        times = stamps(self.fast)
        self.assertAlmostEqual(np.median(np.diff(times)), 0.005, delta=1e-4)
        self.assertGreater(times[-1], last.header.stamp.to_sec() + 0.03)
        nearest = self.fast[np.abs(times - last.header.stamp.to_sec()).argmin()]
        np.testing.assert_allclose(poses([nearest]), poses([last]), atol=0.02)

    def test_5_views_and_diagnostics(self):
        floor = poses(self.odometry)[-1, 2, 3]
        for name in ("cloud_registered", "cloud_planar", "map"):
            self.assertAlmostEqual(np.percentile(points_of(self.clouds[name][-1])[:, 2], 3), floor, delta=0.15)
        body, registered = (points_of(self.clouds[name][-1]) for name in ("cloud_body", "cloud_registered"))
        np.testing.assert_allclose(apply(poses(self.odometry)[-1], body), registered, atol=1e-3)
        self.assertEqual(self.clouds["cloud_non_planar"][-1].width, int(self.values["point_matches"]))
        self.assertGreater(len(self.path[-1].poses), 30)
        self.assertEqual(self.values["dropped_scans"], "0")
        self.assertLessEqual(
            {"points_hz", "imu_hz", "latency_ms", "scale", "voxel_size", "degenerate_directions"}, set(self.values)
        )
        states = [status.message.split(":")[0] for status in self.diagnostics.statuses()]
        self.assertEqual(list(dict.fromkeys(states))[:2], ["initialising", "tracking"])

    def test_6_saving_the_map_never_overwrites(self):
        with tempfile.TemporaryDirectory() as folder:
            rospy.set_param("/genz_lio/map_file", f"{folder}/map.ply")
            saved = [rospy.ServiceProxy("/genz_lio/save_map", Trigger)().message for _ in range(2)]
            self.assertEqual([Path(path).name for path in saved], ["map.ply", "map.2.ply"])
            self.assertGreater(len(o3d.io.read_point_cloud(saved[0]).points), 10000)
        refused = rospy.ServiceProxy("/genz_lio/save_map", Trigger)()
        self.assertFalse(refused.success)
        self.assertIn("Cannot write", refused.message)

    def test_7_initialpose(self):
        wanted = rigid(Rotation.from_rotvec([0, 0, -2.0]).as_matrix(), [10, -20, 0])
        log, ours = Collector("/rosout", Log), []
        localiser = rospy.Subscriber("/initialpose", PoseWithCovarianceStamped, ours.append)
        send_initial_pose("map", rigid(None, [5, 5, 0]))
        wait_until(lambda: any("/initialpose is left to /contract" in line.msg for line in log), "the decision", 10)
        localiser.unregister()
        send_initial_pose("odom", wanted)
        self.diagnostics.fresh()
        self.odometry.clear()
        self.player.play(self.parts[1], self.odometry)
        wait_until(lambda: len(self.odometry) == 10, "ten poses", 10)
        np.testing.assert_allclose(
            poses(self.odometry)[[0, -1]], [wanted, wanted @ rigid(None, [0.9, 0, 0])], atol=0.03
        )

    def test_8_reset(self):
        self.assertTrue(rospy.ServiceProxy("/genz_lio/reset", Trigger)().success)
        self.assertEqual(self.diagnostics.fresh()["state"], "initialising")
        self.odometry.clear()
        self.player.play(self.parts[2], self.odometry)
        wait_until(lambda: len(self.odometry) >= 19, "new poses", 10)
        np.testing.assert_allclose((poses(self.odometry)[0] @ BASE_FROM_IMU)[:3, 3], 0, atol=1e-6)
        self.assertAlmostEqual(self.odometry[-1].twist.twist.linear.x, 1, delta=0.03)


if __name__ == "__main__":
    rospy.init_node("contract")
    rostest.rosrun("genz_lio", "contract", Contract)
