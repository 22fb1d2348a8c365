"""Input as users really have it. Each function gives the entries of a walk with one kind of fault."""

import numpy as np
from scipy.spatial.transform import Rotation

import forms
from genz_lio.geometry import apply, inverse, rigid
from genz_lio.simulation.bag import Entry
from genz_lio.simulation.messages import driver_cloud, header, imu_message, tf_message
from genz_lio.simulation.recording import EPOCH
from support import WALK

STEP_AT = EPOCH + 4.0
REAR = rigid(Rotation.from_euler("xz", [0.2, np.pi]).as_matrix(), [-0.1, 0.05, 0.02])  # in the first LiDAR's frame


def imu(gyro=1.0, accel=1.0, take=WALK):
    """With the readings multiplied."""
    return take.entries(
        imu=lambda s: imu_message(s._replace(gyro=np.multiply(s.gyro, gyro), accel=np.multiply(s.accel, accel)))
    )


def without_gravity():
    ups = WALK.recording.world_from_imu(np.array([sample.time for sample in WALK.samples]))[:, 2, :3]
    return WALK.entries(samples=[s._replace(accel=s.accel - 9.81 * up) for s, up in zip(WALK.samples, ups)])


def in_bursts(intervals, spacing):
    """Stamped as they are read, `spacing` apart within a batch."""
    times = np.array([sample.time for sample in WALK.samples])
    reads = EPOCH + np.cumsum(np.random.default_rng(4).uniform(*intervals, len(times)))
    batch = np.searchsorted(reads, times)
    stamps = reads[batch] + spacing * (np.arange(len(times)) - np.searchsorted(batch, batch))
    return WALK.entries(samples=[sample._replace(time=stamp) for sample, stamp in zip(WALK.samples, stamps)])


def clock_step(imu_step, lidar_step, recorder_step=0.0):
    entries = WALK.entries()
    for place, (time, topic, message) in enumerate(entries[1:], 1):
        stamp = message.header.stamp.sec + message.header.stamp.nanosec * 1e-9
        if stamp >= STEP_AT:
            message.header = header(stamp + (imu_step if topic == "/imu" else lidar_step), message.header.frame_id)
        entries[place] = Entry(time + recorder_step * (time >= STEP_AT), topic, message)
    return entries


def stray_times(share, value, scans):
    def cloud(sweep):
        hit = (np.random.default_rng(1).random(sweep.times.shape) < share) & (sweep.stamp < EPOCH + scans / 10)
        return driver_cloud(sweep._replace(times=np.where(hit, value, sweep.times)), "velodyne")

    return WALK.entries(cloud)


def _in_world(sweep, recording):
    poses = recording.world_from_imu(sweep.stamp + sweep.times[:, 0]) @ recording.rig.imu_from_lidar
    return sweep.points @ poses[:, :3, :3].transpose(0, 2, 1) + poses[:, None, :3, 3]


def deskewed_sweep(sweep, recording, after=0.0):
    """To the instant so many seconds after the header, with the times kept."""
    pose = recording.world_from_imu(np.array([sweep.stamp + after]))[0] @ recording.rig.imu_from_lidar
    return sweep._replace(points=apply(inverse(pose), _in_world(sweep, recording)))


def deskewed(after):
    return WALK.entries(lambda sweep: driver_cloud(deskewed_sweep(sweep, WALK.recording, after), "velodyne"))


def _framed(message, frame):
    message.header.frame_id = frame
    return message


def registered(tf):
    sweeps = [sweep._replace(points=_in_world(sweep, WALK.recording)) for sweep in WALK.sweeps]
    entries = WALK.entries(lambda sweep: _framed(driver_cloud(sweep, "velodyne"), "odom"), sweeps=sweeps)
    times = EPOCH + np.arange(0, 6.5, 0.02) if tf else np.zeros(0)
    links = [
        Entry(t, "/tf", tf_message(t, "odom", "imu", WALK.recording.world_from_imu(np.array([t]))[0])) for t in times
    ]
    return sorted(entries + links, key=lambda entry: entry.time)


def _part(sweep, columns, beams=slice(None)):
    times = sweep.times[columns, beams]
    start = float(times.min())
    return type(sweep)(
        sweep.stamp + start, sweep.points[columns, beams], times - start, sweep.intensity[columns, beams]
    )


def sectors(count):
    width = len(WALK.sweeps[0].times) // count
    parts = [_part(sweep, slice(k * width, (k + 1) * width)) for sweep in WALK.sweeps for k in range(count)]
    return WALK.entries(sweeps=parts)


def two_lidars(told_by, tf=True):
    """Every other beam comes from a second unit at REAR, which has a `frame`, a `topic` or a `lidar_id` of its own."""
    form = forms.livox("livox_ros_driver2") if told_by == "lidar_id" else lambda s: driver_cloud(s, "velodyne")
    entries = WALK.entries(lambda sweep: form(_part(sweep, slice(None), slice(0, None, 2))))
    for sweep in WALK.sweeps:
        part = _part(sweep, slice(None), slice(1, None, 2))
        message = form(part._replace(points=apply(inverse(REAR), part.points)))
        if told_by == "lidar_id":
            message.lidar_id = 7
        else:
            message.header.frame_id = "rear"
        entries.append(Entry(sweep.stamp + 0.101, "/rear" if told_by == "topic" else "/points", message))
    if tf:
        entries[0].message.transforms += tf_message(EPOCH, "lidar", "rear", REAR).transforms
    return sorted(entries, key=lambda entry: entry.time)


def of_second_lidar(message):
    return message.header.frame_id == "rear" or getattr(message, "lidar_id", 0) == 7


def two_imus(frame):
    """The second is upside down."""
    entries = WALK.entries()
    for sample in WALK.samples:
        other = sample._replace(time=sample.time + 0.002)
        flipped = other._replace(gyro=np.multiply(other.gyro, (1, -1, -1)), accel=np.multiply(other.accel, (1, -1, -1)))
        entries.append(Entry(other.time, "/imu", imu_message(flipped, frame)))
    return sorted(entries, key=lambda entry: entry.time)
