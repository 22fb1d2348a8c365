"""One recording, in every form, gives the clean form's trajectory."""

from dataclasses import replace

import numpy as np
import pytest

import forms
from genz_lio.geometry import inverse, rigid
from genz_lio.simulation.bag import Entry
from genz_lio.simulation.devices import VLP16, Lidar, Rig
from genz_lio.simulation.messages import driver_cloud, imu_message, tf_message
from genz_lio.simulation.recording import EPOCH
from support import WALK, Take, run_entries

EXTRINSIC = Rig(VLP16).imu_from_lidar


def assert_same(run, clean):
    """The stamps hold the time offset, which takes the first second of motion to settle."""
    apart = np.abs(run.trajectory.times - clean.trajectory.times)
    assert np.percentile(apart, 75) < 2e-4
    assert apart.max() < 0.02
    assert np.abs(run.trajectory.poses - clean.trajectory.poses).max() < 0.008


@pytest.mark.parametrize("name", forms.WHOLE)
@pytest.mark.slow
def test_a_whole_form(name, clean, tmp_path):
    run = run_entries(WALK.entries(forms.WHOLE[name]), tmp_path)
    assert_same(run, clean)
    assert run.messages.count("Point times") == 1
    assert not run.summary["faults"]


@pytest.mark.parametrize("name", forms.LOSSY)
@pytest.mark.slow
def test_a_lossy_form(name, clean, tmp_path):
    run = run_entries(WALK.entries(forms.LOSSY[name]), tmp_path)
    assert WALK.ate(run.trajectory) < 2 * WALK.ate(clean.trajectory) + 0.01
    assert run.summary["scans"]["used"] >= len(WALK.sweeps) - 2
    assert ("stamps_corrected" in run.summary["faults"]) == ("header last" in name)


def test_the_user_can_say_where_the_header_is(clean, tmp_path):
    cloud = forms.form(22, forms.VELODYNE, stamp=0.09995, time=forms.relative())
    assert_same(run_entries(WALK.entries(cloud), tmp_path, "lidar.stamp_at=end"), clean)


@pytest.mark.slow
def test_a_wrong_override_does_change_the_result(clean, tmp_path):
    run = run_entries(WALK.entries(), tmp_path, "lidar.time_field=none", "lidar.missing_times=snapshot")
    assert WALK.ate(run.trajectory) > 2 * WALK.ate(clean.trajectory) + 0.01


def test_sparse_scans_that_cover_part_of_a_sweep(clean, tmp_path):
    def cloud(sweep):
        part = slice(700, 1000) if round((sweep.stamp - EPOCH) * 10 - 0.5) % 3 == 0 else slice(None)
        sweep = sweep._replace(points=sweep.points[part], times=sweep.times[part], intensity=sweep.intensity[part])
        return forms.WHOLE["velodyne, us"](sweep)

    assert WALK.ate(run_entries(WALK.entries(cloud), tmp_path).trajectory) < 2 * WALK.ate(clean.trajectory) + 0.01


class Instant(Lidar):
    def firing_times(self):
        return np.zeros(self.columns)


@pytest.mark.parametrize("clockwise", [False, True])
@pytest.mark.slow
def test_snapshots_are_left_alone(clockwise, clean, tmp_path):
    take = Take(6.5, Rig(Instant(**vars(VLP16))))
    cloud = forms.form(22, forms.VELODYNE, lambda records: forms.omitted(records)[:: 1 if clockwise else -1])
    run = run_entries(take.entries(cloud), tmp_path)
    assert take.ate(run.trajectory) < 2 * WALK.ate(clean.trajectory) + (0.02 if clockwise else 0.002)
    assert ("are snapshots" if clockwise else "one instant") in run.messages


def test_acceleration_in_g(clean, tmp_path):
    run = run_entries(WALK.entries(imu=lambda s: imu_message(s._replace(accel=np.divide(s.accel, 9.80665)))), tmp_path)
    assert_same(run, clean)
    assert "is in g" in run.messages


def test_a_known_time_offset_and_degrees(clean, tmp_path):
    def cloud(sweep):
        return driver_cloud(sweep._replace(stamp=sweep.stamp - 37.25), "hesai")

    entries = WALK.entries(cloud, lambda s: imu_message(s._replace(gyro=np.degrees(s.gyro))))
    assert_same(run_entries(entries, tmp_path, "lidar.time_offset=37.25", "imu.gyro_unit=deg/s"), clean)


@pytest.mark.parametrize("topic", ["/tf_static", "/tf"])
def test_a_chain_of_transforms_with_leading_slashes(topic, clean, tmp_path):
    base_from_imu, mast_from_base = rigid(np.diag([1, -1, -1]), [1, 2, 3]), rigid(None, [0, 0, -1])
    links = [("/base", "/imu", base_from_imu), ("base", "mast", inverse(mast_from_base))]
    links.append(("/mast", "lidar", mast_from_base @ base_from_imu @ EXTRINSIC))
    entries = [Entry(EPOCH, topic, tf_message(EPOCH, *link)) for link in links]
    assert_same(run_entries(entries + WALK.entries(imu=lambda s: imu_message(s, "/imu"), tf=False), tmp_path), clean)


def test_a_rounded_extrinsic_from_the_configuration(clean, tmp_path):
    settings = f"extrinsic.rotation={(EXTRINSIC[:3, :3] * 0.999).round(4).tolist()}".replace("[", "").replace("]", "")
    assert_same(
        run_entries(WALK.entries(tf=False), tmp_path, settings, "extrinsic.translation=[0.05, -0.02, 0.1]"), clean
    )


def test_without_an_extrinsic_identity_is_assumed_loudly(tmp_path):
    take = Take(2.5, replace(Rig(VLP16), imu_from_lidar=np.eye(4)))
    run = run_entries(take.entries(tf=False), tmp_path)
    assert "IDENTITY IS ASSUMED" in run.messages
    assert take.ate(run.trajectory) < 0.01
