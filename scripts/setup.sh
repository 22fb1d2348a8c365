#!/usr/bin/env bash
# Installs what is missing on Debian 12 or ROS Noetic: system packages with apt, and the rest into .venv.
# Usage: scripts/setup.sh [--dev] [--rviz]
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."

packages=(python3-venv libgl1 libegl1 libusb-1.0-0 libgomp1)
ros=(rospy roslaunch rostest rosbag rosmaster rostopic rosservice rosparam message-filters tf2-ros
     nav-msgs sensor-msgs geometry-msgs std-srvs diagnostic-msgs)
if [ -d /opt/ros/noetic ]; then
  packages+=("${ros[@]/#/ros-noetic-}" ros-noetic-rosbash ros-noetic-catkin)
  rviz="ros-noetic-rviz"
elif grep -qs '^ID=debian' /etc/os-release; then
  packages+=("${ros[@]/#/python3-}" librostest-dev rosbash rospack-tools catkin)
  rviz=rviz
else
  echo "error: this is neither Debian nor a machine with ROS Noetic in /opt/ros/noetic." >&2
  echo "For the offline commands alone: python3 -m venv .venv && .venv/bin/pip install 'pip>=23,<25.1' && .venv/bin/pip install ." >&2
  exit 2
fi
extras=
[ -f .venv/dev ] && extras='[dev]'
for option in "$@"; do
  case $option in
    --dev) extras='[dev]'; packages+=(cmake make g++ git) ;;
    --rviz) packages+=("$rviz") ;;
    *) echo "error: unknown option $option. Usage: scripts/setup.sh [--dev] [--rviz]" >&2; exit 2 ;;
  esac
done

missing=()
for package in "${packages[@]}"; do
  [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
done
if [ ${#missing[@]} -gt 0 ]; then
  echo "Installing with apt: ${missing[*]}"
  root=(env DEBIAN_FRONTEND=noninteractive)
  [ "$(id -u)" = 0 ] || root=(sudo "${root[@]}")
  "${root[@]}" apt-get update -qq
  "${root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}"
fi

constraints=constraints/python$(/usr/bin/python3 -c 'import sys; print("%d.%d" % sys.version_info[:2])').txt
if [ ! -f "$constraints" ]; then
  echo "warning: there is no $constraints, so the newest packages are installed, which are untested." >&2
  constraints=/dev/null
fi
state="$PWD $extras $(cat setup.py "$constraints" | cksum)"
if [ "$(cat .venv/installed 2>/dev/null)" != "$state" ]; then
  echo "Installing the Python packages into $PWD/.venv"
  /usr/bin/python3 -m venv --system-site-packages .venv  # ROS's packages belong to the system's interpreter
  touch .venv/CATKIN_IGNORE
  pip=(env -u PYTHONPATH .venv/bin/python -m pip install --quiet --constraint "$constraints")
  "${pip[@]}" --upgrade pip
  "${pip[@]}" --use-pep517 --editable ".$extras"
  "${pip[@]}" --no-deps rosnumpy  # its requirement `genpy` names a PyPI package that would hide ROS's own
  .venv/bin/python -m compileall -q src/genz_lio
  [ -z "$extras" ] || touch .venv/dev
  echo "$state" > .venv/installed
fi
