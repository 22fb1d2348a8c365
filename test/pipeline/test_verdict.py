"""What a run says of itself at its end."""

import json
import re

import pytest

from genz_lio.simulation.messages import imu_message
from genz_lio.simulation.recording import EPOCH
from support import LONG_WALK, genz_lio, write

pytestmark = pytest.mark.slow


def test_a_sound_run_with_a_late_imu_is_trusted_and_shows_its_calibration(tmp_path):
    bag = write(tmp_path / "a.bag", LONG_WALK.entries(imu=lambda s: imu_message(s._replace(time=s.time + 0.03))))
    printed = genz_lio("run", bag, "-o", tmp_path / "out", "--set", "lidar.time_offset=0.01")
    assert re.search(r"Verdict: All of the route \(1\d\.\d m\) can be trusted\.", printed)
    calibration = json.loads((tmp_path / "out/summary.json").read_text())["calibration"]
    assert calibration["time_offset"] == pytest.approx(0.03, abs=1e-3)
    assert 0 < calibration["time_offset_sigma"] < 1e-3
    genz_lio("report", tmp_path / "out")
    assert re.search(
        r"All of the route.*Time offset.*\+(29|30)\.\d ± 0\.\d ms", (tmp_path / "out/report.html").read_text(), re.S
    )


def test_the_verdict_says_from_when_the_route_cannot_be_trusted(tmp_path):
    def imu(sample):
        return imu_message(sample._replace(gyro=[rate * (1 + 0.4 * (sample.time > EPOCH + 7)) for rate in sample.gyro]))

    printed = genz_lio("run", write(tmp_path / "a.bag", LONG_WALK.entries(imu=imu)), "-o", tmp_path / "out")
    assert re.search(r"Not from [67]\.\d s to the end, where the scans disagree with the IMU", printed)
    verdict = json.loads((tmp_path / "out/summary.json").read_text())["verdict"]
    assert 0.3 < verdict["trusted_m"] / verdict["route_m"] < 0.6
