#!/usr/bin/env bash
# Measures everything in docs/benchmarks.md, in many hours. Keep the machine otherwise idle.
# With no PART it runs them all, and rewrites docs/benchmark-results.md and the plot.
# Usage: scripts/benchmark.sh [DIR [PART ...]]     `genz-lio benchmark --help` lists the parts.
# GENZ_LIO_TEST_DATA names the folder with the real recordings; without it their scenes are skipped.
set -eo pipefail
scripts=$(dirname "$(readlink -f "$0")")
"$scripts/setup.sh"
# shellcheck source=scripts/environment.sh
source "$scripts/environment.sh"
out=$(realpath -m -- "${1:-$GENZ_LIO_ROOT/out/benchmark}")
parts=("${@:2}")
[ ${#parts[@]} -gt 0 ] || parts=(real trials failures loops back_end peers clean honesty wheels dense localisation speed endurance day realtime departures ablations)
options=(-o "$out" --peers "$out/peers-venv")
[ -z "${GENZ_LIO_TEST_DATA:-}" ] || options+=(--data "$GENZ_LIO_TEST_DATA")

for part in "${parts[@]}"; do
  if [[ "$part" =~ ^(real|trials|back_end|peers|speed)$ ]]; then
    # The authors' package also imports as genz_lio, so it needs an environment of its own.
    /usr/bin/python3 -m venv "$out/peers-venv"
    env -u PYTHONPATH "$out/peers-venv/bin/pip" install --quiet genz-lio==0.1.1 rko-lio==0.4.0 se3-lio==0.2.0 rosbags \
      kiss-icp==1.3.0 kiss-slam==0.0.2 evalio==0.6.1 pillow matplotlib
  fi
  if [ "$part" = speed ] && git -C "$GENZ_LIO_ROOT" cat-file -e 88fd6c4 2>/dev/null; then
    git -C "$GENZ_LIO_ROOT" archive --prefix=88fd6c4/ 88fd6c4 | tar -x -C "$out"
  fi
  genz_lio_private_master
  if [ "$part" = trials ]; then
    genz-lio benchmark trials "${options[@]}" --count 30 --compare={defaults,authors,rko-lio,se3-lio,kiss-icp,kiss-slam,dlio,lio-sam}
    mv "$out/trials.md" "$out/trials-peers.md"
    genz-lio benchmark trials "${options[@]}" --compare={defaults,paper}
  else
    genz-lio benchmark "$part" "${options[@]}"
  fi
done
genz-lio benchmark results "${options[@]}" > /dev/null
if [ $# -le 1 ]; then
  cp "$out/results.md" "$GENZ_LIO_ROOT/docs/benchmark-results.md"
  cp "$out/peers.png" "$GENZ_LIO_ROOT/docs/images/"
fi
echo "The tables are in $out"
