import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from raypress.raytrace.backends import open_backend
from raypress.raytrace.embree.sweep import find_lit, new_sweep
from raypress.raytrace.geometry import RAY_OFFSET, prepare
from raypress.raytrace.interface import Sites
from tests.builders import random_directions


@given(st.integers(0, 2**32), st.sampled_from([1, 20, 500]), st.sampled_from([0.01, 0.1, 1.0]))
def test_the_sweep_finds_the_shadows_that_rays_find(seed, count, size):
    random = np.random.default_rng(seed)
    geometry = prepare(random.normal(size=(300, 1, 3)) + size * random.normal(size=(300, 3, 3)))
    (sun,) = random_directions(1, seed)
    # Half of the points lie right under a face, however small it is.
    under = geometry.corners[random.integers(300, size=count)].mean(axis=1) - 0.1 * sun
    positions = np.concatenate([under, under + 0.02 * random.normal(size=under.shape)]).astype(np.float32)
    normals = np.tile(sun, (len(positions), 1))
    sites = Sites(
        positions, normals.astype(np.float32), np.ones(2 * count, np.float32), np.zeros(2 * count, np.int32)
    )
    lit, facing = np.empty(2 * count, bool), np.arange(2 * count, dtype=np.uint32)
    find_lit(geometry.corners.astype(np.float32), sites, facing, tuple(sun), new_sweep(2 * count), lit)
    scene = open_backend("embree").scene(geometry)
    np.testing.assert_array_equal(
        ~lit, scene.blocked(positions + RAY_OFFSET * normals, normals, np.full(2 * count, 9.0))
    )
