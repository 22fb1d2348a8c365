"""The report, the batch runner, the simulator's command and the benchmark's tables."""

import csv
import shutil
from html.parser import HTMLParser

import pytest

from genz_lio.evaluation.benchmark import peers
from support import WALK, genz_lio, run_bag, write


def test_the_report_is_self_contained_and_keeps_names_as_text(walk_bag, tmp_path):
    hostile = "<img src=x onerror=alert(1)>"
    bag = write(tmp_path / f"{hostile}.bag", WALK.entries(tf=False, topics=("/<script>a()</script>", "/imu")))
    folder, tags, text = run_bag(bag, tmp_path).folder, [], []
    genz_lio("report", folder, "--truth", walk_bag.with_suffix(".tum"))
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = (
        lambda tag, attributes: tags.append((tag, dict(attributes))),
        text.append,
    )
    parser.feed((folder / "report.html").read_text())
    assert [attributes["src"][:15] for tag, attributes in tags if "src" in attributes] == ["data:image/png;"] * 2
    assert not {"script", "link"} & {tag for tag, _ in tags}
    for words in (hostile, "/<script>a()</script>", "IDENTITY IS ASSUMED", "ATE 0."):
        assert words in "".join(text)
    assert "genz-lio run" in genz_lio("report", tmp_path, status=2)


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


def test_simulation_is_seeded(tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        genz_lio("simulate", "-o", tmp_path / f"{name}.bag", "--seed", seed, "--duration", 0.6)
    a, b, c = ((tmp_path / f"{name}.bag").read_bytes() for name in "abc")
    assert a == b != c
    assert "--overwrite" in genz_lio("simulate", "-o", tmp_path / "a.bag", status=2)
    assert "'stairwell'" in genz_lio("simulate", "stairs", "-o", tmp_path / "d.bag", status=2)


def test_the_benchmarks_ratios():
    figures = {peers.OURS: (0.01, 5.0), peers.DEFAULT: (0.08, 30.0), peers.TUNED: (0.04, 20.0)}
    rows = [
        {"scene": "a", "method": m, "status": "ok", "ate": ate, "scan_ms": ms, "wall_s": ms + 20}
        for m, (ate, ms) in figures.items()
    ]
    text = peers.tables([*rows, {"scene": "a", "method": peers.RKO, "status": "failed"}])
    assert "| a | 0.250 | 6.00 | 2.00 |" in text
    assert "| a | RKO-LIO | 0/1 |" in text
