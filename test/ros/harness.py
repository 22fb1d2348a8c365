"""Plays simulated entries to a running node, and collects what it publishes."""

import sys
import time
from pathlib import Path

import numpy as np
import ros_numpy
import rospy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, PointCloud2
from tf2_msgs.msg import TFMessage

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from genz_lio.sensors.cloud import from_message
from genz_lio.simulation.messages import STORE

KINDS = {kind._type: kind for kind in (Imu, Odometry, PointCloud2, TFMessage)}  # noqa: SLF001
PATIENCE = 120.0  # s; the first start compiles


def native(message):
    """A simulated message as rospy's."""
    data = STORE.serialize_ros1(message, message.__msgtype__)
    return KINDS[message.__msgtype__.replace("/msg", "")]().deserialize(bytes(data))


def wait_until(condition, what, patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.005)


def points_of(message):
    records = from_message(message).records[0]
    return np.column_stack([records[axis] for axis in "xyz"])


def send_initial_pose(frame, pose):
    message = PoseWithCovarianceStamped()
    message.header.frame_id, message.pose.pose = frame, ros_numpy.msgify(type(message.pose.pose), pose)
    publisher = rospy.Publisher("/initialpose", PoseWithCovarianceStamped, queue_size=1)
    wait_until(publisher.get_num_connections, "the node")
    time.sleep(0.3)
    publisher.publish(message)
    return publisher


class Collector(list):
    def __init__(self, topic, kind):
        self.subscriber = rospy.Subscriber(topic, kind, self.append, tcp_nodelay=True)
        wait_until(self.subscriber.get_num_connections, f"a publisher of {topic}")

    def close(self):
        self.subscriber.unregister()


def stamps(messages):
    return np.array([message.header.stamp.to_sec() for message in messages])


def poses(messages):
    return np.array([ros_numpy.numpify(message.pose.pose) for message in messages])


class Diagnostics(Collector):
    def __init__(self, name="genz_lio", part="odometry"):
        super().__init__("/diagnostics", DiagnosticArray)
        self._name = f"{name}: {part}"

    def statuses(self):
        return [status for message in list(self) for status in message.status if status.name == self._name]

    def fresh(self):
        """The values of a status made after this call."""
        seen = len(self.statuses())
        wait_until(lambda: len(self.statuses()) > seen + 1, "diagnostics")
        return {pair.key: pair.value for pair in self.statuses()[-1].values}

    def count(self, kind):
        return int(self.fresh().get(f"fault/{kind}", 0))


class Player:
    """Publishes /clock too. Call `connect` once the node is up."""

    def __init__(self):
        self.clock = rospy.Publisher("/clock", Clock, queue_size=10)
        self.publishers = {"/tf_static": rospy.Publisher("/tf_static", TFMessage, queue_size=1, latch=True)}

    def connect(self):
        for topic, kind in (("/points", PointCloud2), ("/imu", Imu)):
            if topic in self.publishers:
                self.publishers[topic].unregister()
                time.sleep(0.5)
            self.publishers[topic] = rospy.Publisher(topic, kind, queue_size=10000, tcp_nodelay=True)
            wait_until(self.publishers[topic].get_num_connections, f"a subscriber of {topic}")
        time.sleep(0.3)

    def tick(self, now):
        """A time before the last one makes TF listeners clear their buffers."""
        self.clock.publish(Clock(rospy.Time.from_sec(now)))

    def play(self, entries, answers=None):
        """At up to four times real time. It lets `answers` catch up, so that a busy machine drops no scan."""
        for entry in entries:
            self.publishers[entry.topic].publish(native(entry.message))
            if entry.topic == "/points":
                self.tick(entry.time)
                if answers is not None:
                    self._pace(answers, entry.time)

    @staticmethod
    def _pace(answers, now):
        deadline = time.monotonic() + 0.2
        time.sleep(0.025)
        while time.monotonic() < deadline and not (answers and abs(now - answers[-1].header.stamp.to_sec()) < 0.25):
            time.sleep(0.002)
