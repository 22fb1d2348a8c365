"""Each flaw changes what it names, by about as much as it says, and nothing else."""

import numpy as np
import pytest

from genz_lio.geometry import angle_deg, inverse
from genz_lio.simulation.flaws import FLAWS
from genz_lio.simulation.recording import Recording

CHANGES = {
    "extrinsic": {"extrinsic"},
    "jitter": {"stamps"},
    **{name: {"readings"} for name in ("delay", "axes", "vibration")},
}


def parts(*flaws):
    recording = Recording.named("passage", 1, 6, flawed=flaws)
    samples, sweeps = list(recording.imu_samples()), [recording.sweep(number) for number in (20, 50)]
    return {
        "extrinsic": recording.stated_extrinsic,
        "stamps": np.array([sample.time for sample in samples] + [sweep.stamp for sweep in sweeps]),
        "readings": np.array([[*sample.gyro, *sample.accel] for sample in samples]),
        "points": np.nan_to_num([sweep.points for sweep in sweeps]),
    }


@pytest.mark.slow
def test_a_flaw_changes_its_own_part_alone():
    clean = parts()
    for name in FLAWS:
        changed = {key for key, values in parts(name).items() if not np.array_equal(values, clean[key])}
        assert changed == CHANGES.get(name, {"points"}), name


def test_the_sizes_of_the_rigs_flaws():
    clean, flawed = parts(), parts("extrinsic", "jitter", "vibration")
    error = inverse(clean["extrinsic"]) @ flawed["extrinsic"]
    assert (angle_deg(error[:3, :3]), np.linalg.norm(error[:3, 3])) == pytest.approx((0.5, 0.015))
    assert np.std(flawed["stamps"] - clean["stamps"]) == pytest.approx(3e-4, rel=0.1)
    assert np.std((flawed["readings"] - clean["readings"])[:, 3:]) == pytest.approx(1.5**0.5, rel=0.1)
