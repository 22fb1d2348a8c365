"""Buildings, their surveyed maps, and a sensor that is put down in them."""

from functools import cached_property

import numpy as np

from genz_lio.events import EventLog
from genz_lio.geometry import angle_deg, apply, inverse
from genz_lio.localisation.localiser import Localiser
from genz_lio.places.prior_map import PriorMap
from genz_lio.places.query import Sight
from genz_lio.places.search import turned
from genz_lio.simulation.shapes import box, crate
from genz_lio.simulation.world import Mesh


def at(x, y, z=1.2, yaw=0.0):
    return turned(np.radians(yaw), np.array([x, y, z], float))


def furnished(seed, corner=(0, 0, 0), size=(16, 11, 3)):
    """A room with crates along its long walls."""
    rng, (length, width, _) = np.random.default_rng(seed), size
    feet = [(rng.uniform(1, length - 1), y, 0) for y in (1.2, width - 1.2) for _ in range(4)]
    return [box(corner, np.add(corner, size)), *(crate(rng, np.add(corner, foot), 0.8, 2.0) for foot in feet)]


class Place:
    def __init__(self, surfaces, stations):
        self.mesh, self.stations = Mesh(surfaces), stations

    def returns(self, pose, rays=6000):
        """In the sensor's frame, with 1 cm of noise."""
        rng = np.random.default_rng(np.abs(1000 * pose[:3, 3]).astype(int))
        directions = rng.normal(size=(rays, 3)) * (1, 1, 0.4)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        ranges, _ = self.mesh.cast(np.hstack((np.tile(pose[:3, 3], (rays, 1)), directions @ pose[:3, :3].T)))
        return (directions * (np.minimum(ranges, 99) + rng.normal(0, 0.01, rays))[:, None])[ranges < 60]

    @cached_property
    def points(self):
        return np.concatenate([apply(pose, self.returns(pose, 20_000)) for pose in self.stations])


ROOM = Place(furnished(1), [at(x, y) for x in (2, 6, 10, 14) for y in (3.5, 7.5)])


class Visit:
    """The odometry's world begins at the first pose, and follows the sensor unless that is `carried`."""

    def __init__(self, points, first):
        self.events, self.time = EventLog(), 0.0
        self.localiser = Localiser(PriorMap(points, self.events), self.events)
        self.world_from_true, self.pose = inverse(first), first

    def look(self, place, pose, carried=False, **odometry):
        if carried:
            self.world_from_true = self.world_from_true @ self.pose @ inverse(pose)
        self.time, self.pose = self.time + 0.5, pose
        self.localiser.add(Sight(self.time, self.world_from_true @ pose, place.returns(pose), **odometry))
        self.localiser.update()
        return self.localiser.fix.state

    def walk(self, place, xs, y, z=1.2):
        return [self.look(place, at(x, y, z)) for x in xs]

    def error(self, file_from_true=None):
        """Metres and degrees."""
        true = self.pose if file_from_true is None else file_from_true @ self.pose
        off = inverse(true) @ self.localiser.fix.map_from_world @ self.world_from_true @ self.pose
        return np.array([np.linalg.norm(off[:3, 3]), angle_deg(off[:3, :3])])
