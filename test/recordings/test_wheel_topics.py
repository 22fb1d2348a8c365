"""`genz-lio run --wheels`."""

import numpy as np
import pytest

from genz_lio import InputError, WheelSample
from genz_lio.config.files import load_config
from genz_lio.geometry import inverse
from genz_lio.simulation.bag import Entry
from genz_lio.simulation.devices import VLP16, Rig
from genz_lio.simulation.messages import make, tf_message, wheel_message
from genz_lio.simulation.motion import ROVER
from genz_lio.simulation.recording import EPOCH
from support import DRIVE, Take, run_entries

pytestmark = pytest.mark.slow


def twist_stamped(sample):
    message = wheel_message(sample)
    message.header.frame_id = ""
    return make("geometry_msgs/TwistStamped", message.header, message.twist.twist)


def run(folder, form=wheel_message, linked=True, topic="/wheels", duration=None):
    entries, recording = DRIVE.entries(), DRIVE.recording
    entries[0].message.transforms += (
        tf_message(EPOCH, "base_link", "imu", inverse(recording.imu_from_base)).transforms * linked
    )
    entries += [Entry(sample.time, "/wheels", form(sample)) for sample in recording.wheel_samples()]
    return run_entries(
        sorted(entries, key=lambda entry: entry.time), folder, f"topics.wheels={topic}", duration=duration
    )


@pytest.mark.parametrize("form", [wheel_message, twist_stamped])
def test_the_scale_is_found(form, tmp_path):
    summary = run(tmp_path, form).summary
    assert summary["wheels"]["scale"] == pytest.approx(1 / 1.03, abs=0.006)
    assert not summary["faults"]


def test_the_hilti_robots_wheels_work_by_its_preset_alone(tmp_path):
    config = load_config(["hilti-2023-robot"]).config
    rig = Rig(VLP16, imu_from_lidar=config.extrinsic.matrix, rig_from_imu=config.base.matrix[:3, :3].T)
    take = Take(7, rig, ROVER, path=((0, 0, 0.65), (3, 0, 0.65), (6, 3, 0.65), (17, 2, 0.65)), speed=1.2)
    times = EPOCH + np.arange(0.05, 6.9, 0.02)
    before, after = (take.recording.world_from_imu(times + step) @ config.base.matrix for step in (-0.01, 0.01))
    velocities = 1.03 * (np.linalg.inv(before) @ after)[:, :3, 3] / 0.02
    entries = take.entries(tf=False, topics=(config.topics.points, config.topics.imu))
    entries += [Entry(t, "/track_odometry", wheel_message(WheelSample(t, v))) for t, v in zip(times, velocities)]
    entries.sort(key=lambda entry: entry.time)
    summary = run_entries(entries, tmp_path, "topics.wheels=/track_odometry", presets=["hilti-2023-robot"]).summary
    assert summary["wheels"]["scale"] == pytest.approx(1 / 1.03, abs=0.01)
    assert not summary["faults"]


def test_another_clock_is_named(tmp_path):
    result = run(tmp_path, lambda sample: wheel_message(sample._replace(time=sample.time + 37)), duration=3)
    assert set(result.summary["faults"]) == {"wheels_apart", "wheels_silent"}
    assert "stamps are +3" in result.messages


@pytest.mark.parametrize(
    ("options", "words"), [({"linked": False}, "base.translation"), ({"topic": "/odom"}, "--wheels TOPIC.*/wheels")]
)
def test_refusals_name_the_cure(options, words, tmp_path):
    with pytest.raises(InputError, match=words):
        run(tmp_path, **options)
