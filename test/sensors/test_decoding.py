"""Real messages, damaged ones, and the pairing."""

import json
from functools import partial

import numpy as np
import open3d as o3d
import pytest
from scipy.spatial import cKDTree

import forms
from genz_lio import Config, ImuSample, InputError, Scan
from genz_lio.events import EventLog
from genz_lio.recordings.bag import Bag
from genz_lio.sensors import cloud, wire
from genz_lio.sensors.decoder import Decoded
from genz_lio.sensors.frontend import Frontend
from genz_lio.sensors.point_times import UNITS, PointTimes
from genz_lio.sensors.synchroniser import Synchroniser
from genz_lio.simulation.messages import STORE
from support import WALK


def scans_of(path):
    events = EventLog()
    frontend = Frontend(Config(), events)
    with Bag([path], events) as bag:
        topics = [topic for topic, kind in bag.types.items() if kind in wire.CLOUD_TYPES]
        batches = [
            frontend.scans(t, partial(wire.read_cloud, bag.types[t], data)) for _, t, data in bag.messages(topics)
        ]
        return [decoded.scan for batch in (*batches, frontend.finish()[1]) for decoded in batch]


def test_real_vlp16_packets_agree_with_nebula(data):
    scans = scans_of(data / "vlp16-packets.bag")
    reference = np.asarray(o3d.io.read_point_cloud(str(data / "vlp16-packets-decoded.pcd")).points)
    assert [scan.end - scan.start for scan in scans] == pytest.approx([0.1] * 4, abs=2e-3)
    assert scans[-1].start == pytest.approx(scans[-1].stamp, abs=1e-3, rel=0)
    # velodyne-decoder applies each laser's vertical offset of up to 11 mm, and Nebula does not.
    distances = cKDTree(scans[-1].points).query(reference)[0]
    assert np.median(distances) < 0.006
    assert np.percentile(distances, 95) < 0.013
    assert np.median(cKDTree(scans[-1].points[:, :2]).query(reference[:, :2])[0]) < 0.001


@pytest.mark.parametrize(("model", "product"), [("vlp32a", 0x23), ("hdl64e_s2", 0)])
def test_packets_that_do_not_tell_their_model(model, product, tmp_path):
    message, settings = forms.vlp16_packets()(WALK.sweeps[0]), {"velodyne_model": model}
    for packet in message.packets:
        packet.data = np.append(packet.data[:-1], np.uint8(product))
    if not product:
        zeros = [f"{name}_correction" for name in ("rot", "dist", "vert_offset", "horiz_offset")]
        zeros += ["dist_correction_x", "dist_correction_y", "focal_distance", "focal_slope"]
        lasers = [{"laser_id": k, "vert_correction": -k / 200, **dict.fromkeys(zeros, 0.0)} for k in range(64)]
        (tmp_path / "64.yaml").write_text(
            json.dumps({"num_lasers": 64, "distance_resolution": 0.002, "lasers": lasers})
        )
        settings["velodyne_calibration"] = str(tmp_path / "64.yaml")
    data = bytes(STORE.serialize_ros1(message, message.__msgtype__))
    with pytest.raises(InputError, match=r"lidar\.velodyne_model"):
        wire.read_cloud("velodyne_msgs/VelodyneScan", data)
    cloud = wire.read_cloud("velodyne_msgs/VelodyneScan", data, Config().updated({"lidar": settings}).lidar)
    assert cloud.records.size > 20000


def test_a_real_unaligned_cloud(data):
    (scan,) = scans_of(data / "32-ring-cloud.bag")
    assert 40000 < len(scan.points) < 64000
    assert np.linalg.norm(scan.points, axis=1).min() > 0
    assert scan.end - scan.start == pytest.approx(0.05, abs=0.005)
    assert scan.intensity.max() > 10


@pytest.mark.parametrize("name", ["hesai, old", "livox CustomMsg", "vlp-16 packets"])
def test_damaged_bytes_are_skipped_or_decoded_but_never_raise(name):
    message = {**forms.WHOLE, **forms.LOSSY}[name](WALK.sweeps[0])
    kind, whole = message.__msgtype__.replace("/msg", ""), bytes(STORE.serialize_ros1(message, message.__msgtype__))
    rng, events = np.random.default_rng(0), EventLog()
    frontend = Frontend(Config(), events)
    for trial in range(300):
        data = bytearray(whole[: rng.integers(len(whole))] if trial % 10 == 0 else whole)
        for place in rng.integers(0, min(len(data), 200 if trial % 2 else len(data)), 6):
            data[place] = rng.integers(256)
        for decoded in frontend.scans("/points", partial(wire.read_cloud, kind, bytes(data))):
            assert np.isfinite(decoded.scan.points).all()
    assert 20 < events.counts()["malformed_cloud"] < 300


@pytest.mark.parametrize("unit", UNITS)
def test_a_sectors_clumped_times_are_not_strays_but_a_far_one_is(unit):
    times = np.concatenate((np.linspace(0, 0.001, 97), np.full(3, 0.012), [0.4]))
    assert np.flatnonzero(PointTimes(Config().lidar).strays(times / UNITS[unit], 0.1)).tolist() == [100]


def test_limits_are_refused_before_any_work():
    xyz = [cloud.Field(name, 4 * axis, 7) for axis, name in enumerate("xyz")]
    with pytest.raises(InputError, match="limit is 4000000"):
        cloud.view(xyz, (60000, 60000), (0, 12), False, b"")
    frontend = Frontend(Config(), events := EventLog())
    samples = ((ImuSample(1 + i * 1e-5, (0, 0, 0), (0, 0, 9.8)), "imu") for i in range(50000))
    passed = sum(len(frontend.imu(samples.__next__)) for _ in range(50000))
    assert passed <= 5001
    assert events.counts() == {"imu_too_fast": 50000 - passed}


def test_packets_do_not_depend_on_how_the_streams_interleave():
    samples = [ImuSample(i * 0.005, (0, 0, 0), (0, 0, 9.8)) for i in range(450)]
    scans = [Decoded(Scan(0.1013 * i, np.ones((1, 3)))) for i in range(1, 21)]
    results = []
    for lag in (-1.5, 0.0, 0.03, 1.5):
        synchroniser, packets = Synchroniser(EventLog()), []
        for item in sorted(
            samples + scans, key=lambda x, lag=lag: x.time if isinstance(x, ImuSample) else x.scan.end + lag
        ):
            packets += synchroniser.add_imu(item) if isinstance(item, ImuSample) else synchroniser.add_scan(item)
        assert all(p.imu[-2].time < p.decoded.scan.end <= p.imu[-1].time for p in packets)
        results.append([(packet.decoded.scan.end, packet.imu) for packet in packets])
    assert all(result == results[0] for result in results)
    assert [sample for _, imu in results[0] for sample in imu] == samples[:407]
