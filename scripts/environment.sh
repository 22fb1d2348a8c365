# Source this to use the checkout without a catkin workspace: it puts genz-lio on the PATH and the package on ROS's.
# shellcheck shell=bash
GENZ_LIO_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
if [ -z "${ROS_DISTRO:-}" ] && [ -f /opt/ros/noetic/setup.bash ]; then
  # shellcheck disable=SC1091
  source /opt/ros/noetic/setup.bash --
fi
export PATH=$GENZ_LIO_ROOT/.venv/bin:$PATH
export ROS_PACKAGE_PATH=$GENZ_LIO_ROOT${ROS_PACKAGE_PATH:+:$ROS_PACKAGE_PATH}
[ -d /opt/ros/noetic ] || ROS_PACKAGE_PATH=$ROS_PACKAGE_PATH:/usr/share

# Points ROS at a free port on loopback, where roslaunch or rostest then starts a master of its own.
genz_lio_private_master() {
  GENZ_LIO_PORT=$(python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])')
  export ROS_MASTER_URI=http://127.0.0.1:$GENZ_LIO_PORT ROS_IP=127.0.0.1 ROS_HOSTNAME=127.0.0.1
  unset ROS_NAMESPACE
}
