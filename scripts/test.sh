#!/usr/bin/env bash
# Runs pytest and the rostests. --quick runs the fast tests; other arguments go to pytest, which then runs alone.
set -eo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."
scripts/setup.sh --dev
# shellcheck source=scripts/environment.sh
source scripts/environment.sh
genz_lio_private_master
[ "${1:-}" != --quick ] || set -- -m "not slow and not ros and not packaging" "${@:2}"
[ $# -eq 0 ] || exec python -m pytest "$@"

ros_tests() {
  local status=0
  for test in test/ros/*.test; do
    ROS_HOME=$results ROS_TEST_RESULTS_DIR=$results rostest "$test" || status=$?
  done
  python -m pytest -p no:cacheprovider -m ros || status=$?
  return $status
}

results=$(mktemp -d)
trap 'rm -rf "$results"' EXIT
# The kernels are compiled once, rather than by each process at the same time.
python -c 'from genz_lio import loading, process; process.prepare(); process.run_and_exit(loading.load_estimator)'
# The ROS tests mostly wait, but must keep up with the clock. The others take the time that they leave.
ros_tests > "$results/ros.log" 2>&1 &
status=0
nice -n 6 python -m pytest --numprocesses 2 --dist worksteal -m "not ros" || status=$?
wait $! || status=$?
cat "$results/ros.log"
exit $status
