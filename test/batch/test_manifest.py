"""Manifests, on small simulated downloads with the datasets' file names and shapes. No real one has been met."""

import csv
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import forms
from genz_lio.batch import plan
from genz_lio.batch.manifest import Running, read_manifest
from genz_lio.config.files import load_config
from genz_lio.errors import InputError
from genz_lio.geometry import apply, quaternion_from_matrix, rigid
from genz_lio.recordings.trajectory import Trajectory, read_trajectory, write_tum
from genz_lio.scoring.datasets import MARKERS, Scoring
from genz_lio.simulation.devices import HILTI_RIG, VLP16, XT32, Rig
from genz_lio.simulation.recording import EPOCH
from support import WALK, Take, genz_lio, write

EXP10 = "exp10_cupola_2"


def table(path):
    with path.open() as stream:
        return list(csv.DictReader(stream))


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    root = tmp_path_factory.mktemp("downloads")
    hilti, subt = root / "HILTI 2022", root / "SubT_MRS_Hawkins_Long_Corridor_RC"
    hilti.mkdir(), subt.mkdir()
    take = Take(5.0, replace(HILTI_RIG, lidar=replace(XT32, columns=600)))
    bag = write(root / ".stored.bag", take.entries(tf=False, topics=("/hesai/pandar", "/alphasense/imu")))
    (hilti / f"{EXP10}.bag").symlink_to(bag)
    times = EPOCH + np.array([0.55, 2.25, 3.05, 3.95, 4.65])
    tips = take.recording.world_from_imu(times) @ rigid(None, MARKERS["hilti-2022-tip"])
    write_tum(hilti / f"{EXP10}.txt", Trajectory(times, np.array([rigid(None, tip[:3, 3]) for tip in tips])))
    take = Take(5.0, Rig(VLP16, imu_from_lidar=load_config(["subt-mrs"]).config.extrinsic.matrix))
    entries = take.entries(forms.vlp16_packets(), tf=False, topics=("/velodyne_packets", "/imu/data"))
    for number, part in enumerate((entries[:500], entries[500:])):
        write(subt / f"raw_data_{number}.bag", part)
    times = EPOCH + np.arange(0.2, 4.9, 0.2)
    rows = [
        (1e9 * time, *pose[:3, 3], *quaternion_from_matrix(pose[:3, :3]))
        for time, pose in zip(times, take.recording.world_from_imu(times))
    ]
    names = "timestamp,p_w_b_x,p_w_b_y,p_w_b_z,q_w_b_x,q_w_b_y,q_w_b_z,q_w_b_w"
    np.savetxt(subt / "ground_truth_path.csv", rows, ["%d"] + 7 * ["%.6f"], ",", header=names, comments="")
    return root


@pytest.mark.slow
def test_from_downloads_to_the_papers_table_and_a_submission(downloads, tmp_path):
    said = genz_lio("batch", "--manifest", "paper", downloads, "-o", tmp_path)
    subt, hilti = table(tmp_path / "table.csv")
    assert "Not found (40): SubT-MRS Laurel Cavern" in said
    assert [(row["recording"], row["published ATE, m"]) for row in (subt, hilti)] == [
        ("SubT-MRS Long Corridor", "1.90"),
        ("HILTI 2022 Exp 10", "0.33"),
    ]
    for label in ("defaults", "paper", "refined"):
        assert max(float(row[f"{label}: ATE, m"]) for row in (subt, hilti)) < 0.03
        assert subt[f"{label}: complete"] == "100%" and "trusted" in subt[f"{label}: verdict"]
    assert float(hilti["defaults: HILTI score"]) == 100
    assert (tmp_path / "results.html").read_text().count("<img") == 2
    assert "| HILTI 2022 Exp 10 | 0.33 |" in (tmp_path / "table.md").read_text()

    (run,) = tmp_path.glob(f"{EXP10}-refined-*")
    genz_lio("submit", run, "-o", tmp_path / "hilti.zip")
    with zipfile.ZipFile(tmp_path / "hilti.zip") as archive:
        assert archive.namelist() == [f"{EXP10}.txt"]
        submitted = np.loadtxt(archive.open(f"{EXP10}.txt"))
    assert submitted == pytest.approx(np.loadtxt(run / "refined.tum"), abs=2e-9)  # the last digit of a quaternion
    assert "Several runs" in genz_lio("submit", *tmp_path.glob(f"{EXP10}-*"), "-o", tmp_path / "b.zip", status=2)
    genz_lio("report", run, "--truth", downloads / f"HILTI 2022/{EXP10}.txt", "--hilti", 2022)
    assert "100.0 of 100" in (run / "report.html").read_text()


@pytest.mark.slow
def test_a_linked_bag_is_scored_by_hiltis_truth_beside_the_link(downloads, tmp_path):
    genz_lio("batch", downloads / f"HILTI 2022/{EXP10}.bag", "--preset", "hilti-2022", "-o", tmp_path)
    (row,) = table(tmp_path / "results.csv")
    assert row["bag"].endswith(f"{EXP10}.bag") and float(row["ate"]) < 0.01 and float(row["hilti_score"]) == 100


@pytest.mark.slow
def test_the_walks_of_a_site_are_submitted_in_one_frame(tmp_path):
    there = Take(14.0, speed=1.7)
    back = Take(12.0, path=((15, 3, 1.3), (7, 4, 1.3), (-3, 1, 1.3)), speed=1.9)
    for name, take in (("there", there), ("back", back)):
        genz_lio("run", write(tmp_path / f"site_{name}.bag", take.entries()), "-o", tmp_path / name, "--save-scans")
    runs = tmp_path / "there", tmp_path / "back"
    genz_lio("refine", *runs, "-o", tmp_path / "site")
    genz_lio("submit", *runs, "--joined", tmp_path / "site", "-o", tmp_path / "site.zip")
    with zipfile.ZipFile(tmp_path / "site.zip") as archive:
        first, second = (
            read_trajectory(tmp_path / archive.extract(f"site_{name}.txt", tmp_path)) for name in ("there", "back")
        )
    true_from_ours = there.recording.world_from_imu(first.times[:1])[0] @ np.linalg.inv(first.poses[0])
    errors = apply(true_from_ours, second.poses[:, :3, 3]) - back.recording.world_from_imu(second.times)[:, :3, 3]
    assert np.abs(errors).max() < 0.03


def planned(manifest, root):
    manifest = read_manifest(manifest)
    return plan.of_manifest(manifest, [root], manifest.configurations or {"": Running()}, Running(), Scoring(), root)


FILES = {
    "HILTI 2021 Basement 04": ("Basement_4.bag", "Basement_4_prism.txt"),
    "HILTI 2022 Exp 16": ("exp16_attic_to_upper_gallery_2.bag", "exp16_attic_to_upper_gallery_2_imu.txt"),
    "GEODE Offroad-04": ("GEODE/Offroad4_alpha.bag", "GEODE/truth/Offroad4.txt"),
    "NTU VIRAL SPMS 02": ("spms_02/spms_02.bag", "spms_02/ground_truth.csv"),
    "ENWIDE Katzensee D": ("2023-08-21-10-29-20-katzensee_d.bag", "gt-katzensee_d.csv"),
    "Oxford Spires christ-church-02": (
        "christ_church_02/1710754066_2024-03-18-09-27-47_0/a.db3",
        "christ_church_02/gt-tum.txt",
    ),
}


def test_the_shipped_manifests_find_each_recording_with_its_own_truth(tmp_path):
    for name in (*sum(FILES.values(), ()), "Basement_40.bag", "spms_01/ground_truth.csv", "GEODE/Offroad4_beta.bag"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    for name, topic in (("M3DGR", "/livox/avia/lidar"), ("SuperLoc", "/velodyne_packets")):
        (tmp_path / name).mkdir()
        write(tmp_path / name / "Corridor02.bag", WALK.entries(topics=(topic, "/imu"))[:60])
    work = planned(Path("paper"), tmp_path)
    jobs = {job.name: job for job in work.jobs}
    assert not work.doubts and len(work.lacking) + len(jobs) == 42 and len(jobs) == len(FILES) + 2
    for name, (bag, truth) in FILES.items():
        assert jobs[name].bag in (tmp_path / bag, (tmp_path / bag).parent) and not jobs[name].more
        assert jobs[name].truth == tmp_path / truth
    assert [jobs[f"{name} Corridor 02"].bag.parent.name for name in ("M3DGR", "SuperLoc")] == ["M3DGR", "SuperLoc"]
    ablations = {(job.name, job.label): job for job in planned(Path("ablations"), tmp_path).jobs}
    assert ablations["HILTI 2022 Exp 16", "fixed gains"].published == "0.24"
    assert "voxel.control=fixed_gains" in ablations["HILTI 2022 Exp 16", "fixed gains"].arguments
    assert ("NTU VIRAL SPMS 02", "fixed gains") not in ablations


def test_a_plain_list_with_paths_beside_it(tmp_path):
    (tmp_path / "a.bag").touch(), (tmp_path / "a.csv").touch()
    text = "- bag: a.bag\n  offset: [0, 0.1, 0]\n  set: {lidar: {min_range: 1e-1}}\n- b.bag\n"
    (tmp_path / "m.yaml").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    (job,), lacking, _ = planned(tmp_path / "m.yaml", tmp_path)
    assert (job.truth.name, job.scoring.offset, job.arguments) == (
        "a.csv",
        "0,0.1,0",
        ("--set", "lidar.min_range=1e-1"),
    )
    assert lacking == ["b"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "lists no recording"),
        ("- bag: *exp*", "line 1: .* put patterns in quotes"),
        ("- {bag: a, truht: b}", "recording 1: There is no key 'truht'; the nearest is 'truth'"),
        ("- {bag: a, bag: b}", "bag is given twice"),
        ("- {bag: a, preset: hilti}", "no preset 'hilti'"),
        ("- {bag: a, hilti: 2020}", "no rules for HILTI 2020"),
        ("- {bag: a, max_gap: soon}", "max_gap is 'soon'"),
        ("- {truth: a}", "no `bag`"),
        ("[x/a.bag, y/a.bag]", "named 'a' too"),
        ("configurations: {fast: {refine: maybe}}\nrecordings: [a]", "configuration 'fast': 'maybe' is neither"),
    ],
)
def test_a_mistake_is_named_before_any_run(text, message, tmp_path):
    (tmp_path / "m.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_manifest(tmp_path / "m.yaml")


def test_the_hilti_robots_base_puts_its_imu_where_the_urdf_does():
    base_from_imu = np.linalg.inv(load_config(["hilti-2023-robot"]).config.base.matrix)
    np.testing.assert_allclose(base_from_imu[:3, 3], (0.65, 0, 0.647), atol=1e-9)
    np.testing.assert_allclose(quaternion_from_matrix(base_from_imu[:3, :3]), (0, -(0.5**0.5), 0, 0.5**0.5), atol=1e-9)
