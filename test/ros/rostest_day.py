#!/usr/bin/env python3
"""A flawed robot's day: a crash, a LiDAR that stops, a saved map, and a second boot that localises in it."""

import os
import signal
import subprocess
import tempfile
import time
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xmlrpc.client import ServerProxy

import numpy as np
import ros_numpy
import rosgraph
import rospy
import rostest
import tf2_ros
import yaml
from harness import Collector, Diagnostics, Player, points_of, poses, stamps, wait_until
from nav_msgs.msg import OccupancyGrid, Odometry
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from genz_lio.geometry import apply, flattened, inverse
from genz_lio.simulation.bag import Entry, entries
from genz_lio.simulation.devices import VLP16, Rig
from genz_lio.simulation.messages import tf_message
from genz_lio.simulation.motion import ROVER, follow
from genz_lio.simulation.recording import EPOCH, Recording
from genz_lio.simulation.scene import Scene
from genz_lio.simulation.shapes import box
from places import at
from support import hall

LOW_BOXES = [((x, y, 0), (x + 0.6, y + 0.6, 0.15)) for x, y in ((3.5, -1.6), (8, 4), (11, 0.6), (15, 0.4))]
LEAST_HEIGHT, OBSTACLE_RANGE = 0.08, 4.0  # the costmap's, as in docs/own-robot.md
rng = np.random.default_rng(5)
ROUTE = follow([(x, y, 0.6) for x, y in ((0, 0), (3, 0), (6, 2.5), (16, 2.5))], 0.8, ROVER, rng)
SURFACES = hall(rng) + [box(*corners) for corners in LOW_BOXES]
ROBOT = Recording(Scene(SURFACES, ROUTE, Rig(VLP16), carried=False, height=0.6), 5, 19, ["usual"])


def true_base(times):
    return ROBOT.world_from_imu(np.asarray(times)) @ ROBOT.imu_from_base


def hardware():
    """The driver's own odometry begins elsewhere, and drifts."""
    for entry in entries(ROBOT):
        if entry.topic == "/wheels":
            pose = at(7, -2, 0, 0.3 * (entry.time - EPOCH)) @ flattened(true_base([entry.time])[0])
            yield Entry(entry.time, "/base/tf", tf_message(entry.time, "odom", "base_link", pose))
        yield entry._replace(topic=entry.topic.replace("/wheels", "/base/odom"))


def pid_of(node):
    return ServerProxy(rosgraph.Master("/day").lookupNode(node)).getPid("/day")[2]


class Day(unittest.TestCase):
    def boot(self, *arguments):
        place = {"cwd": self.folder, "env": {**os.environ, "PWD": str(self.folder), "PYTHONUNBUFFERED": "1"}}
        with (self.folder / "log").open("w") as log:
            command = ["roslaunch", str(Path(__file__).with_name("my_robot.launch")), *arguments]
            self.launch = subprocess.Popen(command, stdout=log, stderr=log, **place)
        self.addCleanup(self.launch.wait)
        self.addCleanup(self.launch.terminate)
        self.entries, self.buffer = list(self.day), tf2_ros.Buffer(rospy.Duration(60))
        self.await_start(1)
        self.player.tick(EPOCH)
        self.listener = tf2_ros.TransformListener(self.buffer, tcp_nodelay=True)
        self.odometry = Collector("/genz_lio/odom", Odometry)
        self.full, self.body = (Collector(f"/genz_lio/cloud_full{end}", PointCloud2) for end in ("", "_body"))
        self.player.connect()

    def await_start(self, count):
        wait_until(lambda: self.log().count("is ready") == count, "the node")
        for topic in ("/base/tf", "/base/odom"):
            wait_until(self.player.publishers[topic].get_num_connections, "the driver")
        time.sleep(1)

    def log(self):
        return (self.folder / "log").read_text()

    def due(self, until):
        due = [entry for entry in self.entries if entry.time < EPOCH + until]
        del self.entries[: len(due)]
        return due

    def drive(self, until):
        self.player.play(self.due(until), self.odometry)
        wait_until(lambda: self.odometry and stamps(self.odometry[-1:])[0] > EPOCH + until - 0.15, "the poses", 20)

    def looked_up(self, frame, time, child="base_link"):
        query = frame, child, rospy.Time.from_sec(time)
        wait_until(lambda: self.buffer.can_transform_core(*query)[0], f"{frame} at {time - EPOCH:.2f} s", 5)
        return ros_numpy.numpify(self.buffer.lookup_transform_core(*query).transform)

    def assert_costmap(self, frame, since=0.0):
        """The floor is never an obstacle, and the tops of the low boxes always are."""
        bodies, tops = {message.header.stamp: message for message in list(self.body)}, 0
        for message in list(self.full)[:-3]:
            if (stamp := message.header.stamp.to_sec()) < since or message.header.stamp not in bodies:
                continue
            body = points_of(bodies[message.header.stamp])
            near = np.linalg.norm(body, axis=1) < OBSTACLE_RANGE
            true = apply(true_base([stamp])[0], body[near])
            seen = apply(self.looked_up(frame, stamp, "odom_lio"), points_of(message)[near])
            floor = true[:, 2] < 0.03
            on_boxes = [(true > low).all(1) & (true[:, :2] < high[:2]).all(1) for low, high in LOW_BOXES]
            top = np.any(on_boxes, axis=0) & (np.abs(true[:, 2] - 0.15) < 0.03)
            self.assertLess(seen[floor, 2].max(initial=0), LEAST_HEIGHT)
            self.assertTrue((seen[top, 2] > LEAST_HEIGHT).all())
            tops += top.sum()
        self.assertGreater(tops, 100)

    def shut_down(self):
        self.launch.send_signal(signal.SIGINT)
        self.launch.wait()
        for collector in (self.odometry, self.full, self.body):
            collector.close()
        self.listener.unregister()
        self.assertNotIn("Traceback", self.log())

    def crash(self):
        driver, before = pid_of("/base_driver"), stamps(self.odometry)[-1]
        link = self.looked_up("odom_lio", before, "odom")
        os.kill(pid_of("/genz_lio"), signal.SIGKILL)
        self.player.play(self.due(6.0))
        self.await_start(2)
        self.drive(9.0)
        after = next(stamp for stamp in stamps(self.odometry) if stamp > EPOCH + 6)
        np.testing.assert_allclose(self.looked_up("odom_lio", after, "odom"), link, atol=0.03)
        self.assertEqual(pid_of("/base_driver"), driver)
        self.assertIn("goes on from its last pose, by the base driver's odometry", self.log())

    def lidar_stops(self):
        diagnostics = Diagnostics()
        for tenth in range(121, 151):
            self.player.play([entry for entry in self.due(tenth / 10) if entry.topic != "/points"])
            self.player.tick(EPOCH + tenth / 10)
            time.sleep(0.1)
        self.assertIn("degraded: no scans come", diagnostics.statuses()[-1].message)
        self.assertGreater(np.count_nonzero(stamps(self.odometry) > EPOCH + 13), 12)
        self.drive(18.5)
        self.assertFalse([s for s in diagnostics.statuses() if s.level == s.OK and "egraded" in s.message])

    def save(self):
        with ThreadPoolExecutor() as pool:
            answers = list(pool.map(lambda _: rospy.ServiceProxy("/genz_lio/save_map", Trigger)(), range(2)))
        self.assertEqual({Path(answer.message).name for answer in answers}, {"map.pcd", "map.2.pcd"})
        grid = rospy.wait_for_message("/genz_lio/grid", OccupancyGrid, 20)
        cells, corner = np.reshape(grid.data, (grid.info.height, -1)), grid.info.origin.position
        route = poses([message for message in self.odometry if stamps([message])[0] > EPOCH + 6])[:, :2, 3]
        x, y = ((route - (corner.x, corner.y)) / grid.info.resolution).astype(int).T
        self.assertFalse(cells[y, x].any())
        self.assertGreater(np.count_nonzero(cells == 100), 1000)
        self.assertEqual(yaml.safe_load((self.folder / "out/map.yaml").read_text())["image"], "map.pgm")

    def test_a_day(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder, self.player, self.day = Path(scratch.name), Player(), list(hardware())
        for topic, kind in (("/base/tf", TFMessage), ("/base/odom", Odometry)):
            self.player.publishers[topic] = rospy.Publisher(topic, kind, queue_size=10000, tcp_nodelay=True)
        self.boot()
        self.drive(4.5)
        self.crash()
        self.drive(12.0)
        self.lidar_stops()
        truth = inverse(true_base([EPOCH])[0]) @ true_base(stamps(self.odometry))
        np.testing.assert_allclose(poses(self.odometry)[:, :2, 3], truth[:, :2, 3], atol=0.3)
        np.testing.assert_allclose(poses(self.odometry)[:, 2] - (0, 0, 1, 0), 0, atol=1e-9)
        self.assertTrue((np.diff(stamps(self.odometry)) > 0).all())
        self.assert_costmap("odom_lio")
        self.save()
        self.shut_down()
        self.assertTrue((self.folder / "out/map.3.pgm").exists(), self.log())

        self.boot("map:=out/map.pcd")
        wait_until(lambda: "is loaded" in self.log(), "the map")
        self.drive(2.0)
        wait_until(lambda: "Localised" in self.log(), "the place", 60)
        self.drive(7.0)
        found = self.looked_up("map", EPOCH + 6.5)
        np.testing.assert_allclose(found, inverse(true_base([EPOCH])[0]) @ true_base([EPOCH + 6.5])[0], atol=0.25)
        self.assert_costmap("map", since=EPOCH + 3)
        self.shut_down()
        self.assertEqual(len(list(self.folder.glob("out/boot-*/trajectory.tum"))), 3)


if __name__ == "__main__":
    rospy.init_node("day")
    rostest.rosrun("genz_lio", "day", Day)
