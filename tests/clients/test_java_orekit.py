"""The Orekit force model against raypress's accelerations, partials and orbits."""

import itertools
from datetime import datetime

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import raypress
from raypress.client import force_function
from raypress.models.constants import AU_M
from raypress.models.sources.sun import SUN_RADIUS_M
from tests.clients.java import jvm, tables
from tests.clients.java.jvm import JavaError, exported, miss, named
from tests.properties.geometry import unit

pytestmark = [pytest.mark.clients, pytest.mark.filterwarnings("ignore::raypress.errors.RaypressWarning")]
EPOCH, GM_M3_S2, MASS_KG, SCALE = datetime(2024, 2, 10, 3), 3.986004418e14, 300.0, 1.07
RADIUS_M, POLAR_M, MOON_RADIUS_M = 6_378_137.0, 6_356_752.0, 1_737_400.0
SUN_M, PLANET_M = 0.99 * AU_M * unit(np.array([-0.83, 0.51, 0.22])), np.array([2e7, -1e7, 3e7])
TILT = Rotation.from_rotvec([0.3, -0.2, 1.0]).as_quat()
KNOCKE = {"albedo": {"model": "knocke"}, "emissivity": {"model": "knocke"}, "thermal": {"model": "delayed"}}
ORBIT = np.array([7.1e6, 0.0, 1e5, 0.0, 6000.0, 4500.0])
TOLERANCE = 1e-12


def around(angle_rad, radius_m=7.1e6):
    """A position at an angle from the point under the Sun."""
    toward = unit(SUN_M)
    return radius_m * (np.cos(angle_rad) * toward + np.sin(angle_rad) * unit(np.cross(toward, [0.2, 0.5, 1])))


EDGE_RAD = np.pi - np.arcsin(RADIUS_M / 7.1e6)
PLACES = {
    "day": around(0.7),
    "dusk": around(1.7),
    "high": around(2.0, 4.2e7),
    "umbra": around(2.8),
    "penumbra": around(EDGE_RAD + 1e-3),
}


@pytest.fixture(scope="module")
def java():
    with jvm.Driver("OrekitDriver") as driver:
        yield driver


class Flight:
    """One table and its surroundings, in both languages."""

    def __init__(self, java, folder, name, rings=None, polar_m=RADIUS_M, uniform=None, **more):
        self.java, self.table = java, tables.table(name)
        self.bodies_m = dict.fromkeys(self.table.craft.target_bodies, PLANET_M)
        earth = {"name": "terra", "radius_m": RADIUS_M, "polar_radius_m": polar_m}
        if rings:
            earth |= (
                KNOCKE | {"rings": rings} | dict(zip(("albedo", "emissivity"), uniform or (), strict=False))
            )
        self.settings = {"bodies": [earth]}
        fields = {"sun": SUN_M, "radii": [RADIUS_M, polar_m], "tilt": TILT} | named("body", self.bodies_m)
        java("model", path=exported(self.table, folder), rings=rings, uniform=uniform, **fields | more)

    def python(self, function, position_m, quaternion, **more):
        states = raypress.States(
            position_m,
            SUN_M,
            quaternion,
            epoch=EPOCH,
            mass_kg=MASS_KG,
            body_positions_m=self.bodies_m,
            body_quaternions={"terra": TILT},
            **more,
        )
        return function(self.table, raypress.load_environment(self.settings), states)

    def ask(self, command, position_m, quaternion, **more):
        fields = {"position": position_m, "quaternion": quaternion, "mass": MASS_KG, "scale": 1.0}
        return self.java(command, **fields | more)

    def miss(self, position_m, quaternion, **more):
        expected = self.python(raypress.accelerations, position_m, quaternion, **more).acceleration_m_s2
        return miss(self.ask("acceleration", position_m, quaternion)["value"], expected["total"])


@pytest.fixture
def flight(java, tmp_path):
    return lambda *arguments, **options: Flight(java, tmp_path, *arguments, **options)


def attitudes(count):
    return Rotation.random(count, random_state=count).as_quat()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in ("rigid", "box-wing", "followed", "sum 1", "sum 2")),
        ("rigid", {"rings": 1}),
        ("box-wing", {"rings": 6}),
        ("box-wing", {"rings": 12, "polar_m": POLAR_M}),
        ("series 1", {"rings": 5, "polar_m": 0.9 * RADIUS_M, "uniform": [0.3, 0.9]}),
        ("sum 2", {"rings": 4, "polar_m": POLAR_M}),
    ],
    ids=str,
)
def test_accelerations_are_pythons(name, options, flight):
    ours = flight(name, **options)
    places_m = [PLACES[place] for place in ("day", "dusk", "high", "umbra")]
    worst = max(ours.miss(each, quaternion) for each in places_m for quaternion in attitudes(3))
    print(f"{name} {options}: accelerations differ by {worst:.1e}")
    assert worst < TOLERANCE


def test_heat_and_antennas_push_in_the_umbra(flight):
    assert not flight("box-wing").ask("acceleration", PLACES["umbra"], TILT)["value"].any()
    assert np.linalg.norm(flight("sum 1").ask("acceleration", PLACES["umbra"], TILT)["value"]) > 1e-10


@pytest.mark.parametrize("side", [1, -1])
def test_on_the_line_through_the_sun(side, flight):
    """The rings cannot count from the Sun there. Exactly on the line, Orekit's own shadow has no answer."""
    ours, position_m = flight("box-wing", rings=6), side * around(1e-10)
    assert ours.miss(position_m, TILT) < TOLERANCE
    assert np.isfinite(ours.ask("gradient", position_m, TILT)["gradient"]).all()


def test_another_sun_and_given_angles(flight):
    ours = flight("box-wing", rings=3, irradiance=1300, visible=0.7, **{"joint:drive": [25, 0]})
    ours.settings["sun"] = {"irradiance_w_m2": 1300, "visible_fraction": 0.7}
    assert ours.miss(PLACES["day"], TILT, joints_deg={"drive": 25}) < TOLERANCE


@pytest.mark.parametrize(("polar_m", "tolerance"), [(RADIUS_M, 1e-8), (POLAR_M, 1e-5)])
def test_the_penumbra(polar_m, tolerance, flight):
    """For a flattened body, the two take different circles for its outline."""
    ours, shares, misses = flight("box-wing", polar_m=polar_m), [], []
    full = np.linalg.norm(ours.ask("acceleration", around(EDGE_RAD - 0.02), TILT)["value"])
    for position_m in map(around, EDGE_RAD + np.linspace(-6e-3, 1.2e-2, 19)):
        expected = ours.python(raypress.accelerations, position_m, TILT)
        found = ours.ask("acceleration", position_m, TILT)["value"]
        shares.append(expected.lit_fraction[0])
        misses.append(miss(found, expected.acceleration_m_s2["total"], floor=full))
    print(f"Penumbra, with a polar radius of {polar_m:.0f} m: {max(misses):.1e} of full sunlight")
    assert sum(0 < share < 1 for share in shares) > 6 and max(misses) < tolerance


@pytest.mark.parametrize("as_ellipsoid", [None, 1])
def test_the_moon_hides_the_sun(as_ellipsoid, java, flight):
    moon_m = PLACES["high"] + 3.8e8 * unit(SUN_M - PLACES["high"]) + [0, 0, 1.5e6]
    ours = flight("box-wing", moon=[*moon_m, MOON_RADIUS_M], as_ellipsoid=as_ellipsoid)
    ours.settings["bodies"].append({"name": "moon", "radius_m": MOON_RADIUS_M})
    ours.bodies_m["moon"] = moon_m
    assert 0.2 < ours.python(raypress.accelerations, PLACES["high"], TILT).lit_fraction[0] < 0.8
    assert ours.miss(PLACES["high"], TILT) < 1e-7
    assert java("detectors")["counts"].tolist() == [4, 4]


@pytest.mark.parametrize("place", ["day", "umbra", "penumbra"])
def test_a_frame_about_the_sun_has_the_same_force(place, flight):
    ours = flight("box-wing", rings=3)
    near, far = (ours.ask("gradient", PLACES[place], TILT, origin=each) for each in (None, SUN_M))
    assert miss(far["value"], near["value"]) < 1e-7
    assert miss(*(each["gradient"].reshape(3, 9)[:, :3] for each in (far, near))) < 1e-3


CASES = [
    ("rigid", None),
    ("box-wing", None),
    ("followed", None),
    ("sum 2", None),
    ("box-wing", 4),
    ("sum 1", 3),
]


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(("name", "rings"), CASES)
def test_derivatives_are_those_of_the_plain_acceleration(name, rings, place, flight):
    """The Sun moves, and so does a joint whose angle is given, so that the date matters too."""
    given = {"joint:drive": [5, 0.05]} if name == "sum 1" else {}
    ours = flight(name, rings=rings, polar_m=POLAR_M, sun=[*SUN_M, 1e4, 2e4, 1e4], **given)
    position_m, quaternion = PLACES[place], attitudes(1)[0]

    def plain(change):
        turned = (Rotation.from_quat(quaternion) * Rotation.from_rotvec(change[3:6])).as_quat()
        others = {"mass": MASS_KG + change[6], "scale": SCALE + change[7], "time": change[8]}
        return ours.ask("acceleration", position_m + change[:3], turned, **others)["value"]

    step_m = 30.0 if rings or place == "penumbra" else 300.0
    steps = np.diag([step_m] * 3 + [1e-5] * 3 + [1e-2, 1e-2, 0.1 if given else 5.0])
    expected = np.column_stack([(plain(step) - plain(-step)) / (2 * step.sum()) for step in steps])
    found = ours.ask("gradient", position_m, quaternion, scale=SCALE)
    assert miss(found["value"], plain(np.zeros(9))) < TOLERANCE
    gradient, groups = found["gradient"].reshape(3, 9), (slice(3), slice(3, 6), 6, 7, 8)
    misses = [miss(gradient[:, group], expected[:, group]) for group in groups]
    print(f"{name} {rings} {place}: derivatives differ from differences by {max(misses):.1e}")
    assert max(misses) < 1e-5, misses


@pytest.mark.parametrize(("name", "rings"), CASES)
def test_derivatives_are_pythons_partials(name, rings, flight):
    ours, quaternion, misses = flight(name, rings=rings), attitudes(2)[0], []
    for position_m in PLACES.values():
        expected = ours.python(raypress.partials, position_m, quaternion)
        gradient = ours.ask("gradient", position_m, quaternion)["gradient"].reshape(3, 9)
        misses += [
            miss(gradient[:, :3], expected.position_per_s2),
            miss(gradient[:, 3:6], expected.attitude_m_s2_rad),
            miss(gradient[:, 7], sum(expected.scales_m_s2.values())),
        ]
    print(f"{name} {rings}: derivatives differ from partials by {max(misses):.1e}")
    assert max(misses) < 1e-5, misses


def test_a_law_that_flips_gives_the_derivative_of_one_side(flight):
    """With the Sun opposite the middle of its range, the drive swings from one stop to the other."""
    ours = flight("series 0")
    drive = ours.table.craft.joints[0]
    turn = Rotation.from_rotvec(np.radians(np.mean(drive.range_deg) + 180) * np.array(drive.axis))
    facing = Rotation.align_vectors(SUN_M - PLACES["day"], turn.apply(drive.track.pointing))[0]
    near, other, far = (
        ours.ask(
            "gradient", PLACES["day"], (facing * Rotation.from_rotvec(angle * np.array(drive.axis))).as_quat()
        )
        for angle in (1e-8, -1e-8, 1e-5)
    )
    assert miss(near["value"], other["value"]) > 0.01
    assert miss(*(each["gradient"].reshape(3, 9)[:, 3:6] for each in (near, far))) < 1e-3


def test_fields_of_first_order_serve_and_higher_ones_are_refused(flight):
    ours = flight("box-wing", rings=2)
    plain = ours.ask("acceleration", PLACES["penumbra"], TILT)["value"]
    for order in (0, 1):
        assert miss(ours.ask("field", PLACES["penumbra"], TILT, order=order)["value"], plain) < TOLERANCE
    with pytest.raises(JavaError, match="first derivatives only"):
        ours.ask("field", PLACES["day"], TILT, order=2)


def test_the_transition_matrix_has_the_attitudes_dependence_on_velocity(java, flight):
    """The spacecraft is made so light that radiation is a visible part of the matrix."""
    flight("box-wing", rings=2)
    start = np.r_[PLACES["day"], 7500 * unit(np.cross(PLACES["day"], [1, 0, 2]))]

    def fly(change, **more):
        return java("propagate", orbit=start + change[:6], mass=3e-3, duration=120, step=10, **more)

    def columns(scale):
        steps = np.diag([10.0] * 3 + [0.1] * 3 + [1e-3])[: 7 if scale else 6]
        ends = [
            [fly(side * step, scale=scale + side * step[6])["orbit"] for side in (1, -1)] for step in steps
        ]
        return np.column_stack([(a - b) / (2 * step.sum()) for (a, b), step in zip(ends, steps, strict=True)])

    found, free = (fly(np.zeros(7), scale=scale, matrices=1) for scale in (1, 0))
    expected = columns(1)
    part = (found["transition"] - free["transition"]).reshape(6, 6)
    expected_part = expected[:, :6] - columns(0)
    assert miss(part[3:, :3], expected_part[3:, :3]) < 1e-3
    assert miss(part[3:, 3:], expected_part[3:, 3:]) < 1e-3
    assert miss(found["by_scale"], expected[:, 6]) < 1e-5


def nadir(_, state):
    down, left = -unit(state[:3]), unit(np.cross(state[3:], state[:3]))
    return Rotation.from_matrix(np.column_stack([np.cross(left, down), left, down])).as_quat()


def kepler(_, state):
    return np.r_[state[3:], -GM_M3_S2 * state[:3] / np.linalg.norm(state[:3]) ** 3]


def shadow_edges_s(duration_s):
    def edge(side):
        def gap_rad(_, state):
            apart_rad = np.arccos(-unit(state[:3]) @ unit(SUN_M - state[:3]))
            earth_rad = np.arcsin(RADIUS_M / np.linalg.norm(state[:3]))
            return apart_rad - earth_rad + side * SUN_RADIUS_M / np.linalg.norm(SUN_M)

        return gap_rad

    orbit = solve_ivp(kepler, (0, duration_s), ORBIT, "DOP853", events=[edge(1), edge(-1)], rtol=1e-10)
    return np.sort(np.concatenate(orbit.t_events))


def test_batch_least_squares_recovers_a_planted_scale(java, flight):
    """SciPy flies the truth with Python's forces: through an eclipse, with a tracking wing, heat and earthshine."""
    ours, times_s = flight("box-wing", rings=2), np.arange(120.0, 6001.0, 120.0)
    radiation = force_function(
        ours.table,
        raypress.load_environment(ours.settings),
        sun_m=SUN_M,
        quaternion=nadir,
        mass_kg=MASS_KG,
        body_quaternions={"terra": TILT},
        epoch=EPOCH,
    )

    def rates(time_s, state):
        return kepler(time_s, state) + np.r_[0, 0, 0, SCALE * radiation(time_s, state)[3:]]

    # A step across the edge of a shadow would err by millimetres, so the truth stops at each.
    edges_s, state, positions_m = shadow_edges_s(times_s[-1]), ORBIT, []
    assert len(edges_s) == 4
    for start_s, stop_s in itertools.pairwise([0, *edges_s, times_s[-1]]):
        wanted_s = times_s[(times_s > start_s) & (times_s < stop_s)]
        leg = solve_ivp(rates, (start_s, stop_s), state, "DOP853", [*wanted_s, stop_s], rtol=1e-13, atol=1e-9)
        state, positions_m = leg.y[:, -1], [*positions_m, *leg.y[:3, :-1].T]
    guess = ORBIT + np.array([100, -50, 80, 0.05, -0.1, 0.02])
    found = java("estimate", orbit=guess, mass=MASS_KG, times=times_s, positions=[*positions_m, state[:3]])
    miss_m, miss_m_s = np.linalg.norm((found["orbit"] - ORBIT).reshape(2, 3), axis=1)
    print(f"Scale {found['scale'][0]:.6f}, and a start {miss_m:.1e} m off")
    assert found["scale"] == pytest.approx(SCALE, abs=1e-3)
    assert miss_m < 5e-3 and miss_m_s < 5e-6 and found["iterations"] <= 5


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("followed", {"rings": 6}, "sunlight alone; build it without --follow-laws"),
        ("rigid", {"rings": 0}, "rings must be from 1 to 200"),
        ("rigid", {"rings": 3, "uniform": [30, 1]}, "from 0 to 1"),
        ("rigid", {"rings": 3, "radii": [MOON_RADIUS_M] * 2}, "Knocke's model is of the Earth"),
        ("rigid", {"irradiance": -1, "visible": 1}, "irradiance must be positive"),
        ("rigid", {"irradiance": 1361, "visible": 95}, "visible fraction"),
        ("rigid", {"moon": [4e8, 0, 0, 0]}, "radius must be positive"),
        ("box-wing", {"joint:wing": [0, 0]}, "no joint 'wing'"),
        ("box-wing", {"body:mars": [0, 0, 0]}, "no joint points at 'mars'"),
        ("followed", {"joint:drive": [0, 0]}, "follows the law of joint 'drive'"),
        ("sum 2", {"body:planet": None}, "'mast' points at 'planet'"),
    ],
)
def test_settings_that_cannot_hold_are_refused(name, options, words, flight):
    with pytest.raises(JavaError, match=f"^IllegalArgumentException: .*{words}"):
        flight(name, **options).ask("acceleration", PLACES["day"], TILT)


def test_states_that_cannot_be_are_refused(flight):
    ours = flight("rigid", rings=2)
    with pytest.raises(JavaError, match="inside"):
        ours.ask("acceleration", PLACES["day"] / 1000, TILT)
    with pytest.raises(JavaError, match="mass must be positive"):
        ours.ask("acceleration", PLACES["day"], TILT, mass=0)
