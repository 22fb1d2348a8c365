#!/usr/bin/env bash
# Tests on Noetic's Python where there is no Noetic: the README's pip install, from Ubuntu 20.04's pip and beside its
# scikit-learn; the quick tests and those of ROS 2 bags; and the accuracy and contract rostests with the node on 3.8.
set -eo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."
python=
for candidate in python3.8 "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.8*/bin/python; do
  if "$candidate" -c '' 2>/dev/null; then python=$candidate; fi
done
[ -n "$python" ] || { echo "No Python 3.8 is installed, so its run is skipped."; exit; }

"$python" -m venv --clear .venv38
touch .venv38/CATKIN_IGNORE
pip=(env -u PYTHONPATH .venv38/bin/python -m pip install --quiet)
"${pip[@]}" pip==20.0.2
"${pip[@]}" "pip>=23,<25.1"
"${pip[@]}" --use-pep517 --constraint constraints/python3.8.txt --editable . pytest
"${pip[@]}" --no-deps rosnumpy scikit-learn==0.22.2.post1
.venv38/bin/python -c 'from genz_lio import Odometry'
.venv38/bin/python -m pytest -p no:cacheprovider -m "not slow and not ros and not packaging"
.venv38/bin/python -m pytest -p no:cacheprovider test/recordings/test_bags.py -k ros2_bag

# Debian's ROS is pure Python but for tf2_py, whose binary uses only what Python 3.8 has too.
system=/usr/lib/python3/dist-packages own=.venv38/lib/python3.8/site-packages
if [ ! -d /opt/ros/noetic ]; then
  echo $system > $own/debian_ros.pth
  mkdir $own/tf2_py
  ln -s $system/tf2_py/__init__.py $own/tf2_py/
  ln -s $system/tf2_py/_tf2.*.so $own/tf2_py/_tf2.so
fi
# shellcheck source=scripts/environment.sh
source scripts/environment.sh
genz_lio_private_master
results=$(mktemp -d)
trap 'rm -rf "$results"' EXIT
for test in accuracy contract; do
  GENZ_LIO_PYTHON=$PWD/.venv38/bin/python ROS_HOME=$results ROS_TEST_RESULTS_DIR=$results rostest "test/ros/$test.test"
done
