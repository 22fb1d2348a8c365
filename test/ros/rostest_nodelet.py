#!/usr/bin/env python3
"""The node as a class inside a host's process."""

import runpy
import tempfile
import threading
import time
import unittest

import numpy as np
import rosgraph
import rospy
import rostest
from harness import Collector, Diagnostics, Player, native, poses, stamps, wait_until
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2
from tf2_msgs.msg import TFMessage

import spoilt
from genz_lio import Config, InputError
from genz_lio.ros import OdometryNode
from support import ROOT, WALK, ate


def hand_over(target, entries):
    for entry in entries:
        if entry.topic == "/imu":
            target.add_imu(native(entry.message))
        elif entry.topic == "/points":
            target.add_cloud(native(entry.message))
            time.sleep(0.1)


def our_threads():
    return [thread.name for thread in threading.enumerate() if thread.name.startswith("genz_lio")]


class Nodelet(unittest.TestCase):
    def test_the_example_runs_two_nodes_in_process(self):
        player, host = Player(), runpy.run_path(str(ROOT / "examples/two_nodes.py"))["Host"]()
        player.play(WALK.entries()[:1])
        near, far = Collector("/near/odom", Odometry), Collector("/far/odom", Odometry)
        hand_over(host, WALK.entries())
        wait_until(lambda: all(m and stamps(m)[-1] > WALK.sweeps[-1].stamp for m in (near, far)), "the last poses", 10)
        publishers, subscribers, _ = map(dict, rosgraph.Master("/test").getSystemState())
        self.assertNotIn("/tf", publishers)
        self.assertNotIn("/points", subscribers)
        host.stop()
        for messages in (near, far):
            self.assertLess(ate(WALK.recording, stamps(messages), poses(messages)), 0.02)
        self.assertFalse(np.array_equal(poses(near), poses(far)))
        self.assertEqual(host.latest["far"].pose, far[-1].pose)
        self.assertEqual(our_threads(), [])
        self.assertNotIn("/near/reset", dict(rosgraph.Master("/test").getSystemState()[2]))

    def test_a_misspelt_topic_names_the_candidates(self):
        driver = rospy.Publisher("/velodyne_points", PointCloud2, queue_size=1)
        node = OdometryNode("typo", Config().updated({"topics.points": "/velodyne_pints"}))
        node.start()
        diagnostics, log = Diagnostics("typo"), Collector("/rosout", rospy.impl.rosout.Log)
        wait_until(
            lambda: any("/velodyne_pints: nobody" in m.msg and "Candidates: /velodyne_points" in m.msg for m in log),
            "advice",
            10,
        )
        self.assertEqual(diagnostics.fresh()["state"], "initialising")
        node.stop()
        driver.unregister()

    def test_a_stopped_node_starts_again_and_outlives_a_failing_disk(self):
        results = []
        node = OdometryNode("again", WALK.recording.config(), False, lambda odometry, _: results.append(odometry))
        with tempfile.TemporaryDirectory() as folder:
            rospy.set_param("/again/output", folder)
            node.start()
            hand_over(node, WALK.entries()[:100])
            node.stop()
            self.assertEqual(len(results), 4)  # stopping during start-up gives its poses too
            self.assertRaisesRegex(InputError, "already holds", node.start)
            rospy.set_param("/again/overwrite", True)
            node.start()
            hand_over(node, WALK.entries()[:100])
        hand_over(node, WALK.entries()[100:310])
        self.assertEqual(Diagnostics("again").count("write_failed"), 1)
        node.stop()
        self.assertEqual(len(results), 4 + 14)

    def test_a_bad_parameter_is_refused(self):
        rospy.set_param("/bad/lidar/min_rang", 1.0)
        self.assertRaisesRegex(InputError, "lidar.min_range", OdometryNode("bad").start)

    def test_z_clouds_in_a_frame_that_moves_are_refused(self):
        node = OdometryNode("registered", Config(), subscribe=False)
        links = rospy.Publisher("/tf", TFMessage, queue_size=1000)
        node.start()
        diagnostics = Diagnostics("registered")
        wait_until(links.get_num_connections, "the node's TF listener")
        takers = {"/tf": links.publish, "/imu": node.add_imu, "/points": node.add_cloud}
        for _, topic, message in spoilt.registered(tf=True)[1:1000]:
            takers[topic](native(message))
            time.sleep(0.03 * (topic == "/points"))
        self.assertEqual(diagnostics.fresh()["state"], "lost")
        self.assertIn("link from 'odom' to 'imu' changes", diagnostics.statuses()[-1].message)
        node.stop()


if __name__ == "__main__":
    rospy.init_node("nodelet")
    rostest.rosrun("genz_lio", "nodelet", Nodelet)
