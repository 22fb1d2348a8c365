#!/usr/bin/env python3
"""The node's accuracy on the simulated walk through the passage."""

import unittest

import rospy
import rostest
from harness import Collector, Player, poses, stamps, wait_until
from nav_msgs.msg import Odometry

from genz_lio.simulation.bag import entries
from genz_lio.simulation.recording import Recording
from support import ate


class Accuracy(unittest.TestCase):
    def test_the_passage(self):
        recording, player, odometry = Recording.named("passage", 7), Player(), Collector("/genz_lio/odom", Odometry)
        player.connect()
        player.play(entries(recording), odometry)
        wait_until(lambda: len(odometry) == recording.scan_count, "a pose for every scan", 10)
        self.assertEqual((odometry[0].header.frame_id, odometry[0].child_frame_id), ("odom", "imu"))
        self.assertLess(ate(recording, stamps(odometry), poses(odometry)), 0.03)


if __name__ == "__main__":
    rospy.init_node("accuracy")
    rostest.rosrun("genz_lio", "accuracy", Accuracy)
