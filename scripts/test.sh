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

status=0
python -m pytest --numprocesses 2 --dist worksteal -m "not ros" || status=$?
results=$(mktemp -d)
trap 'rm -rf "$results"' EXIT
python -m pytest -m ros > "$results/launch.log" 2>&1 &  # these mostly wait, each under a master of its own
for test in test/ros/*.test; do
  ROS_HOME=$results ROS_TEST_RESULTS_DIR=$results rostest "$test" || status=$?
done
wait $! || status=$?
cat "$results/launch.log"
exit $status
