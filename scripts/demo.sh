#!/usr/bin/env bash
# Runs a simulated walk, or your bag, through the node under roslaunch. Opens RViz where there is a display.
# Usage: scripts/demo.sh [BAG] [name:=value ...]      for example: scripts/demo.sh exp04.bag preset:=hilti-2022
set -eo pipefail
scripts=$(dirname "$(readlink -f "$0")")
bag=
if [ $# -gt 0 ] && [[ $1 != *:=* ]]; then
  bag=$1
  shift
  [ -e "$bag" ] || { echo "error: $bag does not exist. Usage: scripts/demo.sh [BAG] [name:=value ...]" >&2; exit 2; }
fi
rviz=false setup=()
[ -z "${DISPLAY:-}" ] || rviz=true setup=(--rviz)
"$scripts/setup.sh" "${setup[@]}"
# shellcheck source=scripts/environment.sh
source "$scripts/environment.sh"

mkdir -p "$GENZ_LIO_ROOT/out"
out=$(mktemp -d "$GENZ_LIO_ROOT/out/demo-$(date +%Y%m%d-%H%M%S)-XXX")
if [ -z "$bag" ]; then
  bag=$out/walk.bag
  genz-lio simulate passage -o "$bag"
fi
bag=$(realpath -- "$bag")

genz_lio_private_master
trap true INT  # Ctrl-C ends roslaunch; the poses so far are still reported
roslaunch -p "$GENZ_LIO_PORT" genz_lio odometry.launch bag:="$bag" output:="$out" rviz:=$rviz exit_at_end:=true "$@" || true
trap - INT
[ -f "$out/summary.json" ] || { echo "error: the node gave no pose; its messages above say why." >&2; exit 1; }

echo
truth=()
if [ -f "${bag%.*}.tum" ]; then
  truth=(--truth "${bag%.*}.tum")
  genz-lio eval "$out" "${truth[1]}" || truth=()
fi
genz-lio report "$out" "${truth[@]}"
echo "Trajectory: $out/trajectory.tum"
