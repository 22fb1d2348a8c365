"""Raw Velodyne packets, through `velodyne-decoder`."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from genz_lio.config.schema import Lidar
from genz_lio.errors import InputError
from genz_lio.text import read_text

PACKET = np.dtype([("seconds", "<u4"), ("nanoseconds", "<u4"), ("data", "u1", 1206)])
MOST_PACKETS = 10_000
_POINT = np.dtype([(name, "f4") for name in ("x", "y", "z", "intensity")] + [("timestamp", "f8"), ("ring", "u1")])


@lru_cache(maxsize=1)
def _config(model: str, file: str) -> Any:
    import velodyne_decoder

    try:
        calibration = velodyne_decoder.Calibration.from_string(read_text(Path(file).expanduser())) if file else None
    except (RuntimeError, ValueError) as error:
        raise InputError(f"lidar.velodyne_calibration cannot be read ({error}); give the driver's YAML file") from None
    models = {name.lower(): value for name, value in velodyne_decoder.Model.__members__.items()}
    return velodyne_decoder.Config(model=models.get(model), calibration=calibration)


def decode_packets(packets: np.ndarray, lidar: Lidar) -> np.ndarray:
    """The points of one VelodyneScan's PACKET records, with absolute times."""
    import velodyne_decoder  # few recordings need it

    if len(packets) > MOST_PACKETS:
        raise InputError(f"it has {len(packets)} packets and the limit is {MOST_PACKETS}; publish one sweep a message")
    if not len(packets):
        return np.zeros(0, _POINT)
    times = packets["seconds"] + packets["nanoseconds"] * 1e-9
    vector = velodyne_decoder.PacketVector(list(map(velodyne_decoder.VelodynePacket, times, packets["data"].tolist())))
    config = _config(lidar.velodyne_model, lidar.velodyne_calibration)
    try:
        reference, decoded = velodyne_decoder.ScanDecoder(config).decode(vector, True)
    except (RuntimeError, ValueError) as error:
        cure = "set lidar.velodyne_model (and velodyne_calibration for an HDL-64E), or record the driver's point cloud"
        raise InputError(f"its packets cannot be decoded ({error}); {cure}") from None
    points = np.empty(len(decoded), _POINT)
    for name in ("x", "y", "z", "intensity", "ring"):
        points[name] = decoded[name]
    points["timestamp"] = decoded["time"].astype(float) + reference.host
    return points
