#!/usr/bin/env python3
"""robot.launch with a map that holds the hall twice, so that only /initialpose can choose."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np
import ros_numpy
import rospy
import rostest
import tf2_ros
from geometry_msgs.msg import PoseWithCovarianceStamped
from harness import Collector, Diagnostics, Player, points_of, poses, send_initial_pose, stamps, wait_until
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import Trigger

from genz_lio.benchmark.second_walk import survey
from genz_lio.geometry import inverse
from genz_lio.places.map_file import read_points
from genz_lio.recordings.map_files import write_map
from genz_lio.recordings.trajectory import read_trajectory
from genz_lio.simulation.recording import EPOCH
from places import at
from support import DRIVE, WALK

MAP_FROM_TRUE = at(100, -50, 2, 60)


def true_poses(times):
    return MAP_FROM_TRUE @ DRIVE.recording.world_from_imu(times)


class Localisation(unittest.TestCase):
    def drive(self, until):
        due = [entry for entry in self.entries if entry.time < EPOCH + until]
        del self.entries[: len(due)]
        self.player.play(due, self.odometry)
        wait_until(lambda: self.odometry and stamps(self.odometry[-1:])[0] > EPOCH + until - 0.1, "the poses", 20)

    def await_state(self, state):
        wait_until(lambda: [status.message for status in self.diagnostics.statuses()[-1:]] == [state], state)

    def launch(self, folder):
        hall = np.pad(survey(WALK.recording), ((0, 0), (0, 1)))
        write_map(folder / "halls.ply", [hall, hall + np.array([0, 40, 0, 0])], 2 * len(hall), MAP_FROM_TRUE)
        arguments = "map:=halls.ply", "map_resolution:=0.03", "output:=out"
        place = {"cwd": folder, "env": {**os.environ, "PWD": str(folder)}}
        launch = subprocess.Popen(["roslaunch", "genz_lio", "robot.launch", *arguments], **place)
        self.addCleanup(launch.wait)
        self.addCleanup(launch.terminate)
        return launch

    def test_a_hint_places_it_and_the_odometry_does_not_jump(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        folder, self.entries, buffer = Path(scratch.name), DRIVE.entries(), tf2_ros.Buffer(rospy.Duration(60))
        launch, self.player, self.listener = self.launch(folder), Player(), tf2_ros.TransformListener(buffer)
        self.diagnostics, self.odometry = Diagnostics(part="localisation"), Collector("/genz_lio/odom", Odometry)
        localised = Collector("/genz_lio/localised", PoseWithCovarianceStamped)
        shown = Collector("/genz_lio/saved_map", PointCloud2)
        self.player.connect()
        self.drive(3.0)
        self.await_state("ambiguous")
        self.assertEqual(localised, [])
        self.assertEqual(shown[0].header.frame_id, "map")
        np.testing.assert_allclose(points_of(shown[0]).mean(axis=0), read_points(folder / "halls.ply").mean(0), atol=2)

        hint = true_poses(np.array([EPOCH + 3]))[0] @ at(2.1, 2.1, 0, -30)
        hint[2, 3] = 0
        self.hinting = send_initial_pose("map", hint)
        self.diagnostics.fresh()
        self.drive(4.0)
        self.await_state("localised")
        self.drive(7.0)
        localised, odometry = list(localised), list(self.odometry)  # the last scan's messages may still be coming
        np.testing.assert_allclose(poses(localised), true_poses(stamps(localised)), atol=0.03)
        self.assertTrue(0 < localised[-1].pose.covariance[0] < 0.05**2)
        found = buffer.lookup_transform_core("map", "imu", localised[-3].header.stamp).transform
        np.testing.assert_allclose(ros_numpy.numpify(found), poses(localised)[-3], atol=0.03)
        self.assertIn("odom: \n  parent: 'map'", buffer.all_frames_as_yaml())
        truth = true_poses(stamps(odometry))
        np.testing.assert_allclose(poses(odometry), inverse(truth[0]) @ truth, atol=0.05)

        self.assertTrue(rospy.ServiceProxy("/genz_lio/save_map", Trigger)().success)
        self.assertGreater(len(read_points(folder / "out/map.pcd")), 200_000)
        launch.terminate()
        launch.wait()
        self.assertGreaterEqual(len(read_trajectory(folder / "out/localised.tum").times), len(localised))


if __name__ == "__main__":
    rospy.init_node("localisation")
    rostest.rosrun("genz_lio", "localisation", Localisation)
