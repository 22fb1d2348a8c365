"""What is taken from a FAST-LIO2 YAML file: the facts about the rig, what to put out, and none of the tuning."""

from __future__ import annotations

from typing import Iterable

KEYS = {
    "common.lid_topic": "topics.points",
    "common.imu_topic": "topics.imu",
    # FAST-LIO2 subtracts this from the IMU's stamps, which pairs the data as adding it to the LiDAR's does.
    "common.time_offset_lidar_to_imu": "lidar.time_offset",
    "preprocess.blind": "lidar.min_range",
    "mapping.extrinsic_T": "extrinsic.translation",
    "mapping.extrinsic_R": "extrinsic.rotation",
    "mapping.extrinsic_est_en": "calibration.extrinsic",
    "publish.dense_publish_en": "node.dense",
    "pcd_save.pcd_save_en": "node.save_at_exit",
}


def recognises(keys: Iterable[str]) -> bool:
    return any(key in KEYS for key in keys)


def account(keys: list[str]) -> str:
    taken, ignored = [key for key in keys if key in KEYS], [key for key in keys if key not in KEYS]
    return f"Taken: {', '.join(taken)}. Ignored: {', '.join(ignored) or 'nothing'}."
