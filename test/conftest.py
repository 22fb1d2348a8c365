import os
from pathlib import Path

from genz_lio import process

process.prepare()  # as the commands do: idle worker threads would spin on the other tests' core
process.use_one_thread()

import pytest  # noqa: E402

from support import WALK, run_bag, write  # noqa: E402


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    folder = os.environ.get("GENZ_LIO_TEST_DATA")
    if not folder or not Path(folder, "kitti-01.bag").exists():
        pytest.skip("GENZ_LIO_TEST_DATA does not name the folder of real recordings")
    return Path(folder)


@pytest.fixture(scope="session")
def walk_bag(tmp_path_factory):
    return write(tmp_path_factory.mktemp("walk") / "walk.bag", WALK.entries(), WALK)


@pytest.fixture(scope="session")
def clean(walk_bag, tmp_path_factory):
    """The run of the walk in its plainest form."""
    return run_bag(walk_bag, tmp_path_factory.mktemp("clean"))
