"""What a registration says that it has fixed."""

import numpy as np
import pytest

from genz_lio.benchmark.second_walk import prior_of
from genz_lio.geometry import rigid
from genz_lio.places.prior_map import facets_of
from genz_lio.places.query import Query, Sight, with_keyframe
from genz_lio.places.registration import NEAR, NORMAL_NOISE, refine, register
from genz_lio.simulation.shapes import box
from places import Place, at

pytestmark = pytest.mark.kernels


def shaft(seed):
    """Four rough walls, 2 m apart and 6 m high."""
    rng, count = np.random.default_rng(seed), 3000
    points = rng.uniform(-1, 1, (count, 3)) * (1, 1, 3)
    points[np.arange(count), rng.integers(0, 2, count)] = rng.choice((-1, 1), count) + rng.normal(0, 0.035, count)
    return points


def test_rough_walls_fix_the_place_but_not_the_height():
    prior = prior_of(shaft(0))
    fit = register(prior, facets_of(shaft(1)), np.linalg.inv(prior.file_from_level), (NEAR,), 100_000)
    assert fit.facing > NORMAL_NOISE  # so the map's normals alone would claim it
    assert abs(fit.geometry[2, 2]) < NORMAL_NOISE / 4
    assert min(fit.geometry[0, 0], fit.geometry[1, 1]) > 0.2


def test_a_sparse_query_fixes_as_much_as_its_few_normals_show():
    prior, query = prior_of(shaft(0)), facets_of(shaft(1))
    sparse = query._replace(thickness=np.where(np.arange(len(query.points)) % 8, np.inf, query.thickness))
    full, few = (
        register(prior, part, np.linalg.inv(prior.file_from_level), (NEAR,), 100_000) for part in (query, sparse)
    )
    assert few.geometry.diagonal()[:2] == pytest.approx(full.geometry.diagonal()[:2], rel=0.3)
    assert abs(few.geometry[2, 2]) < NORMAL_NOISE


def test_a_landing_that_the_map_has_only_from_below_does_not_draw_the_pose_down():
    walls, landing, step = box((0, 0, 0), (6, 3, 20)), box((0, 0, 9), (3, 3, 9.3)), box((5, 0, 9.5), (6, 1.5, 9.51))
    place, pose = Place([walls, landing, step], [at(x, 2.2, 8.2) for x in (1, 2.5, 4, 5.5)]), at(2.5, 1.5, 10.4)
    prior, query = prior_of(place.points), Query.of(with_keyframe([], Sight(0, pose, place.returns(pose))))
    true = np.linalg.inv(prior.file_from_level) @ rigid(None, query.position)
    assert register(prior, query.facets, true, (0.6, NEAR), 100_000).pose[2, 3] < true[2, 3] - 0.2
    assert refine(prior, query.facets, true, 0.6, 1.0, query).pose[:3, 3] == pytest.approx(true[:3, 3], abs=0.03)
