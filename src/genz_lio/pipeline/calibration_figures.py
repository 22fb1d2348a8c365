"""The rig's calibration as users see it, in the units of the parameters that it stands for."""

from __future__ import annotations

from typing import Any, Mapping

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import Calibration
from genz_lio.geometry import angle_deg, quaternion_from_matrix


def calibration_figures(found: Calibration, config: Config) -> dict[str, Any]:
    """`config` is what the run began with."""
    rotation = found.imu_from_lidar[:3, :3]
    return {
        "online": config.calibration.online,
        "time_offset": config.lidar.time_offset + found.time_offset,
        "time_offset_sigma": found.time_offset_sigma,
        "rotation": quaternion_from_matrix(rotation).tolist(),
        "rotation_change_deg": float(angle_deg(rotation @ config.extrinsic.matrix[:3, :3].T)),
        "rotation_sigma_deg": np.degrees(found.rotation_sigma).tolist(),
        "translation": found.imu_from_lidar[:3, 3].tolist(),
        "translation_sigma": found.translation_sigma.tolist(),
        "beam_spread": found.beam_spread,
        "beam_angle_spread_deg": float(np.degrees(found.beam_angle_spread)),
    }


def described(figures: Mapping[str, Any]) -> dict[str, str]:
    def listed(key: str, digits: int) -> str:
        return ", ".join(f"{value:.{digits}f}" for value in figures[key])

    change = f"{figures['rotation_change_deg']:.2f}° from the given one"
    offset, sigma, spread = (1e3 * figures.get(key, 0) for key in ("time_offset", "time_offset_sigma", "beam_spread"))
    angles = figures.get("beam_angle_spread_deg", 0)  # only stored runs have beams that were corrected
    beams = f"they differ, and are corrected by {spread:.1f} mm and {angles:.3f}° rms"
    return {
        "Time offset": f"{offset:+.1f} ± {sigma:.1f} ms",
        "Rotation": f"quaternion [{listed('rotation', 5)}] ± ({listed('rotation_sigma_deg', 2)})°, {change}",
        "Translation": f"[{listed('translation', 3)}] ± ({listed('translation_sigma', 3)}) m",
        **({"Beams": beams} if spread or angles else {}),
    }
