"""Starts a launch file under a master of its own on loopback."""

import os
import shutil
import socket
import subprocess
from contextlib import contextmanager

import pytest

from support import ROOT

needs_ros = [pytest.mark.ros, pytest.mark.skipif(not shutil.which("roslaunch"), reason="ROS 1 is not installed")]


def ros_environment(home, **others):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    own = {"ROS_MASTER_URI": f"http://127.0.0.1:{port}", "ROS_IP": "127.0.0.1", "ROS_HOSTNAME": "127.0.0.1"}
    packages = f"{ROOT}:{os.environ.get('ROS_PACKAGE_PATH', '/usr/share')}"
    own["PYTHONUNBUFFERED"] = "1"  # the tests wait for lines in the log
    return {**os.environ, **own, "ROS_HOME": str(home), "ROS_PACKAGE_PATH": packages, **others}, str(port)


@contextmanager
def launched(folder, file, *arguments):
    """Gives the process and its environment. Its output is in launch.log."""
    environment, port = ros_environment(folder / "ros")
    with (folder / "launch.log").open("w") as log:
        command = ["roslaunch", "-p", port, "genz_lio", file, *arguments]
        process = subprocess.Popen(command, env=environment, cwd=folder, stdout=log, stderr=log)
    try:
        yield process, environment
    finally:
        process.terminate()
        process.wait(60)
