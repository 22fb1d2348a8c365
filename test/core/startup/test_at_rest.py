"""What a rig at rest knows at the start."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.inertial.propagation import integrate
from genz_lio.core.startup.guesses import ACCEL_BIAS_SIGMA, at_rest
from genz_lio.core.state import ACCEL_BIAS, STANDARD_GRAVITY


@pytest.mark.parametrize("seed", range(3))
def test_the_bias_is_unknown_but_no_draw_of_it_makes_the_rig_set_off(seed):
    rng = np.random.default_rng(seed)
    force = Rotation.from_rotvec(rng.normal(size=3)).apply((0, 0, STANDARD_GRAVITY))
    steps = ImuBuffer(np.linspace(0, 1, 21).tolist(), [(0, 0, 0, *force)] * 21).steps(0, 1)
    belief = at_rest(0.0, steps)
    errors = rng.multivariate_normal(np.zeros(belief.size), belief.covariance, 200)
    states = [belief.state.plus(error) for error in errors]
    gained = [integrate(state, steps)[0].velocity - state.velocity for state in states]
    assert errors[:, ACCEL_BIAS].std() == pytest.approx(ACCEL_BIAS_SIGMA, rel=0.1)
    assert np.std(gained) < ACCEL_BIAS_SIGMA / 2
