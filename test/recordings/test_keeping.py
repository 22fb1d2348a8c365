"""No earlier result is lost to a run, and a robot's maps have their floor at zero."""

import signal
import subprocess
import time
from functools import partial

import numpy as np
import pytest
import yaml

from genz_lio import InputError
from genz_lio.events import EventLog
from genz_lio.places.map_file import read_points
from genz_lio.recordings.boots import new_boot, prune
from genz_lio.recordings.run_folder import claim
from genz_lio.recordings.trajectory import read_trajectory
from genz_lio.simulation.bag import entries
from support import DRIVE, command, genz_lio, run_bag, write


def started(*arguments, until):
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job inherits it as ignored
    process = subprocess.Popen(command(*arguments), stdout=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=heed)
    while process.poll() is None and not until():
        time.sleep(0.005)
    return process


@pytest.mark.slow
def test_an_interrupted_run_keeps_the_earlier_map_and_its_own_beside_it(walk_bag, tmp_path):
    (tmp_path / "m.pcd").write_text("good")
    arguments = "run", walk_bag, "-o", tmp_path, "--preset", "paper", "--save-map", tmp_path / "m.pcd", "--overwrite"
    process = started(*arguments, until=(tmp_path / "trajectory.tum").exists)
    process.send_signal(signal.SIGINT)
    assert b"m.partial.pcd" in process.communicate()[1]
    assert (tmp_path / "m.pcd").read_text() == "good"
    assert len(read_points(tmp_path / "m.partial.pcd")) > 1000


@pytest.mark.slow
@pytest.mark.parametrize("delay", [0.15, 0.5, 1.0])
def test_ctrl_c_while_starting_gives_no_traceback(delay, walk_bag, tmp_path):
    due = time.monotonic() + delay
    process = started("run", walk_bag, "-o", tmp_path, "--preset", "paper", until=lambda: time.monotonic() > due)
    process.send_signal(signal.SIGINT)
    assert b"genz_lio" not in process.communicate()[1]
    assert process.returncode


@pytest.mark.slow
def test_a_closed_pipe_does_not_end_the_run(walk_bag, clean, tmp_path):
    process = started("run", walk_bag, "-o", tmp_path, until=lambda: True)
    process.stdout.close()
    process.stderr.close()
    assert process.wait() == 0
    assert len(read_trajectory(tmp_path / "trajectory.tum").times) == len(clean.trajectory.times)


@pytest.mark.slow
def test_an_unwritable_folder_for_the_map_is_found_before_the_run(walk_bag, tmp_path):
    with pytest.raises(InputError, match=r"Cannot write /proc/m\.pcd"):
        run_bag(walk_bag, tmp_path, save_map=tmp_path / "/proc/m.pcd")
    assert not list((tmp_path / "out").iterdir())


def test_a_folder_takes_one_run_at_a_time_and_a_users_configuration_is_spared(tmp_path):
    with claim(tmp_path, False), pytest.raises(InputError, match="Another run"):
        claim(tmp_path, True)
    claim(tmp_path, False).close()
    (tmp_path / "config.yaml").write_text("lidar: {min_range: 1}")
    with pytest.raises(InputError, match="is not a run's"):
        claim(tmp_path, True)


def test_the_oldest_boots_give_way_and_the_users_files_stay(tmp_path):
    boots = [new_boot(tmp_path) for _ in range(3)]
    for boot in boots:
        (boot / "scans.csv").write_text(boot.name * 50_000)
    (boots[0] / "notes.txt").touch()
    assert prune(boots[2], 1.0, EventLog())
    assert [[path.name for path in boot.iterdir()] for boot in boots] == [["notes.txt"], ["scans.csv"], ["scans.csv"]]
    assert not prune(boots[2], 0.1, EventLog())
    assert not boots[1].exists()
    assert (tmp_path / "scans.csv").read_text().startswith("boot-0003")


def read_grid(path):
    """The shades by x and y, and a function that indexes them by points."""
    values, (_, size, _, data) = yaml.safe_load(path.read_text()), path.with_suffix(".pgm").read_bytes().split(b"\n", 3)
    shades = np.frombuffer(data, np.uint8).reshape(-1, int(size.split()[0]))[::-1].T
    return lambda points: shades[tuple(((points[:, :2] - values["origin"][:2]) / values["resolution"]).astype(int).T)]


@pytest.mark.slow
def test_maps_at_the_base_have_their_floor_at_zero_and_a_saved_one_gives_a_like_grid(tmp_path):
    bag, maps = write(tmp_path / "a.bag", entries(DRIVE.recording)), ("--save-map", "m.pcd", "--save-grid", "rays.yaml")
    assert "'base_link'" in genz_lio(
        "run", bag, "-o", "out", "--origin", "base", "--frame", "base", *maps, cwd=tmp_path
    )
    route, points = read_trajectory(tmp_path / "out/trajectory.tum").poses, read_points(tmp_path / "m.pcd")
    assert route[0] == pytest.approx(np.eye(4), abs=0.01)
    assert np.median(points[points[:, 2] < 0.1, 2]) == pytest.approx(0, abs=0.03)
    genz_lio("grid", "m.pcd", "-o", "points.yaml", cwd=tmp_path)
    walls = points[(points[:, 2] > 0.5) & (points[:, 2] < 1.5)]
    for shade_at in map(read_grid, (tmp_path / "rays.yaml", tmp_path / "points.yaml")):
        assert shade_at(route[:, :3, 3]).all()
        assert (shade_at(points[points[:, 2] < 0.05]) == 254).mean() > 0.8
        assert (shade_at(walls) == 0).mean() > 0.7
