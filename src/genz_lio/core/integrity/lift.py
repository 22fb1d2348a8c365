"""A ride in a closed lift, where the scans show no climb and the IMU is right.

During the ride the map is the cabin. Its height and speed join the state, so the scans still give the pose within it,
and the IMU alone gives the climb. At the stop its speed is known to be zero, which takes most of the drift back out.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from genz_lio.core.integrity.cross_check import Conflict
from genz_lio.core.state import FULL_SIZE, LIFT_HEIGHT, LIFT_SPEED, POSITION, VELOCITY, Belief, by_part
from genz_lio.core.update.degeneracy import CHANCE_MATCHES, Firmness

CABIN = 2.5  # m: the greatest median range in a cabin, and the farthest that one can go within it
SEEN = 0.02  # m: the standard deviation within which one scan gives the height
FOLLOWING_NOISE, UNFELT = 0.15, 0.1  # m/s²/√Hz; and m/s² that vibration and bias may give
STANDING = 0.4  # m/s: the greatest level speed within it when it sets off
UPRIGHT = 2.0  # times larger the conflict must be along z than across
ACCELERATION_NOISE = 0.3  # m/s²/√Hz, of the cabin
STOPPED, STOPPED_FOR = 0.06, 1.0  # m/s by which its speed may vary, over so many seconds
BOARDING = by_part((LIFT_HEIGHT, 0.03), (LIFT_SPEED, 0.2))  # the cabin's deviations when the ride is noticed
_LIFT, _OWN = [LIFT_HEIGHT, LIFT_SPEED], [POSITION.stop - 1, VELOCITY.stop - 1]


class Lift:
    """Watches for a ride, and follows it."""

    def __init__(self) -> None:
        self._enclosed = self._in_cabin = False
        self._boarded_at: np.ndarray | None = None
        self._speeds: deque[tuple[float, float]] = deque()

    @property
    def riding(self) -> bool:
        return self._boarded_at is not None

    def observe(self, belief: Belief, scale: float, firmness: Firmness) -> None:
        """Notes whether the rig stands in a small room whose floor or ceiling it sees.

        Only there is the IMU believed over the scans, since a wrong IMU would carry the pose away.
        """
        standing = math.hypot(*belief.state.velocity[:2]) < STANDING
        self._enclosed = scale < CABIN
        seen = firmness.scatter[2, 2] < SEEN**2 and firmness.support > CHANCE_MATCHES
        self._in_cabin = bool(self._enclosed and standing and seen)

    def widened(self, belief: Belief, duration: float, climb: float) -> Belief:
        """For the cabin's unknown acceleration over the next step, in which the IMU adds `climb` m/s upwards.

        Before a ride the height must follow the scans, which would else fall outside their gates and hide the conflict.
        But only while the IMU accelerates: rest on a landing is when the filter learns the bias that a stair needs.
        """
        if self.riding:
            return belief.widened(by_part((LIFT_SPEED, ACCELERATION_NOISE * duration**0.5)))
        sigma = min(abs(climb) - UNFELT * duration, FOLLOWING_NOISE * duration**0.5)
        return belief.widened(by_part((_OWN[1], sigma))) if self._in_cabin and sigma > 0 else belief

    def explains(self, conflict: Conflict) -> bool:
        x, y, z = conflict.separation[VELOCITY]
        return self._in_cabin and not conflict.in_rotation and bool(abs(z) > UPRIGHT * np.hypot(x, y))

    def board(self, conflict: Conflict) -> Belief:
        """Gives the IMU's belief, with the cabin wherever it must be for the scans to be right too."""
        coast, lifted, shared = conflict.coast, np.zeros(FULL_SIZE), np.eye(FULL_SIZE)
        lifted[_LIFT], shared[_LIFT, _OWN] = -conflict.separation[_OWN], 1.0
        self._boarded_at = coast.state.position
        return Belief(coast.time, coast.state.plus(lifted), shared @ coast.covariance @ shared.T).widened(BOARDING)

    def arrived(self, belief: Belief) -> bool:
        """Whether the cabin has stood for a while after a ride, or has opened, or the rig has left it."""
        if self._boarded_at is None:
            return False
        speed, speeds = float(belief.state.extra[LIFT_SPEED]), self._speeds
        speeds.append((belief.time, speed))
        if np.linalg.norm((belief.state.position - self._boarded_at)[:2]) > CABIN:
            return True
        if belief.time - speeds[0][0] < STOPPED_FOR:
            return False
        speeds.popleft()
        steady = np.ptp([speed for _, speed in speeds]) < STOPPED + belief.sigmas()[LIFT_SPEED]
        return bool(steady and (abs(speed) < STOPPED + 3 * belief.sigmas()[_OWN[1]] or not self._enclosed))


def alighted(belief: Belief) -> tuple[Belief, float]:
    """The belief relative to a map that begins here, and the variance of that map's height."""
    belief = belief.with_zero(slice(LIFT_SPEED, FULL_SIZE), belief.state.extra[LIFT_SPEED:], 0.01)
    relative, lifted = np.eye(FULL_SIZE), np.zeros(FULL_SIZE)
    relative[_OWN[0], LIFT_HEIGHT], relative[_LIFT], lifted[_LIFT] = -1.0, 0.0, belief.state.extra[_LIFT]
    arrived = Belief(belief.time, belief.state.plus(-lifted), relative @ belief.covariance @ relative.T)
    return arrived, float(belief.covariance[LIFT_HEIGHT, LIFT_HEIGHT])
