"""The package as pip and catkin install it, used from outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

from genz_lio.config.files import preset_names
from launching import ros_environment
from support import ROOT, WALK, write


def output(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """A copy of the tree, which the builds may litter."""
    litter = shutil.ignore_patterns(".*", "out", "build", "__pycache__", "*.egg-info")
    return shutil.copytree(ROOT, tmp_path / "src/genz_lio", symlinks=True, ignore=litter)


@pytest.mark.packaging
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_pip_install(route, source, walk_bag, tmp_path):
    if route == "wheel":
        output(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", source)  # by way of the sdist
        (requirement,) = (tmp_path / "dist").glob("genz_lio_ros-*.whl")
    else:
        for words in ("init", "add .", "-c user.name=test -c user.email=test@example.invalid commit -m test"):
            output("git", *words.split(), cwd=source)
        requirement = f"git+file://{source}"
    output(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    python, program = tmp_path / "venv/bin/python", tmp_path / "venv/bin/genz-lio"
    output(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", requirement)
    shutil.rmtree(source)
    # The dependencies are borrowed from this environment, but not its link to the checkout.
    borrowed = [sysconfig.get_path("purelib"), "/usr/lib/python3/dist-packages"]
    (next(tmp_path.glob("venv/lib/*/site-packages")) / "borrowed.pth").write_text("\n".join(borrowed))
    outside = {"cwd": tmp_path, "env": {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}}
    assert str(tmp_path) in output(python, "-c", "import genz_lio; print(genz_lio.__file__)", **outside)
    assert [line.split()[0] for line in output(program, "presets", **outside).splitlines()] == preset_names()
    if route == "wheel":
        assert "poses from" in output(program, "run", walk_bag, "-o", "out", "--preset", "velodyne", **outside)


@pytest.mark.packaging
@pytest.mark.skipif(not shutil.which("catkin_make"), reason="catkin is not installed")
def test_catkin_devel_and_install_spaces(source, tmp_path):
    (source / ".venv").symlink_to(sys.prefix)
    system = {"PATH": f"/opt/ros/noetic/bin:{os.defpath}", "ROS_PACKAGE_PATH": "/usr/share", "PWD": str(tmp_path)}
    output(
        "catkin_make",
        "install",
        "-DPYTHON_EXECUTABLE=/usr/bin/python3",
        cwd=tmp_path,
        env=ros_environment(tmp_path, **system)[0],
    )
    write(tmp_path / "a.bag", WALK.entries()[:400])
    for space in ("devel", "install"):
        environment, port = ros_environment(tmp_path, **system)
        arguments = f"bag:=a.bag preset:=velodyne output:=out-{space} exit_at_end:=true"
        launch = f"roslaunch -p {port} genz_lio odometry.launch {arguments}"
        script = f"source {space}/setup.bash && rospack find genz_lio && {launch}"
        printed = output("bash", "-c", script, cwd=tmp_path, env=environment, timeout=300)
        assert printed.startswith(str(tmp_path))
        assert len((tmp_path / f"out-{space}/trajectory.tum").read_text().splitlines()) >= 18, printed


@pytest.mark.slow
def test_the_array_example():
    assert output(sys.executable, ROOT / "examples/arrays.py").startswith("tracking: x = 2.0 m, speed 1.0 m/s")
