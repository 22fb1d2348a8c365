"""What each departure from the paper is worth, by switching it off alone."""

from __future__ import annotations

from collections import defaultdict
from statistics import geometric_mean
from typing import Any

from genz_lio.batch.tables import markdown
from genz_lio.benchmark.errors import ate
from genz_lio.benchmark.suite import Suite
from genz_lio.config.files import PRESETS, read_settings
from genz_lio.simulation.replay import Tape

SCENES = "passage", "stairwell", "waterway-moving", "corridor", "office", "traffic", "lift", "dust", "aerial", "swing"
SECONDS, NONE = 26.0, "none"
# The paper's values that make sense only together. Each of the others in its preset is a departure by itself.
_TOGETHER = {
    "lidar.*_sigma": ("lidar.range_sigma", "lidar.bearing_sigma"),
    "imu.*_noise": ("imu.gyro_noise", "imu.accel_noise", "imu.gyro_walk", "imu.accel_walk"),
    "voxel.max_size": ("voxel.max_size", "voxel.max_points", "voxel.overshoot"),
    "map.root_size": ("map.root_size", "map.mature_points", "map.stored_points"),
    "search.radius_ratio": ("search.radius_ratio", "search.min_radius", "search.max_radius"),
    "update.beam_aware": ("update.beam_aware", "update.lambda_po"),
    "update.rematch": ("update.rematch", "update.converged"),
}


def departures() -> dict[str, dict[str, Any]]:
    """The settings that switch each one off."""
    groups: dict[str, dict[str, Any]] = defaultdict(dict)
    for key, value, _ in read_settings(PRESETS / "paper.yaml"):
        groups[next((name for name, keys in _TOGETHER.items() if key in keys), key)][key] = value
    return dict(groups)


def table(results: dict[str, dict[str, list[tuple[float, float]]]]) -> str:
    """From the ATE and the time per scan of each seed, by departure and scene. All figures are ratios to NONE."""

    def ratios(name: str, figure: int) -> dict[str, float]:
        return {
            scene: geometric_mean(off[figure] / on[figure] for off, on in zip(runs, results[NONE][scene]))
            for scene, runs in results[name].items()
        }

    rows: list[dict[str, Any]] = []
    for name in (name for name in results if name != NONE):
        errors, time = ratios(name, 0), geometric_mean(ratios(name, 1).values())
        (_, best), *_, (_, worst) = sorted([(ratio, scene) for scene, ratio in errors.items()] * 2)
        extremes = {"worst scene": f"{errors[worst]:.1f} {worst}", "best scene": f"{errors[best]:.2f} {best}"}
        rows.append({"switched off": f"`{name}`", "ATE": geometric_mean(errors.values()), **extremes, "time": time})
    return markdown(sorted(rows, key=lambda row: -row["ATE"]))


def run(suite: Suite) -> str:
    results: dict[str, dict[str, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
    for scene, seed in ((scene, seed) for scene in suite.scenes(SCENES) for seed in suite.seeds):
        recording = suite.recording(scene, seed, duration=SECONDS)
        tape = Tape.of(recording).stored()
        for name, settings in {NONE: {}, **departures()}.items():
            estimates, times, _ = zip(*tape.play(recording.config().updated(settings)))
            results[name][scene].append((ate(recording, list(estimates)), sum(times) / len(times)))
            suite.log(f"{scene} {seed} {name}: {results[name][scene][-1][0]:.4f} m")
    return table(results)
