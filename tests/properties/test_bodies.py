"""Neither the order of an environment's bodies nor the frame of the states matters."""

import numpy as np
from scipy.spatial.transform import Rotation

import raypress
from tests.properties.errors import assert_within, rms, size
from tests.properties.flights import PLANET, flight
from tests.properties.geometry import unit
from tests.properties.loading import load
from tests.properties.seeds import seeds, stream, unit_vectors
from tests.properties.spacecraft import spacecraft
from tests.properties.transformations import flattened

# Rings move with the spacecraft, so with a fixed number of them only rounding may differ.
RINGS, BOUND = 4, 1e-8
BODIES = (
    PLANET | {"polar_radius_m": 1.9e6},
    {
        "name": "moon",
        "radius_m": 8e5,
        "albedo": 0.2,
        "thermal": {"model": "angle", "min_k": 100, "max_k": 380},
    },
    {"name": "rock", "radius_m": 3e5, "albedo": 0.5, "thermal": {"model": "delayed"}},
)


def _accelerations(seed, bodies, turn):
    """In the frame of BODIES[0], though found about the first of `bodies`, in a frame that is turned."""
    orbit, random = flight(seed, 8), stream(seed, "bodies")
    # The moon hides a part of the Sun from the first state, and the rock a part of the planet from the second.
    sun = unit(orbit.sun_m - orbit.positions_m[0])
    centers_m = {
        "planet": np.zeros(3),
        "moon": orbit.positions_m[0] + 4e6 * sun + 8e5 * unit(np.cross(sun, unit_vectors(random))),
        "rock": orbit.positions_m[1] * 0.9,
    }
    positions_m = orbit.positions_m * np.where(np.arange(8) == 0, 1, 1.5)[:, None]
    spins = {name: turn * Rotation.from_quat(random.normal(size=4)) for name in centers_m}
    origin_m = centers_m[bodies[0]["name"]]
    states = raypress.States(
        turn.apply(positions_m - origin_m),
        turn.apply(orbit.sun_m - origin_m),
        (turn * orbit.attitudes).as_quat(),
        body_positions_m={b["name"]: turn.apply(centers_m[b["name"]] - origin_m) for b in bodies[1:]},
        body_quaternions={"planet": spins["planet"].as_quat()},
    )
    environment = raypress.load_environment({"bodies": [body | {"rings": RINGS} for body in bodies]})
    found = raypress.accelerations(
        load(flattened(spacecraft(seed, wing="sheet"))), environment, states, threads=1
    )
    return {
        (key, source): turn.inv().apply(vectors)
        for key in ("acceleration_m_s2", "torque_n_m")
        for source, vectors in getattr(found, key).items()
    }


def _assert_alike(found, expected):
    for key, vectors in expected.items():
        assert_within(rms(size(found[key] - vectors)) / rms(size(vectors)), BOUND, key)


@seeds(1, 4)
def test_any_body_may_come_first(seed):
    orders = (BODIES[::-1], BODIES[1:] + BODIES[:1])
    expected = _accelerations(seed, BODIES, Rotation.identity())
    for bodies in orders:
        _assert_alike(_accelerations(seed, bodies, Rotation.identity()), expected)


@seeds(1, 4)
def test_accelerations_turn_with_the_frame_of_the_states(seed):
    turns = Rotation.identity(), Rotation.from_quat(stream(seed, "turn").normal(size=4))
    _assert_alike(*(_accelerations(seed, BODIES, turn) for turn in turns))
