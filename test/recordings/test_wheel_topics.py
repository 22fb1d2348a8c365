"""`genz-lio run --wheels`."""

import pytest

from genz_lio import InputError
from genz_lio.geometry import inverse
from genz_lio.simulation.bag import Entry
from genz_lio.simulation.messages import make, tf_message, wheel_message
from genz_lio.simulation.recording import EPOCH
from support import DRIVE, run_entries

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
