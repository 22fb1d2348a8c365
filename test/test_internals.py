"""The kernels' cache key, and what happens where the internals of Numba or Open3D have changed."""

import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from genz_lio import jit
from genz_lio.core.voxelization import counting
from support import ROOT


def doubled(value):
    return 2 * value


@pytest.mark.parametrize(
    ("changed", "renewed"),
    [("data", True), ("maths/eigen", True), ("map/records", True), ("matching/search", True), ("mapping", False)],
)
def test_a_changed_file_renews_the_kernels_that_use_it(changed, renewed, tmp_path):
    shutil.copytree(ROOT / "src", tmp_path / "src", ignore=shutil.ignore_patterns("__pycache__"))
    with (tmp_path / f"src/genz_lio/core/{changed}.py").open("a") as file:
        file.write("ON_PLANE = 7\n")
    module = "genz_lio.core.matching.search"
    assert (jit.fingerprint(module, tmp_path / "src") != jit.fingerprint(module)) == renewed


def test_the_core_imports_in_the_one_way_that_the_cache_key_follows():
    for path in (ROOT / "src/genz_lio/core").rglob("*.py"):
        for line in path.read_text("utf-8").splitlines():
            assert not line.lstrip().startswith(("import genz_lio", "from .")), path
            assert line.startswith("from genz_lio") or "from genz_lio" not in line, path


def test_cache_files_carry_the_key():
    counting.count_voxels(np.ones((1, 3)), 1.0)
    assert list(Path(counting.__file__).parent.glob(f"__pycache__/counting.*{jit.fingerprint(counting.__name__)}*"))


def test_a_numba_with_another_cache_or_other_options_still_compiles(monkeypatch):
    assert jit.supported(_nrt=False, _gone=True) == {"_nrt": False}
    monkeypatch.setattr("numba.core.caching.Cache.__init__", lambda *_: None)
    assert jit.kernel(doubled)(21) == 42


@pytest.mark.slow
def test_cached_kernels_load_without_numbas_compiler_or_runtime():
    script = (
        "import sys; from genz_lio.loading import load_estimator; load_estimator();"
        "print('compiler', 'numba.np.arraymath' in sys.modules)"
    )
    printed = [subprocess.check_output([sys.executable, "-c", script], text=True) for _ in range(2)]
    assert "compiler False" in printed[1]
    cached = list((ROOT / "src").rglob("*.nbc"))
    assert cached
    assert not [path for path in cached if b"NRT_" in path.read_bytes()]


LATE_COMPILING = """
from genz_lio.loading import load_estimator
from genz_lio.simulation.catalogue import named_scene
from genz_lio.simulation.failures import NO_IMU, Failure
from genz_lio.simulation.recording import Recording
from genz_lio.simulation.replay import Tape
import gc, numba

recording = Recording(named_scene("cave", 1, None)._replace(failure=Failure(NO_IMU, 3.0, 0.5)), 1, 4.0, [])
tape = Tape.of(recording).stored()
import genz_lio.core.warm_up
kernels = [item for item in gc.get_objects() if type(item) is numba.core.registry.CPUDispatcher]
load_estimator()
before = [len(kernel.signatures) for kernel in kernels]
poses = len(list(tape.play(recording.config())))
print("late", poses > 30, [kernel.__name__ for kernel, count in zip(kernels, before) if len(kernel.signatures) > count])
"""


@pytest.mark.slow
def test_no_scan_waits_for_the_compiler_whether_between_keyframes_or_without_the_imu():
    assert "late True []" in subprocess.check_output([sys.executable, "-c", LATE_COMPILING], text=True)


def test_a_deferred_part_of_open3d_loads_when_it_is_needed():
    script = (
        "import sys; from genz_lio.process import prepare; prepare(); import open3d; assert 'dash' not in sys.modules;"
        "from open3d.visualization import draw_geometries; print(callable(draw_geometries))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split()[-1] == "True"


def test_compiling_is_announced_once():
    calls, fresh = [], numba.njit(doubled)
    with jit.on_compiling(lambda: calls.append("compiling")):
        assert (fresh(1), fresh(1.5)) == (2, 3.0)
    with jit.on_compiling(lambda: calls.append("again")):
        fresh(2)
    assert calls == ["compiling"]


@pytest.mark.slow
@pytest.mark.parametrize(("broken", "printed"), [("sklearn", "Odometry"), ("numba", "does not import: old NumPy")])
def test_a_broken_library_is_done_without_or_named(broken, printed, tmp_path):
    (tmp_path / f"{broken}.py").write_text("raise AttributeError('old NumPy')")
    script = (
        f"import sys; sys.path.insert(0, {str(tmp_path)!r}); from genz_lio import Odometry; print(Odometry.__name__)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert printed in (done.stdout or done.stderr).splitlines()[-1]
