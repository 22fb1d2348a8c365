#!/usr/bin/env python3
"""Input as users really have it, live, on other topics than the preset's. The tests run in the order of their names."""

import unittest

import numpy as np
import rospy
import rostest
from nav_msgs.msg import Odometry

from harness import Collector, Diagnostics, Player, poses, stamps, wait_until  # isort: skip
import spoilt
from genz_lio.simulation.messages import imu_message
from support import WALK, ate


class Input(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.player, cls.diagnostics, cls.odometry = Player(), Diagnostics(), Collector("/genz_lio/odom", Odometry)
        cls.player.connect()  # which waits for the node to turn to these topics

    def play(self, entries):
        self.odometry.clear()
        self.player.play(entries, self.odometry)
        return self.diagnostics.fresh()

    def test_1_a_late_imu_is_calibrated(self):
        values = self.play(WALK.entries(imu=lambda sample: imu_message(sample._replace(time=sample.time + 0.03))))
        self.assertAlmostEqual(float(values["calibration/time_offset"]), 0.03, delta=1e-3)
        self.assertLess(float(values["calibration/time_offset_sigma"]), 1e-3)
        self.assertLess(ate(WALK.recording, stamps(self.odometry) - 0.03, poses(self.odometry)), 0.01)

    def test_2_a_clock_step_leaves_no_jump(self):
        self.assertEqual(self.play(spoilt.clock_step(-0.5, -0.5))["fault/clock_step"], "1")
        wait_until(lambda: len(self.odometry) >= len(WALK.sweeps) - 1, "the last pose", 10)
        times = stamps(self.odometry)
        times[np.argmin(np.diff(times)) + 1 :] += 0.5
        self.assertLess(ate(WALK.recording, times, poses(self.odometry)), 0.01)

    def test_3_acceleration_without_gravity_gives_no_odometry(self):
        self.assertEqual(self.play(spoilt.without_gravity()[:700])["state"], "lost")
        self.assertIn("holds no gravity", self.diagnostics.statuses()[-1].message)
        self.assertEqual(self.odometry, [])


if __name__ == "__main__":
    rospy.init_node("input")
    rostest.rosrun("genz_lio", "input", Input)
