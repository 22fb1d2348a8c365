"""Plays a bag with `rosbag play` once the odometry node is ready for it."""

from __future__ import annotations

import os
import signal
import subprocess
import time
from pathlib import Path

import rospy

from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.recordings.bag import Bag
from genz_lio.ros.arguments import bag_arguments

CONNECTING, DRAINING = 1.5, 1.0  # s for the subscribers to connect, and for the last messages to arrive
ENDING = 20.0  # s for roslaunch to stop this process


def play() -> None:
    node = rospy.resolve_name(rospy.get_param("~node", "genz_lio"))
    rospy.wait_for_service(f"{node}/reset")  # the last thing that the node offers
    with Bag(bag_arguments(rospy.get_param(f"{node}/bag")), EventLog()) as bag:
        files = [file for file in bag.files if file.counts]
    for file in files:
        if not file.indexed or not file.path.name.endswith(".bag"):
            raise InputError(f"rosbag cannot play {file.path}. Use `genz-lio run`, or `rosbag reindex` on a copy.")
    options = (
        "--clock",
        "--quiet",
        f"--delay={CONNECTING}",
        "--queue=1000",
        f"--rate={float(rospy.get_param('~rate', 1.0))}",
    )
    status = subprocess.call(
        ["rosbag", "play", *options, *(str(file.path.resolve()) for file in files)], stdin=subprocess.DEVNULL
    )
    if status and not rospy.is_shutdown():
        raise InputError(
            f"rosbag play ended with status {status}; its message is above. `genz-lio run` may read the bag."
        )
    time.sleep(DRAINING)
    rospy.loginfo("The bag has ended.")
    if rospy.get_param("~exit_at_end", False) and not rospy.is_shutdown():
        _end_the_launch()


def _end_the_launch() -> None:
    """As Ctrl-C would. If this process simply ended, roslaunch would report in red that it has died."""
    parent, deadline = os.getppid(), time.monotonic() + ENDING
    if b"roslaunch" in Path(f"/proc/{parent}/cmdline").read_bytes():
        os.kill(parent, signal.SIGINT)
        while not rospy.is_shutdown() and time.monotonic() < deadline:
            time.sleep(0.05)
