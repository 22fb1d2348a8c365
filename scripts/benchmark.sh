#!/usr/bin/env bash
# Measures everything in docs/benchmarks.md, in some hours on two cores. Keep the machine otherwise idle.
# With no PART it runs those that the manual publishes, and rewrites docs/benchmark-results.md and the plot.
# Usage: scripts/benchmark.sh [DIR [PART ...]]     `genz-lio benchmark --help` lists the parts.
# GENZ_LIO_TEST_DATA names the folder with the real recordings; without it their scenes are skipped.
set -eo pipefail
scripts=$(dirname "$(readlink -f "$0")")
"$scripts/setup.sh"
# shellcheck source=scripts/environment.sh
source "$scripts/environment.sh"
out=$(realpath -m -- "${1:-$GENZ_LIO_ROOT/out/benchmark}")
options=(-o "$out" --peers "$out/peers-venv")
[ -z "${GENZ_LIO_TEST_DATA:-}" ] || options+=(--data "$GENZ_LIO_TEST_DATA")

parts=" ${*:2} "

if [[ $# -le 1 || "$parts" =~ \ (real|trials|back_end|peers|speed)\  ]]; then
  # The authors' package also imports as genz_lio, so it needs an environment of its own.
  /usr/bin/python3 -m venv "$out/peers-venv"
  env -u PYTHONPATH "$out/peers-venv/bin/pip" install --quiet genz-lio==0.1.1 rko-lio==0.4.0 se3-lio==0.2.0 rosbags \
    kiss-icp==1.3.0 kiss-slam==0.0.2 evalio==0.6.1 pillow matplotlib
fi
mkdir -p "$out"
releases=()
for release in 88fd6c4 b67fc80; do
  git -C "$GENZ_LIO_ROOT" cat-file -e "$release" 2>/dev/null || continue
  git -C "$GENZ_LIO_ROOT" archive --prefix="$release/" "$release" | tar -x -C "$out"
  releases=(--compare "$release")
done

measure() {
  for part in "$@"; do
    genz_lio_private_master
    case $part in
      trials)
        genz-lio benchmark trials "${options[@]}" --count 10 --compare={defaults,paper,authors,rko-lio,se3-lio,kiss-icp,dlio,lio-sam}
        mv "$out/trials.md" "$out/trials-peers.md"
        genz-lio benchmark trials "${options[@]}" --count 100 "${releases[@]}" --compare defaults ;;
      real | failures | loops | departures) genz-lio benchmark "$part" "${options[@]}" ;;
      *) genz-lio benchmark "$part" "${options[@]}" --seed 101 ;;
    esac
  done
}

if [ $# -gt 1 ]; then
  measure "${@:2}"
else
  measure speed realtime real trials failures departures loops
  # These use one core each.
  measure back_end wheels dense endurance &
  measure localisation ablations day
  wait $!
fi
genz-lio benchmark results "${options[@]}" > /dev/null
if [ $# -le 1 ]; then
  cp "$out/results.md" "$GENZ_LIO_ROOT/docs/benchmark-results.md"
  cp "$out/peers.png" "$GENZ_LIO_ROOT/docs/images/"
fi
echo "The tables are in $out"
