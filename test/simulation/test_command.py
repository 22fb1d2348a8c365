"""The simulator's command."""

import pytest

from support import genz_lio

pytestmark = pytest.mark.slow


def test_simulation_is_seeded(tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        genz_lio("simulate", "-o", tmp_path / f"{name}.bag", "--seed", seed, "--duration", 0.6)
    a, b, c = ((tmp_path / f"{name}.bag").read_bytes() for name in "abc")
    assert a == b != c
    assert "--overwrite" in genz_lio("simulate", "-o", tmp_path / "a.bag", status=2)
    assert "'stairwell'" in genz_lio("simulate", "stairs", "-o", tmp_path / "d.bag", status=2)
    assert "'vibration'" in genz_lio("simulate", "--flaw", "vibrations", "-o", tmp_path / "d.bag", status=2)
