"""As a pipeline of the real evalio, and evalio's DLIO and LIO-SAM as peers."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from genz_lio.benchmark.competitors import BY_PACKAGE, MATCHES
from genz_lio.simulation.motion import HANDHELD
from support import ROOT, Take, write

evalio = pytest.importorskip("evalio", reason="evalio needs Python 3.11")
pytestmark = pytest.mark.slow
TAKE = Take(4.5, gait=HANDHELD)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("evalio") / "hall/walk"
    folder.mkdir(parents=True)
    write(folder / "walk.bag", TAKE.entries(), TAKE)
    np.savetxt(folder / "extrinsic.txt", TAKE.recording.rig.imu_from_lidar)
    return folder


def test_evalio_runs_and_scores_us(folder, tmp_path):
    environment = {
        "EVALIO_CUSTOM": "genz_lio.evalio_pipeline,evalio_dataset",
        "EVALIO_DATA": str(folder.parent.parent),
        "PYTHONPATH": str(ROOT / "test"),
    }
    command = [Path(sys.executable).with_name("evalio"), "run", "-d", "hall/walk", "-p", "genz_lio", "-o", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, env={**os.environ, **environment})
    assert done.returncode == 0 and "genz_lio" in done.stdout, done.stdout + done.stderr
    ours, truth = (evalio.types.Trajectory.from_file(tmp_path / f"hall/walk/{name}.csv") for name in ("genz_lio", "gt"))
    assert len(ours) >= 37
    assert evalio.stats.ate(ours, truth).mean().trans < 0.02


@pytest.mark.parametrize("peer", ["dlio", "lio-sam"])
def test_its_pipelines_run_as_peers(peer, folder, tmp_path):
    figures = BY_PACKAGE[peer](Path(sys.prefix), MATCHES["cave"], folder / "walk.bag", tmp_path)
    assert figures["status"] == "ok", (tmp_path / "log.txt").read_text()
    assert figures["ate"] < 0.15
