#!/usr/bin/env bash
# Runs pytest and the rostests. With arguments, runs only pytest, and passes them on.
set -eo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."
scripts/setup.sh --dev
# shellcheck source=scripts/environment.sh
source scripts/environment.sh
genz_lio_private_master
[ $# -eq 0 ] || exec python -m pytest "$@"

python -m pytest
results=$(mktemp -d)
trap 'rm -rf "$results"' EXIT
for test in test/ros/*.test; do
  ROS_HOME=$results ROS_TEST_RESULTS_DIR=$results rostest "$test"
done
