"""Parameters, presets, and files as users write them."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from genz_lio import Config, InputError
from genz_lio.config.files import PRESETS, dump_config, load_config, preset_names
from genz_lio.config.reference import reference
from support import ROOT

PLAIN = "lidar:\n  min_range: 0.001\n  time_offset: -0.05\nextrinsic:\n  translation: [0.1, 0, 0.01]\n"
FAST_LIO = """common:
    lid_topic:  "/livox/lidar"
    imu_topic:  "/livox/imu"
    time_sync_en: false         # a comment
    time_offset_lidar_to_imu: 0.02
preprocess:
    lidar_type: 1
    blind: 4
mapping:
    acc_cov: 0.1
    extrinsic_T: [ 0.04165, 0.02326, -0.0284 ]
    extrinsic_R: [ 0, -1, 0,
                   1, 0, 0,
                   0, 0, 1]
"""


def loaded(tmp_path, text):
    (tmp_path / "c.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_config(file=tmp_path / "c.yaml")


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("0.001", "1e-3").replace("0.01]", "1E-2]"),
        "%YAML:1.0\n---\n# My robot\n" + PLAIN + "imu:\n",
        PLAIN.replace("[0.1, 0, 0.01]", "0.1, 0, 0.01"),
        "lidar.min_range: '0.001'\nlidar.time_offset: -5e-2\t\nextrinsic.translation:\n- .1\n- 0\n- 0.01",
    ],
)
def test_the_same_file_saved_differently(text, tmp_path):
    expected = {"lidar": {"min_range": 0.001, "time_offset": -0.05}, "extrinsic.translation": (0.1, 0, 0.01)}
    assert loaded(tmp_path, text).config == Config().updated(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lidar:\n  min_rnage: 1", r"line 2: Unknown parameter 'lidar.min_rnage'; the nearest is 'lidar.min_range'"),
        ("root_size: 1", r"line 1: .*nearest is 'map.root_size'"),
        ("\nlidar:\n  min_range: 0,5", r"line 3: lidar.min_range is '0,5'; set it to a number from 0 to 100"),
        ("map:\n  levels: 2.5", r"line 2: map.levels .* whole number"),
        ("map:\n  memory: .nan", r"line 2: map.memory"),
        ("lidar:\n  time_unit: sec", r"one of auto, s, ms, us, ns"),
        ("voxel:\n  min_size: 2", r"line 2: voxel.min_size exceeds voxel.max_size"),
        ("extrinsic:\n  rotation: [1, 0, 0, 0, 1, 0, 0, 0, -1]", r"line 2: .*right-handed"),
        ("extrinsic:\n  translation: [0,1, 0,2, 0,3]", r"line 2: extrinsic.translation"),
        ("lidar:\n  min_range: 1\n  min_range: 2", r"line 3: lidar.min_range is set a second time"),
        ("lidar:\n\tmin_range: 1", r"line 2"),
        ("My robot\nlidar:\n  min_range: 1", r"line [12]"),
        ("- 1\n- 2", r"line 1: expected"),
        ("lidar: &a {min_range: *a}", r"line 1"),
        (b"# caf\xe9\nlidar:\n", r"line 1: .*UTF-8"),
    ],
)
def test_a_mistake_is_named_with_its_line(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, text)


def test_a_fast_lio_file(tmp_path):
    config, notes, _ = loaded(tmp_path, FAST_LIO)
    assert (config.topics.points, config.lidar.min_range, config.lidar.time_offset) == ("/livox/lidar", 4, 0.02)
    assert config.extrinsic.matrix @ [1, 0, 0, 1] == pytest.approx([0.04165, 1.02326, -0.0284, 1])
    assert "Ignored: common.time_sync_en, preprocess.lidar_type, mapping.acc_cov." in notes[0]


def test_rotations_as_quaternion_or_matrix():
    turn = Rotation.from_rotvec([0.3, 2.0, -1.0])
    for value in (turn.as_quat().round(3), turn.as_matrix().round(3), turn.as_matrix().ravel() * 0.998):
        matrix = Config().updated({"extrinsic.rotation": value}).extrinsic.matrix[:3, :3]
        assert matrix == pytest.approx(turn.as_matrix(), abs=2e-3)
        assert matrix @ matrix.T == pytest.approx(np.eye(3), abs=1e-12)


def test_later_sources_win(tmp_path):
    (tmp_path / "c.yaml").write_text("lidar: {min_range: 2, max_range: 50}")
    config = load_config(["hilti-2022,paper"], tmp_path / "c.yaml", ["lidar.max_range=60"]).config
    assert (config.topics.points, config.map.root_size, config.lidar.min_range, config.lidar.max_range) == (
        "/hesai/pandar",
        0.5,
        2,
        60,
    )
    with pytest.raises(InputError, match="nearest is 'hilti-2022'"):
        load_config(["hilti22"])


@pytest.mark.parametrize("name", preset_names())
def test_a_preset_holds_sourced_sensor_facts_and_survives_saving(name, tmp_path):
    config, text = load_config([name]).config, (PRESETS / f"{name}.yaml").read_text()
    assert "# Source: " in text
    assert "# Unverified: " in text
    assert loaded(tmp_path, dump_config(config.as_dict())).config == config
    assert f"`{name}`" in (ROOT / "docs/datasets.md").read_text()
    for section in ("voxel", "map", "search", "update", "tracking") if name != "paper" else ():
        assert getattr(config, section) == getattr(Config(), section)


def test_the_parameter_page_is_current():
    assert (ROOT / "docs/parameters.md").read_text() == reference(), "run: genz-lio parameters > docs/parameters.md"
