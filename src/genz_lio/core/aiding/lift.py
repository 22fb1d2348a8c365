"""A ride in a closed lift, where the scans show no climb and the IMU is right.

During the ride the map is the cabin. Its height and speed join the state, so the scans still give the pose within it,
and the IMU alone gives the climb. At the stop its speed is known to be zero, which takes most of the drift back out.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from genz_lio.core.belief import Belief
from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.inertial.propagation import Prediction
from genz_lio.core.state import FULL_SIZE, LIFT_HEIGHT, LIFT_SPEED, POSITION, VELOCITY, by_part
from genz_lio.core.update.degeneracy import Localisability
from genz_lio.core.update.separation import Conflict

CABIN = 2.5  # m: the greatest median range in a cabin, and the farthest that one can go within it
SEEN = 0.02  # m: the standard deviation within which one scan's planes give the height in it
STANDING = 0.4  # m/s: the greatest level speed within it when it sets off
UPRIGHT = 2.0  # times larger the conflict must be along z than across
ACCELERATION_NOISE = 0.2  # m/s²/√Hz, of the cabin
UNFELT = 0.1  # m/s² that vibration and bias may give
SUSTAINED, PARTS = 0.5, 5  # s over most of whose parts the IMU must have felt the cabin set off
STOPPED, STOPPED_FOR = 0.06, 1.0  # m/s by which its speed may vary, over so many seconds
_LIFT = [LIFT_HEIGHT, LIFT_SPEED]
_OWN = HEIGHT, CLIMB = [POSITION.stop - 1, VELOCITY.stop - 1]


def _sustained_climb(coast: Belief, imu: ImuBuffer) -> float:
    """The upward acceleration of late, in m/s². A knock is over within one of the parts, so their median lacks it."""
    state = coast.state
    upward = (
        state.specific_force(imu.steps(coast.time - SUSTAINED, coast.time).accel) @ state.rotation[2] + state.gravity[2]
    )
    return float(np.median([part.mean() for part in np.array_split(upward, PARTS)]))


class Lift:
    """Watches for a ride, and follows it."""

    def __init__(self) -> None:
        self._enclosed = self._in_cabin = False
        self._boarded_at: np.ndarray | None = None
        self._speeds: deque[tuple[float, float]] = deque()

    @property
    def riding(self) -> bool:
        return self._boarded_at is not None

    def observe(self, belief: Belief, scale: float, localisability: Localisability) -> None:
        """Notes whether the rig stands in a small room whose floor or ceiling it sees.

        Only there is the IMU believed over the scans, since a wrong IMU would carry the pose away.
        """
        standing = math.hypot(*belief.state.velocity[:2]) < STANDING
        self._enclosed = scale < CABIN
        self._in_cabin = bool(self._enclosed and standing and localisability.plane_information[2, 2] > SEEN**-2)

    def widened(self, belief: Belief, prediction: Prediction) -> Belief:
        """For the cabin's unknown acceleration over the next step.

        Before a ride the height must follow the scans, which would else fall outside their gates and hide the conflict.
        But only while the IMU accelerates: rest on a landing is when the filter learns the bias that a stair needs.
        """
        duration = prediction.motion.times[-1] - belief.time
        sigma = ACCELERATION_NOISE * duration**0.5
        if self.riding:
            return belief.widened(by_part((LIFT_SPEED, sigma)))
        felt = abs(prediction.state.velocity[2] - belief.state.velocity[2]) - UNFELT * duration
        return belief.widened(by_part((CLIMB, min(felt, sigma)))) if self._in_cabin and felt > 0 else belief

    def explains(self, conflict: Conflict, imu: ImuBuffer) -> bool:
        """Whether the conflict is that of a cabin which sets off."""
        x, y, z = -conflict.separation[VELOCITY]
        upright = not conflict.in_rotation and abs(z) > UPRIGHT * math.hypot(x, y)
        return bool(self._in_cabin and upright and np.sign(z) * _sustained_climb(conflict.coast, imu) > UNFELT)

    def board(self, conflict: Conflict) -> Belief:
        """Gives the IMU's belief, with the cabin wherever it must be for the scans to be right too."""
        coast = conflict.coast
        self._boarded_at = coast.state.position
        cabin = np.zeros(FULL_SIZE)
        cabin[_LIFT] = -conflict.separation[_OWN]
        shared = np.eye(FULL_SIZE)
        shared[_LIFT, _OWN] = 1.0
        return coast.transformed(coast.state.plus(cabin), shared).widened(np.abs(cabin))

    def arrived(self, belief: Belief) -> bool:
        """Whether the cabin has stood for a while after a ride, or has opened, or the rig has left it."""
        speed = float(belief.state.extra[LIFT_SPEED])
        self._speeds.append((belief.time, speed))
        if np.linalg.norm((belief.state.position - self._boarded_at)[:2]) > CABIN:
            return True
        if belief.time - self._speeds[0][0] < STOPPED_FOR:
            return False
        self._speeds.popleft()
        sigmas = belief.sigmas()
        steady = np.ptp([speed for _, speed in self._speeds]) < STOPPED + sigmas[LIFT_SPEED]
        return bool(steady and (abs(speed) < STOPPED + 3 * sigmas[CLIMB] or not self._enclosed))


def alighted(belief: Belief) -> tuple[Belief, float]:
    """The belief relative to a map that begins here, and the variance of that map's height."""
    relative = np.eye(FULL_SIZE)
    belief = belief.measured(relative[[LIFT_SPEED]], -belief.state.extra[[LIFT_SPEED]], np.zeros((1, 1)))
    relative[HEIGHT, LIFT_HEIGHT] = -1.0
    relative[_LIFT] = 0.0
    cabin = np.zeros(FULL_SIZE)
    cabin[_LIFT] = belief.state.extra[_LIFT]
    return belief.transformed(belief.state.plus(-cabin), relative), float(belief.covariance[LIFT_HEIGHT, LIFT_HEIGHT])
