"""Raw Velodyne packets, through `velodyne-decoder`."""

from __future__ import annotations

import numpy as np

from genz_lio.errors import InputError

PACKET = np.dtype([("seconds", "<u4"), ("nanoseconds", "<u4"), ("data", "u1", 1206)])
MOST_PACKETS = 10_000
_POINT = np.dtype([(name, "f4") for name in ("x", "y", "z", "intensity")] + [("timestamp", "f8"), ("ring", "u1")])


def decode_packets(packets: np.ndarray) -> np.ndarray:
    """The points of one VelodyneScan's PACKET records, with absolute times."""
    import velodyne_decoder  # few recordings need it

    if len(packets) > MOST_PACKETS:
        raise InputError(f"it has {len(packets)} packets and the limit is {MOST_PACKETS}; publish one sweep a message")
    if not len(packets):
        return np.zeros(0, _POINT)
    times = packets["seconds"] + packets["nanoseconds"] * 1e-9
    vector = velodyne_decoder.PacketVector(list(map(velodyne_decoder.VelodynePacket, times, packets["data"].tolist())))
    try:
        reference, decoded = velodyne_decoder.ScanDecoder(velodyne_decoder.Config()).decode(vector, True)
    except (RuntimeError, ValueError) as error:
        raise InputError(f"its packets cannot be decoded ({error}); record the driver's point cloud instead") from None
    points = np.empty(len(decoded), _POINT)
    for name in ("x", "y", "z", "intensity", "ring"):
        points[name] = decoded[name]
    points["timestamp"] = decoded["time"].astype(float) + reference.host
    return points
