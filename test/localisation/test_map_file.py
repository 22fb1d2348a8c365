import laspy
import numpy as np
import pytest

from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.geometry import rigid
from genz_lio.libraries import open3d as o3d
from genz_lio.places.map_file import read_points
from genz_lio.places.prior_map import load_map
from genz_lio.recordings.map_files import write_map
from support import ROOT, genz_lio

POINTS = np.random.default_rng(0).uniform(-20, 20, (500, 3))
FORMS = [("pcd", False, False), ("pcd", True, False), ("pcd", False, True), ("ply", False, False), ("ply", True, False)]


def saved(folder, kind, text, compressed):
    path, cloud = folder / f"a map.{kind}", o3d.geometry.PointCloud(o3d.utility.Vector3dVector(POINTS))
    cloud.paint_uniform_color((0.2, 0.4, 0.6))
    o3d.io.write_point_cloud(str(path), cloud, write_ascii=text, compressed=compressed)
    return path


@pytest.mark.parametrize("form", FORMS)
def test_another_programs_files_are_read_whatever_their_name(tmp_path, form):
    path = saved(tmp_path, *form)
    path.rename(tmp_path / "map.bin")
    np.testing.assert_allclose(read_points(tmp_path / "map.bin"), POINTS, atol=1e-4)


@pytest.mark.parametrize("form", FORMS)
def test_a_file_that_is_cut_short_is_refused(tmp_path, form):
    path = saved(tmp_path, *form)
    path.write_bytes(path.read_bytes()[:-900])
    with pytest.raises(InputError, match="again"):
        read_points(path)


def test_the_released_maps_are_read():
    pcd, ply = (read_points(ROOT / f"test/release/88fd6c4/map.{kind}") for kind in ("pcd", "ply"))
    assert len(pcd) > 100
    np.testing.assert_array_equal(pcd, ply)


@pytest.mark.parametrize("text", [False, True])
def test_doubles_keep_their_millimetres_in_any_order_of_fields(tmp_path, text):
    far = POINTS + np.array([6.9e5, 5.3e6, 520])
    rows, form = np.column_stack((np.ones(500), far[:, ::-1])), "ascii" if text else "binary"
    header = (
        f"FIELDS i z y x\nSIZE 8 8 8 8\nTYPE F F F F\nCOUNT 1 1 1 1\nWIDTH 500\nHEIGHT 1\nPOINTS 500\nDATA {form}\n"
    )
    body = "".join(" ".join(map(repr, row)) + "\r\n" for row in rows.tolist()).encode() if text else rows.tobytes()
    (tmp_path / "utm.pcd").write_bytes(header.encode() + body)
    np.testing.assert_allclose(read_points(tmp_path / "utm.pcd"), far, atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "Check the path"),
        ("", "no PCD or PLY"),
        ("image: grid.pgm\n", "no PCD or PLY"),
        ("FIELDS u v\nPOINTS 1\nDATA ascii\n1 2\n", "with x, y and z"),
        ("FIELDS x y z\nPOINTS 0\nDATA ascii\n", "Save the map again"),
        ("FIELDS x y z\nPOINTS 50000001\nDATA binary\n", "1 to 50,000,000. Thin it"),
        ("FIELDS x y z\nPOINTS 1\nDATA ascii\n1,5 2,5 3,5\n", "cannot be read"),
    ],
)
def test_what_is_no_map_is_refused_with_its_cure(tmp_path, content, message):
    if content is not None:
        (tmp_path / "map.pcd").write_text(content)
    with pytest.raises(InputError, match=message):
        read_points(tmp_path / "map.pcd")


def test_a_map_in_millimetres_is_refused(tmp_path):
    write_map(tmp_path / "mm.ply", [np.pad(1000 * POINTS, ((0, 0), (0, 1)))], len(POINTS), np.eye(4))
    with pytest.raises(InputError, match="in metres"):
        load_map(tmp_path / "mm.ply", EventLog())


@pytest.mark.parametrize("kind", ["las", "laz"])
def test_las_keeps_millimetres_far_from_the_origin_and_is_refused_when_cut(tmp_path, kind):
    path, far = tmp_path / f"map.{kind}", np.array([6.9e5, 5.3e6, 520])
    rows = np.column_stack((POINTS, np.arange(500)))
    write_map(path, [rows[:200], rows[:0], rows[200:]], 500, rigid(None, far))
    np.testing.assert_allclose(read_points(path), POINTS + far, atol=6e-4, rtol=0)
    assert laspy.read(path).intensity.tolist() == list(range(500))
    assert laspy.read(path).header.are_points_compressed == (kind == "laz")
    path.write_bytes(path.read_bytes()[:-900])
    with pytest.raises(InputError, match="damaged"):
        read_points(path)


def test_padding_between_doubles_is_skipped(tmp_path):
    rows = np.zeros(500, [("xyz", "<f8", 3), ("pad", "u1", 4), ("intensity", "<f4"), ("end", "u1", 12)])
    rows["xyz"], rows["intensity"] = POINTS, 7
    header = (
        "FIELDS x y z _ intensity _\nSIZE 8 8 8 1 4 1\nTYPE F F F U F U\nCOUNT 1 1 1 4 1 12\nPOINTS 500\nDATA binary\n"
    )
    (tmp_path / "map.pcd").write_bytes(header.encode() + rows.tobytes())
    np.testing.assert_array_equal(read_points(tmp_path / "map.pcd", intensity=True), np.insert(POINTS, 3, 7, axis=1))


@pytest.mark.parametrize("count", [499, 1000, 40_000_000])
def test_a_compressed_file_with_a_wrong_count_is_refused(tmp_path, count):
    path = saved(tmp_path, "pcd", False, True)
    path.write_bytes(path.read_bytes().replace(b" 500\n", b" %d\n" % count, 2))
    with pytest.raises(InputError, match="damaged"):
        read_points(path)


@pytest.mark.parametrize("form", [*FORMS, "las", "laz"])
def test_random_damage_gives_points_or_a_refusal(tmp_path, form):
    if form in ("las", "laz"):
        write_map(path := tmp_path / f"map.{form}", [np.pad(POINTS, ((0, 0), (0, 1)))], 500, np.eye(4))
    else:
        path = saved(tmp_path, *form)
    whole, rng, refused = np.frombuffer(path.read_bytes(), np.uint8), np.random.default_rng(1), 0
    for _ in range(150):
        damaged = whole.copy()
        damaged[rng.integers(400, size=3)] = rng.choice([*b"0189 ", 0, 255], 3)
        path.write_bytes(damaged.tobytes())
        try:
            assert read_points(path).shape[1] == 3
        except InputError:
            refused += 1
    assert refused > 10


def test_a_map_that_float32_has_rounded_is_named(tmp_path):
    write_map(tmp_path / "utm.pcd", [np.pad(POINTS, ((0, 0), (0, 1)))], 500, rigid(None, (6.9e5, 5.3e6, 520)))
    with pytest.raises(InputError, match=r"float32 has rounded its points to 0\.5 m"):
        load_map(tmp_path / "utm.pcd", EventLog())
    assert "rounded its points to 0.5 m" in genz_lio("grid", tmp_path / "utm.pcd", "-o", tmp_path / "grid.yaml")
