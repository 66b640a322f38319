"""At its default tolerance, a planet's light is smooth, and within that tolerance on plates and on tables."""

from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import raypress
from raypress.models.sources.quadrature import FROM_THE_SUN, leeway
from tests.models.sources.scenes import AU_M, SUN_M, environment, toward
from tests.properties.errors import size

RADIUS_M = 1e6
MOON = {
    "radius_m": RADIUS_M,
    "albedo": 0.15,
    "emissivity": 0.95,
    "thermal": {"model": "angle", "min_k": 95, "max_k": 385},
}
ATTITUDE = [0.1, 0.5, -0.3, 0.8]


@cache
def target(kind):
    plates = raypress.load_model("example:osiris-rex-plates")
    return plates if kind == "plates" else raypress.build_table(plates, degree=60, tolerance=3e-3)


def pushed(kind, body, positions_m, sun_m=SUN_M, quaternions=ATTITUDE):
    found = raypress.accelerations(
        target(kind), environment(body), raypress.States(positions_m, sun_m, quaternions)
    )
    return found.acceleration_m_s2["albedo"] + found.acceleration_m_s2["infrared"]


@pytest.mark.parametrize("kind", ["plates", "table"])
@pytest.mark.parametrize("height", [0.01, 0.1, 3, 60])
def test_the_tolerance_holds_with_any_attitude_and_nadir_pointing(kind, height):
    places = Rotation.random(40, random_state=0)
    positions_m = places.apply([0, 0, RADIUS_M * (1 + height)])
    for attitudes in (places, Rotation.random(40, random_state=1)):
        found, fine = (
            pushed(kind, body, positions_m, SUN_M, attitudes.as_quat())
            for body in (MOON, MOON | {"rings": 50})
        )
        assert np.sqrt(np.mean((size(found - fine) / size(fine)) ** 2)) < 1e-3


def test_a_near_planet_needs_less_of_a_table_than_a_far_one():
    degrees = [target("table").degree_for(leeway(level, FROM_THE_SUN, 1e-3)) for level in range(8)]
    assert degrees == sorted(degrees) and degrees[0] < 30 and degrees[-1] >= 60


SHARES = np.linspace(0, 1, 20_001)
PATHS = {
    "through all heights": (toward(20, 60) * (1 + 10 ** (5 * SHARES - 3))[:, None], SUN_M),
    "past the point under the Sun": (1.1 * toward(0.05, 40 * SHARES - 20), SUN_M),
    "past the point opposite": (1.1 * toward(0.05, 160 + 40 * SHARES), SUN_M),
    "under a Sun that stands over the pole": (1.1 * toward(70 + 40 * SHARES, 0), AU_M * toward(89.9, 90)),
    "over the terminator": (1.1 * toward(10, 70 + 60 * SHARES), SUN_M),
}


@pytest.mark.parametrize("kind", ["plates", "table"])
@pytest.mark.parametrize("path", PATHS)
def test_the_force_has_no_step_and_no_whirl(kind, path):
    """Either would leave a second difference as large as the error of the rings, some 1e-4."""
    found = pushed(kind, MOON, RADIUS_M * PATHS[path][0], PATHS[path][1])
    assert (size(np.diff(found, 2, axis=0)) / size(found[1:-1])).max() < 1e-5


@pytest.mark.parametrize("kind", ["plates", "table"])
def test_partials_match_differences_where_sets_of_patches_are_blended(kind):
    places = [
        (1.1, 0, 0.01),
        (1.1, 3, 4),
        (1.07, 30, 20),
        (1.28, -10, 50),
        (1.1, 5, 95),
        (5.4, 20, 110),
        (1.1, 4, 177),
    ]
    positions_m, moon = np.array([RADIUS_M * r * toward(*angles) for r, *angles in places]), environment(MOON)

    def total(shift_m):
        return raypress.accelerations(
            target(kind), moon, raypress.States(positions_m + shift_m, SUN_M, ATTITUDE)
        ).acceleration_m_s2["total"]

    expected = np.stack([(total(shift_m) - total(-shift_m)) / 2 for shift_m in np.eye(3)], axis=-1)
    found = raypress.partials(
        target(kind), moon, raypress.States(positions_m, SUN_M, ATTITUDE)
    ).position_per_s2
    errors, sizes = (np.linalg.norm(each, axis=(1, 2)) for each in (found - expected, expected))
    np.testing.assert_array_less(errors, 1e-5 * sizes)


def test_the_tolerance_holds_over_one_small_bright_spot(tmp_path):
    cells = [
        f"{lat},{lon},{0.9 if 20 < lat < 30 and 20 < lon < 30 else 0.05}"
        for lat in range(-90, 91, 2)
        for lon in range(0, 360, 2)
    ]
    (tmp_path / "spot.csv").write_text("\n".join(["latitude_deg,longitude_deg,value", *cells]))
    body = {"radius_m": RADIUS_M, "albedo": {"model": "map", "file": str(tmp_path / "spot.csv")}}
    positions_m = 1.06 * RADIUS_M * toward(*np.random.default_rng(0).uniform(12, 38, (2, 40)))
    found, fine = (pushed("plates", each, positions_m) for each in (body, body | {"rings": 150}))
    assert np.sqrt(np.mean((size(found - fine) / size(fine)) ** 2)) < 1e-3
