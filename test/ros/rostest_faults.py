#!/usr/bin/env python3
"""Each sensor fault, live. Every replay takes time back, so each begins with a clean restart."""

import time
import unittest

import numpy as np
import rospy
import rostest
from nav_msgs.msg import Odometry

from harness import Collector, Diagnostics, Player, poses, stamps, wait_until  # isort: skip
from faults import FAULTS
from genz_lio.simulation.messages import imu_message
from genz_lio.simulation.recording import EPOCH
from support import LONG_WALK, ate

SECONDS, SCANS = 8.5, 84


def until(entries, seconds=SECONDS, start=0.0):
    return [entry for entry in entries if start <= entry.time - EPOCH < seconds]


class Faults(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.player, cls.diagnostics, cls.odometry = Player(), Diagnostics(), Collector("/genz_lio/odom", Odometry)
        cls.player.connect()

    def setUp(self):
        self.odometry.clear()

    def assert_tracked(self, scans=SCANS):
        wait_until(lambda: self.odometry and stamps(self.odometry[-1:])[0] > EPOCH + SECONDS - 0.1, "the last pose", 10)
        if scans:
            self.assertEqual(len(self.odometry), scans)
        self.assertLess(ate(LONG_WALK.recording, stamps(self.odometry), poses(self.odometry)), 0.03)
        self.assertTrue(all(np.isfinite(m.pose.covariance + m.twist.covariance).all() for m in self.odometry))

    def test_faults_in_the_data(self):
        for name, (entries, kind, cost) in FAULTS.items():
            before = self.diagnostics.count(kind)
            self.odometry.clear()
            self.player.play(until(entries()), self.odometry)
            self.assert_tracked(SCANS - cost)
            self.assertGreater(self.diagnostics.count(kind), before, name)

    def test_a_looped_bag_restarts_cleanly(self):
        self.player.play(until(LONG_WALK.entries()), self.odometry)
        self.assert_tracked()
        first, before = poses(self.odometry), self.diagnostics.count("time_jump")
        self.odometry.clear()
        self.player.play(until(LONG_WALK.entries()), self.odometry)
        self.assert_tracked()
        np.testing.assert_allclose(poses(self.odometry), first, atol=1e-6)
        self.assertEqual(self.diagnostics.count("time_jump"), before + 1)

    def test_a_paused_clock_and_restarted_publishers(self):
        self.player.play(until(LONG_WALK.entries(), 5), self.odometry)
        before = self.diagnostics.fresh()
        time.sleep(4.5)
        after = self.diagnostics.fresh()
        self.assertEqual(
            (after["state"], after.get("fault/silent_topic")), ("tracking", before.get("fault/silent_topic"))
        )
        self.assertGreater(int(after["fault/clock_paused"]), int(before.get("fault/clock_paused", 0)))
        self.player.connect()
        self.player.play(until(LONG_WALK.entries(), start=5), self.odometry)
        self.assert_tracked()

    def test_overload_drops_scans_and_keeps_the_imu(self):
        entries, gaps = LONG_WALK.entries(), self.diagnostics.count("imu_gap")
        self.player.play(until(entries, 5), self.odometry)
        for topic in ("/points", "/imu"):  # the IMU's samples then release twenty scans at once
            self.player.play([entry for entry in until(entries, 7, 5) if entry.topic == topic])
            time.sleep(0.5 if topic == "/points" else 0)
        self.player.play(until(entries, start=7), self.odometry)
        self.assert_tracked(scans=None)
        values = self.diagnostics.fresh()
        self.assertEqual(len(self.odometry) + int(values["fault/overload"]), SCANS)
        self.assertEqual((int(values.get("fault/imu_gap", 0)), values["queued_scans"]), (gaps, "0"))

    def test_z_clocks_far_apart(self):
        self.player.play(
            until(LONG_WALK.entries(imu=lambda s: imu_message(s._replace(time=s.time - 500))), 2), self.odometry
        )
        self.assertGreater(self.diagnostics.count("clocks_apart"), 0)
        self.assertTrue(any("clocks are far apart" in status.message for status in self.diagnostics.statuses()))
        self.assertEqual(self.odometry, [])


if __name__ == "__main__":
    rospy.init_node("faults")
    rostest.rosrun("genz_lio", "faults", Faults)
