"""Each flaw changes what it names, by about as much as it says, and nothing else."""

import numpy as np
import pytest

from genz_lio.geometry import angle_deg, inverse
from genz_lio.simulation.flaws import FLAWS, chosen, knocks, rumble
from genz_lio.simulation.recording import Recording

CHANGES = {
    "extrinsic": {"extrinsic"},
    "jitter": {"stamps"},
    **{name: {"readings"} for name in ("delay", "axes", "vibration", "rumble", "knocks", "drift")},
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


def test_the_usual_flaws_are_those_of_the_releases():
    assert chosen(["usual"]) == chosen(["extrinsic,delay,jitter,axes,vibration,beams,edges,glass,people,operator"])


@pytest.mark.parametrize("shaking", [rumble, knocks])
def test_shaking_leaves_the_rig_where_it_is(shaking):
    accel = shaking(np.arange(0, 20, 1 / 3200), np.random.default_rng(0))[:, 3:]
    assert np.abs(accel).max() > 3
    assert np.abs(np.cumsum(np.cumsum(accel, axis=0), axis=0)).max() / 3200**2 < 0.01


def test_a_cone_and_grazing_rays_move_a_level_floor_as_geometry_says():
    def floor(*flaws):
        points = Recording.named("tunnel", 1, 1, flawed=flaws).sweep(0).points[:, 0].astype(float)  # the beam at -15°
        return np.linalg.norm(points, axis=1)

    clean = floor()
    on_floor = clean > 5
    assert np.nanmedian((floor("incidence") - clean)[on_floor]) == pytest.approx(-0.005 / np.tan(np.radians(15)), 0.2)
    raised = np.degrees(np.nanmedian((floor("cone") / clean - 1)[on_floor]) * np.tan(np.radians(15)))
    assert 0.01 < abs(raised) < 0.25
