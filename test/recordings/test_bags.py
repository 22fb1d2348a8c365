"""Bag formats, and the options and files of a run."""

import json
import os
import re
import struct
from pathlib import Path

import numpy as np
import open3d as o3d
import pytest
from mcap.writer import Writer as McapWriter
from rosbags.rosbag1 import Reader
from rosbags.rosbag2 import Writer as Rosbag2Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

import forms
from genz_lio import InputError
from genz_lio.geometry import apply, inverse
from genz_lio.recordings.bag_files import open_rosbag1
from genz_lio.recordings.ros2 import DRIVER_MESSAGES
from genz_lio.recordings.trajectory import read_trajectory
from genz_lio.scoring.metrics import score
from genz_lio.simulation.messages import STORE
from genz_lio.simulation.recording import EPOCH
from support import WALK, genz_lio, run_bag, run_entries, write

ROS2 = get_typestore(Stores.ROS2_HUMBLE)
for name, text in DRIVER_MESSAGES.items():
    ROS2.register(get_types_from_msg(text, name))


def assert_identical(run, clean, count=None):
    assert np.array_equal(run.trajectory.poses[:count], clean.trajectory.poses[:count])


def serialised(entries, ros2):
    for time, topic, message in entries:
        data = STORE.serialize_ros1(message, message.__msgtype__)
        yield (
            round(time * 1e9),
            topic,
            message.__msgtype__,
            bytes(ROS2.ros1_to_cdr(data, message.__msgtype__) if ros2 else data),
        )


def write_mcap(path, entries, ros2, **options):
    with path.open("wb") as stream:
        writer, channels = McapWriter(stream, **options), {}
        writer.start("ros2" if ros2 else "ros1")
        for time, topic, kind, data in serialised(entries, ros2):
            if topic not in channels:
                schema = writer.register_schema(
                    kind if ros2 else kind.replace("/msg", ""), "ros2msg" if ros2 else "ros1msg", b""
                )
                channels[topic] = writer.register_channel(topic, "cdr" if ros2 else "ros1", schema)
            writer.add_message(channels[topic], time, data, time)
        writer.finish()
    return path


@pytest.mark.parametrize("as_folder", [False, True])
def test_split_bags_recorded_years_later(as_folder, clean, tmp_path):
    entries, folder = [entry._replace(time=entry.time + 1.7e8) for entry in WALK.entries()], tmp_path / "parts"
    folder.mkdir()
    parts = [
        write(folder / f"{name}.bag", entries[i * 500 : (i + 1) * 500]) for i, name in enumerate(("9", "10", "11"))
    ]
    assert_identical(run_bag(folder if as_folder else parts[::-1], tmp_path), clean)


@pytest.mark.parametrize("compression", ["", "bz2", "lz4"])
@pytest.mark.slow
def test_compressed_and_cut_short(compression, clean, tmp_path):
    bag = write(tmp_path / "a.bag", WALK.entries()[:440], compression=compression)
    assert_identical(run_bag(bag, tmp_path), clean, 19)
    cut = bag.read_bytes()[: bag.stat().st_size * 3 // 4]
    bag.write_bytes(cut)
    run = run_bag(bag, tmp_path, overwrite=True)
    assert_identical(run, clean, 11)
    assert run.summary["faults"]["damaged_bag"] == 1
    assert bag.read_bytes() == cut


@pytest.mark.parametrize(("compression", "size"), [("", 2_000_000), ("", 20_000), ("lz4", 20_000), ("mcap", 20_000)])
@pytest.mark.slow
def test_damage_in_the_middle_is_read_past(compression, size, tmp_path):
    entries = WALK.entries()
    if compression == "mcap":
        bag = write_mcap(tmp_path / "a.mcap", entries, ros2=False)
    else:
        bag = write(tmp_path / "a.bag", entries, compression=compression)
    data = bytearray(bag.read_bytes())
    place = len(data) // 4 if compression else data.index(b"op=\x02", len(data) // 4) - 100
    data[place : place + size] = bytes(size)
    bag.write_bytes(data)
    run = run_bag(bag, tmp_path)
    assert "is damaged" in run.messages
    assert "cut short" not in run.messages
    assert run.summary["scans"]["used"] >= len(WALK.sweeps) - 6
    assert WALK.ate(run.trajectory) < 0.03


def bytes_read():
    return int(re.search(r"rchar: (\d+)", Path("/proc/thread-self/io").read_text())[1])


def test_a_plain_bag_gives_what_rosbags_reads_without_reading_other_topics(walk_bag):
    file = open_rosbag1(walk_bag)
    start = (file.start + file.end) // 2
    with Reader(walk_bag) as reader:
        expected = [(time, link.topic, bytes(data)) for link, time, data in reader.messages()]
    assert list(file.messages(["/points", "/imu", "/tf_static"], 0)) == expected
    before, samples = bytes_read(), list(file.messages(["/imu"], start))
    assert bytes_read() - before < walk_bag.stat().st_size / 20
    assert samples == [message for message in expected if message[0] >= start and message[1] == "/imu"]
    file.close()


@pytest.mark.slow
def test_one_core_gives_the_same_poses(walk_bag, clean, tmp_path):
    genz_lio(
        "run", walk_bag, "-o", tmp_path, preexec_fn=lambda: os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    )
    assert np.array_equal(read_trajectory(tmp_path / "trajectory.tum").poses, clean.trajectory.poses)


def test_a_bag_whose_recorder_never_wrote_the_index(walk_bag, clean, tmp_path):
    data = walk_bag.read_bytes()
    at = data.index(b"index_pos=") + 10
    (tmp_path / "a.bag.active").write_bytes(data[:at] + bytes(8) + data[at + 8 : struct.unpack_from("<Q", data, at)[0]])
    assert_identical(run_bag(tmp_path, tmp_path), clean)


@pytest.mark.parametrize("form", ["hesai, old", "livox 2 CustomMsg", "livox_interfaces CustomMsg"])
@pytest.mark.slow
def test_a_ros2_bag(form, tmp_path):
    entries, connections = WALK.entries(forms.WHOLE[form])[:300], {}
    version = {"version": 8} if "version" in Rosbag2Writer.__init__.__code__.co_varnames else {}
    with Rosbag2Writer(tmp_path / "two", **version) as writer:
        for time, topic, kind, data in serialised(entries, ros2=True):
            connections[topic] = connections.get(topic) or writer.add_connection(topic, kind, typestore=ROS2)
            writer.write(connections[topic], time, data)
    expected, metadata = run_entries(entries, tmp_path), tmp_path / "two/metadata.yaml"
    assert_identical(run_bag(tmp_path / "two", tmp_path / "a"), expected)
    metadata.write_text(re.sub(r"version: \d+\n", "version: 99\n", metadata.read_text()))  # too new for rosbags
    assert_identical(run_bag(tmp_path / "two", tmp_path / "b"), expected)


@pytest.mark.parametrize("ros2", [False, True])
@pytest.mark.slow
def test_mcap_whole_and_cut_short(ros2, clean, tmp_path):
    path = write_mcap(tmp_path / "a.mcap", WALK.entries(), ros2)
    assert_identical(run_bag(path, tmp_path), clean)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    run = run_bag(path, tmp_path, overwrite=True)
    assert_identical(run, clean, 25)
    assert "damaged_bag" in run.summary["faults"]


def test_an_mcap_file_without_chunks_is_whole(clean, tmp_path):
    run = run_bag(write_mcap(tmp_path / "a.mcap", WALK.entries(), False, use_chunking=False), tmp_path)
    assert_identical(run, clean)
    assert not run.summary["faults"]


@pytest.mark.parametrize("swapped", ["/other", "/imu"])
def test_a_bag_written_topic_by_topic_with_two_messages_swapped(swapped, clean, tmp_path):
    entries = WALK.entries()
    entries += [entry._replace(topic="/other") for entry in entries if entry.topic == "/imu"][:20]
    entries.sort(key=lambda entry: entry.topic, reverse=True)
    place = next(place for place, entry in enumerate(entries) if entry.topic == swapped) + 5
    entries[place : place + 2] = entries[place + 1], entries[place]
    assert_identical(run_entries(entries, tmp_path, "topics.imu=/imu"), clean)


def test_the_verdict_says_that_most_scans_gave_no_pose(tmp_path):
    run = run_entries(WALK.entries(samples=WALK.samples[-400:]), tmp_path)
    lacking = len(WALK.sweeps) - len(run.trajectory.times)
    assert lacking > 30
    assert run.summary["verdict"]["text"].startswith(f"{lacking} scans gave no pose")


def test_several_topics_are_listed_with_the_option(tmp_path):
    entries = WALK.entries()[:300]
    bag = write(
        tmp_path / "a.bag", entries + [entry._replace(topic="/imu2") for entry in entries if entry.topic == "/imu"]
    )
    with pytest.raises(InputError, match=r"several IMU topics.*--imu TOPIC.*/imu \(sensor_msgs/Imu\), /imu2"):
        run_bag(bag, tmp_path)
    with pytest.raises(InputError, match=r"no LiDAR topic /pionts.*/points"):
        run_bag(bag, tmp_path, "topics.points=/pionts")
    assert (
        "the preset's /velodyne_points is not in the bag"
        in run_bag(bag, tmp_path, "topics.imu=imu2", presets=["velodyne"]).messages
    )


def test_start_and_duration(walk_bag, tmp_path):
    run = run_bag(walk_bag, tmp_path, start=3.0, duration=2.0)
    assert run.trajectory.times[[0, -1]] - EPOCH == pytest.approx([3.05, 4.95], abs=0.01)
    assert WALK.ate(run.trajectory) < 0.02


@pytest.mark.slow
def test_frames_and_the_kitti_format(walk_bag, clean, tmp_path):
    expected = clean.trajectory.poses @ WALK.recording.rig.imu_from_lidar
    run = run_bag(walk_bag, tmp_path / "a", frame="lidar", kitti=True)
    assert np.loadtxt(run.folder / "trajectory.kitti").reshape(-1, 3, 4) == pytest.approx(expected[:, :3], abs=1e-5)
    assert run_bag(walk_bag, tmp_path / "b", "base.frame=lidar", frame="base").trajectory.poses == pytest.approx(
        expected, abs=1e-5
    )
    with pytest.raises(InputError, match=r"base\.frame"):
        run_bag(walk_bag, tmp_path / "c", frame="base")


@pytest.mark.parametrize("suffix", [".pcd", ".ply"])
def test_the_saved_map_lies_on_the_walls(suffix, walk_bag, tmp_path):
    run = run_bag(walk_bag, tmp_path, save_map=tmp_path / f"map{suffix}")
    cloud = o3d.t.io.read_point_cloud(str(tmp_path / f"map{suffix}")).point
    true_from_ours = WALK.recording.world_from_imu(run.trajectory.times[:1])[0] @ inverse(run.trajectory.poses[0])
    distances = WALK.recording.distances(apply(true_from_ours, cloud.positions.numpy()))
    assert len(distances) > 10000
    assert np.percentile(distances, 95) < 0.05
    assert 20 < cloud.intensity.numpy().mean() < 100


def test_the_saved_configuration_repeats_the_run(walk_bag, clean, tmp_path):
    assert_identical(run_bag(walk_bag, tmp_path, config=clean.folder / "config.yaml"), clean)


@pytest.mark.slow
def test_earlier_results_are_kept_unless_told(walk_bag, tmp_path):
    genz_lio("run", walk_bag, "-o", tmp_path, "--duration", 1, "--format", "kitti")
    before = (tmp_path / "trajectory.tum").read_text()
    assert "--overwrite" in genz_lio("run", walk_bag, "-o", tmp_path, status=2)
    assert (tmp_path / "trajectory.tum").read_text() == before
    genz_lio("run", walk_bag, "-o", tmp_path, "--overwrite")
    assert len(read_trajectory(tmp_path / "trajectory.tum").times) == len(WALK.sweeps)
    assert not (tmp_path / "trajectory.kitti").exists()


@pytest.mark.parametrize(
    ("content", "message"), [(None, "does not exist"), (b"", "not a ROS 1 bag"), (b"#ROSBAG V2.0\n", "no LiDAR")]
)
@pytest.mark.slow
def test_what_is_no_recording(content, message, tmp_path):
    if content is not None:
        (tmp_path / "a.bag").write_bytes(content)
    assert message in genz_lio("run", tmp_path / "a.bag", "-o", tmp_path / "out", status=2)


@pytest.mark.slow
def test_the_first_kilometre_of_kitti_00_is_tracked_and_not_mended(data, tmp_path):
    if not (data / "kitti-00.bag").exists():
        pytest.skip("GENZ_LIO_TEST_DATA holds no kitti-00.bag")
    run = run_bag(data / "kitti-00.bag", tmp_path, duration=130)
    assert not {"stamps_corrected", "lost"} & set(run.summary["faults"])
    assert score(run.trajectory, read_trajectory(data / "kitti-00.tum")).ate < 1.5


@pytest.mark.slow
def test_kitti_01_with_no_option(data, tmp_path):
    genz_lio("run", data / "kitti-01.bag", "-o", tmp_path)
    figures = json.loads(genz_lio("eval", tmp_path / "trajectory.tum", data / "kitti-01.tum", "--json").split("\n")[0])
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["scans"]["read"] == 77
    assert summary["scans"]["used"] == figures["pairs"] >= 73
    assert figures["ate"] <= 0.12
