"""What each departure from the paper is worth, by switching it off alone."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from genz_lio.batch.tables import markdown
from genz_lio.benchmark.contenders import DEFAULTS, contender
from genz_lio.benchmark.heats import Case, run_heats
from genz_lio.benchmark.rates import changes, rates
from genz_lio.benchmark.suite import REAL, Suite
from genz_lio.benchmark.trials import CHANGES, cases
from genz_lio.config.files import PRESETS, read_settings

SHOWN = "geometric mean", "failed", "wrong but `tracking`", "sound but not `tracking`"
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


def run(suite: Suite) -> str:
    """On the random trials, and on the real recordings unless scenes were named."""
    (base, *_), groups = suite.compared or (DEFAULTS,), departures()
    texts = [" ".join((base, *(f"{key}={value}" for key, value in group.items()))) for group in groups.values()]
    contenders = [contender(text, suite.folder) for text in (base, *texts)]
    drives = [] if suite.only else [Case(scene) for scene in suite.scenes(list(REAL))]
    heats = run_heats(suite, drives + cases(suite, 30), contenders)
    real, heats = heats[: len(drives)], heats[len(drives) :]
    rows: list[dict[str, Any]] = []
    for k, name in enumerate(("nothing", *(f"`{name}`" for name in groups))):
        figures = changes(heats, k) if k else rates(heats, k)
        time = np.nanmedian([heat.outcomes[k].cpu_s / heat.outcomes[0].cpu_s for heat in heats])
        errors = {str(heat.case): heat.outcomes[k].ate for heat in real}
        rows.append({"switched off": name, **errors, **{key: figures[key] for key in SHOWN}, "time": float(time)})
    return (
        f"The ATE in metres on each real recording, then {len(heats)} simulated ones from {heats[0].case}. "
        f"Below the first row, those are {CHANGES}.\n\n{markdown(rows)}"
    )
