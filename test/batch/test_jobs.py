"""The batch runner."""

import csv
import shutil
import sys

import pytest

from genz_lio.batch.measure import measure
from support import genz_lio

pytestmark = pytest.mark.slow


def rows_of(folder):
    with (folder / "results.csv").open() as stream:
        return list(csv.DictReader(stream))


def test_a_batch_survives_a_failure_and_resumes(walk_bag, tmp_path):
    late, out, config = tmp_path / "late.bag", tmp_path / "out", tmp_path / "c.yaml"
    late.write_text("not yet copied")
    config.write_text("lidar: {max_range: 12}")
    genz_lio("batch", late, walk_bag, "-o", out, "--config", config, status=1)
    failed, done = rows_of(out)
    assert (failed["status"], done["status"]) == ("failed", "ok")
    assert "not a ROS 1 bag" in failed["error"]
    assert float(done["ate"]) < 0.02
    shutil.copyfile(walk_bag, late)
    genz_lio("batch", late, walk_bag, "-o", out, "--config", config)
    assert [row["status"] for row in rows_of(out)] == ["ok", "ok"]
    assert rows_of(out)[1]["wall_s"] == done["wall_s"]


def test_a_batch_on_a_dask_cluster(walk_bag, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", **options
    ) as cluster:
        genz_lio("batch", walk_bag, "-o", tmp_path, "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks == 1
    assert float(rows_of(tmp_path)[0]["ate"]) < 0.02


def test_the_memory_of_a_commands_children_counts(tmp_path):
    child = "import time; held = b'x' * 80_000_000; time.sleep(2)"
    usage = measure(["sh", "-c", '"$0" -c "$1" & "$0" -c "$1"; wait', sys.executable, child], tmp_path / "log", True)
    assert 160 < usage.pss_mb < 220
