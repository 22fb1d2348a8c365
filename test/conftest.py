import os
from pathlib import Path

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import pytest

from support import WALK, run_bag, write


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
