"""The figures of the real recordings and of the random trials."""

import numpy as np
import pytest
from scipy import stats

from genz_lio.benchmark import departures, real, trials
from genz_lio.benchmark.contenders import commit_hash, contender
from genz_lio.benchmark.heats import Case, Heat
from genz_lio.benchmark.outcomes import Outcome, outcome
from genz_lio.benchmark.rates import INTERVENED, changes, rates
from genz_lio.benchmark.suite import Suite
from genz_lio.errors import InputError
from genz_lio.geometry import rigid
from genz_lio.recordings.trajectory import Trajectory
from support import genz_lio

TIMES = np.arange(0, 40, 0.01)
needs_git = pytest.mark.skipif(not commit_hash("HEAD"), reason="this is no git checkout")


def along(times, speed=10.0):
    """A circle of 100 m radius, without turning."""
    angles = speed * times / 100
    return np.array([rigid(None, (100 * np.sin(angle), 100 * (1 - np.cos(angle)), 0)) for angle in angles])


def track(times, poses, sigma=0.1, **others):
    states = {"tracking": np.ones(len(times), bool), "sigmas": np.full(len(times), sigma), "cpu_s": 1.0, "events": []}
    return {"times": times, "poses": poses, **states, **others}


TRUTH, SCANS = Trajectory(TIMES, along(TIMES)), np.arange(0.005, 39.5, 0.1)


def test_each_pose_meets_its_own_scans_truth_in_any_frame():
    elsewhere = rigid(np.eye(3)[[1, 2, 0]], (5, 6, 7)) @ along(SCANS + 0.061)
    exact, late = outcome(track(SCANS, elsewhere), TRUTH, 0.061), outcome(track(SCANS, elsewhere), TRUTH, 0.0)
    assert max(exact.ate, exact.drift, exact.height, exact.deviations.max() / 10) < 1e-3
    assert late.drift > 0.3


def test_a_sinking_track_has_that_drift_and_that_last_error():
    poses = along(SCANS)
    poses[:, 2, 3] -= 0.3 * SCANS
    found = outcome(track(SCANS, poses, sigma=2.0, events=["lost", "imu_gap"]), TRUTH, 0.0)
    assert found.drift == pytest.approx(3.0, rel=1e-3)
    assert found.deviations[-1] == pytest.approx(0.3 * 39.4 / 2, rel=1e-3)
    assert found.wrong[10:].all()
    assert found.interventions == ("new map",)


def test_a_gap_in_the_truth_is_not_scored_and_a_short_track_has_failed():
    kept = (TIMES < 10.05) | (TIMES > 12.05)
    found = outcome(track(SCANS, along(SCANS)), Trajectory(TIMES[kept], TRUTH.poses[kept]), 0.0)
    assert (len(found.tracking), found.failed) == (len(SCANS) - 20, False)
    assert outcome(track(SCANS[:200], along(SCANS[:200])), TRUTH, 0.0).failed
    assert outcome({}, TRUTH, 0.0)[:3] == (None, np.inf, True)


def test_shares_count_scans_and_leave_out_the_trials_in_dust():
    def heat(sound, steps, tracking, wrong):
        scans = {"tracking": np.array(tracking, bool), "wrong": np.array(wrong, bool)}
        return Heat(Case("trial"), "", sound, [Outcome(steps, 0.01, False, **scans)])

    heats = [heat(True, ("mend",), [0, 1, 1], [0, 0, 1]), heat(True, (), [1, 1, 0], [0, 0, 1])]
    found = rates([*heats, heat(False, ("new map",), [0, 0, 0, 0], [0, 0, 0, 0])], 0)
    assert (found["wrong but `tracking`"], found["sound but not `tracking`"]) == ("10.0%", "25.0%")
    assert found[INTERVENED] == "50.0%"


def test_the_interval_is_that_of_a_paired_t_test():
    rng = np.random.default_rng(1)
    base, gains = rng.normal(-3, 1, 200), rng.normal(-0.2, 0.3, 200)
    runs = ([Outcome((), error) for error in pair] for pair in np.exp([base, base + gains]).T)
    said = changes([Heat(Case("trial"), "", True, pair) for pair in runs], 1)["geometric mean"]
    expected = np.exp([gains.mean(), *stats.t.interval(0.95, 199, gains.mean(), stats.sem(gains))])
    assert [float(word.strip("()")) for word in said.split() if word != "to"] == pytest.approx(expected, abs=0.011)


@needs_git
def test_a_contender_is_known_by_its_code_and_its_settings(tmp_path):
    found = contender("HEAD paper map.root_size=2", tmp_path)
    assert tmp_path in found.source.parents
    assert found.configuration == (["paper"], "", ["map.root_size=2"])
    assert len({contender(text, tmp_path).key for text in ("defaults", "", "paper", "map.root_size=2")}) == 3
    for text, named in (("papr", "'papr' is not a commit"), ("map.rot_size=2", "map.root_size")):
        with pytest.raises(InputError, match=named):
            contender(text, tmp_path)


@needs_git
def test_the_seeds_follow_the_commits_hash(tmp_path):
    first = int(commit_hash("HEAD")[:7], 16)
    suite = Suite(tmp_path, (), (), None, None, print, trials=2)
    assert trials.cases(suite, 200) == [Case("trial", first), Case("trial", first + 1)]


@pytest.mark.slow
def test_two_configurations_are_compared_on_a_trial_and_not_run_again(tmp_path):
    arguments = "benchmark", "trials", "-o", tmp_path, "--seed", 13, "--compare", "defaults", "--compare", "paper"
    genz_lio(*arguments)
    text, tracks = (tmp_path / "trials.md").read_text(), {f: f.stat().st_mtime for f in tmp_path.rglob("*.npz")}
    errors = [float(word) for word in text.split("| trial 13 |")[1].split("|")[:2]]
    assert 0 < errors[0] != errors[1] < 1
    genz_lio(*arguments)
    assert (tmp_path / "trials.md").read_text() == text
    assert [file.stat().st_mtime for file in tracks] == list(tracks.values())


@pytest.mark.slow
def test_a_departure_gets_a_row(tmp_path, monkeypatch):
    monkeypatch.setattr(departures, "departures", lambda: {"x": {"update.robust": "false"}})
    nothing, off = departures.run(Suite(tmp_path, (13,), ("trial",), None, None, print)).splitlines()[-2:]
    assert nothing.startswith("| nothing | 0.")
    assert off.startswith("| `x` | ")
    assert not off.startswith("| `x` | 1.00")


@pytest.mark.slow
def test_the_real_table(data, tmp_path):
    text = real.run(Suite(tmp_path, (), ("kitti-01",), data, None, print, compared=("defaults",)))
    assert 0.03 < float(text.split("| kitti-01 | defaults |")[1].split("|")[0]) < 0.12
