"""The C library gives Python's answers to 1e-12, and refuses what has none."""

from dataclasses import replace

import numpy as np
import pytest

import raypress
from raypress.models.bands import BANDS
from raypress.tallies import ABSORBED
from tests.clients import samples
from tests.clients.c import tables
from tests.clients.c.library import CTable, Refusal, assert_close, assert_same
from tests.formats.test_released import RELEASED
from tests.models.heat.random_networks import random_network
from tests.properties.geometry import unit

pytestmark = [pytest.mark.clients, pytest.mark.filterwarnings("ignore::raypress.errors.RaypressWarning")]

NAMES = (*samples.NAMES, "followed", "small")
SUN = [0.3, -0.5, 0.8]


def compare(table, directions, **options):
    found = CTable(table).answers(directions, **options)
    assert_same(found, samples.answers(table, directions, **options))
    return found


@pytest.mark.parametrize("band", ["sunlight", *BANDS])
@pytest.mark.parametrize("name", NAMES)
def test_the_answers_are_pythons(name, band):
    directions, bodies = tables.states(table := tables.sample(name), 40)
    compare(table, directions, band=band, bodies=bodies, sun_distance_au=1.3)


@pytest.mark.parametrize("name", [name for name in NAMES if name not in ("rigid", "followed")])
def test_given_angles_override_the_laws(name):
    directions, bodies = tables.states(table := tables.sample(name), 20)
    random, given = np.random.default_rng(1), {}
    for joint in table.craft.independent:
        angles_deg = random.uniform(*joint.range_deg, len(directions)) + 360 * random.integers(
            -2, 3, len(directions)
        )
        given[joint.name] = np.r_[joint.range_deg, angles_deg[2:]]
    for joints_deg in (given, *({name: each} for name, each in given.items())):
        compare(table, directions, joints_deg=joints_deg, bodies=bodies)


@pytest.mark.parametrize("name", ["rigid", "series 0", "sum 1"])
def test_beside_the_poles(name):
    directions = [[0.6 * off, -0.8 * off, z] for off in (1e-200, 1e-12, 9e-8, 1e-2) for z in (1, -1)]
    compare(tables.sample(name), np.array(directions))


@pytest.mark.parametrize("name", ["rigid", "sum 1"])
@pytest.mark.parametrize("length", [1e-300, 1e-200, 1e-99, 1e99, 1e200, 1e307])
def test_a_direction_may_have_any_length(name, length):
    directions, _ = tables.states(table := tables.sample(name), 5)
    assert_same(CTable(table).answers(length * directions), samples.answers(table, directions))


@pytest.mark.parametrize("name", ["series 0", "series 3", "rigid in two bands"])
def test_any_visible_fraction(name):
    table = tables.sample(name.removesuffix(" in two bands"))
    if name.endswith("bands"):
        table = replace(table, coefficients=np.concatenate([table.coefficients, table.coefficients[:, ::-1]]))
    loaded = CTable(table)
    for fraction in (0, 0.3, 1):
        expected = table.evaluate(SUN, band="sunlight", visible_fraction=fraction, sun_distance_au=2)
        angles_deg = loaded.angles_deg(SUN)
        kelvin, recoil = loaded.sunlit_heat(SUN, angles_deg, 2, fraction)
        force_m2 = loaded.response(SUN, angles_deg, fraction)[:3]
        assert_close([force_m2, recoil[:3]], [expected.force_m2, expected.heat.force_n])
        np.testing.assert_allclose(kelvin, list(expected.heat.temperatures_k.values()), rtol=1e-12)


@pytest.mark.parametrize("name", ["sum 2", "followed", "chain", "rigid"])
def test_a_table_describes_itself(name):
    craft, loaded = tables.sample(name).craft, CTable(tables.sample(name))
    info, names = loaded.info, [joint.name for joint in craft.joints]
    assert (info.name.decode(), info.mass_kg, info.bands) == (
        craft.name,
        craft.mass_kg or 0,
        tables.sample(name).bands,
    )
    assert tuple(info.center_of_mass_m) == craft.center_of_mass_m
    assert (info.joints, info.radiators) == (len(names), len(craft.network.radiators))
    assert info.follows_laws == (name == "followed")
    assert [loaded.node_name(i) for i in range(info.nodes)] == craft.network.names
    assert [loaded.find("node", each) for each in craft.network.names] == list(range(info.nodes))
    for index, joint in enumerate(craft.joints):
        found, target = loaded.joint(index), joint.track and joint.track.target
        assert (found.name.decode(), tuple(found.range_deg)) == (joint.name, joint.range_deg)
        assert found.body.decode() == (target if isinstance(target, str) else "")
        assert (found.followed, loaded.find("joint", joint.name)) == (joint.name in craft.followed, index)


def assert_same_angles(table, suns, given):
    loaded, expected = CTable(table), table.craft.angles_deg(unit(suns), given)
    found = np.array([loaded.angles_deg(sun, list(given.items())) for sun in suns])
    assert abs((found - expected + 180) % 360 - 180).max() < 180e-12


@pytest.mark.parametrize("length", [1, 2, 3, 4])
def test_random_chains_with_free_locked_and_given_hinges(length):
    random = np.random.default_rng(length)
    for _ in range(12 if length < 4 else 4):
        kinds = random.choice(["turn", "limited", "limited", "locked", "given"], length)
        ranges_deg = [
            {"turn": (-180, 180), "locked": (12, 12)}.get(kind, random.uniform([-120, 15], [-10, 120]))
            for kind in kinds
        ]
        table = tables.hinges(random.normal(size=(length, 3)), ranges_deg, random.normal(size=3))
        given = {str(i): 7.0 for i in np.flatnonzero(kinds == "given")}
        assert_same_angles(table, tables.states(table, 20)[0], given)


@pytest.mark.parametrize(
    "ranges_deg",
    [[(-60, 60)], [(0, 360)], [(-180, 180), (-90, 90)], [(-90, 90), (-30, 90)], [(-180, 180), (-180, 180)]],
    ids=str,
)
def test_ties_along_the_axes_are_broken_as_in_python(ranges_deg):
    table = tables.hinges([[0, 0, 1], [0, -1, 0]][: len(ranges_deg)], ranges_deg, [1, 0, 0])
    suns = np.array([each for each in np.ndindex(3, 3, 3) if each != (1, 1, 1)]) - 1.0
    assert_same_angles(table, suns, {})
    assert_same_angles(table, -suns, {})


def test_a_chain_too_long_to_search_needs_some_angles():
    random = np.random.default_rng(0)
    loaded = CTable(tables.hinges(random.normal(size=(7, 3)), [(-5, 5)] * 7, [0, 0, -1]))
    with pytest.raises(Refusal, match="LONG_CHAIN"):
        loaded.angles_deg(SUN)
    assert loaded.angles_deg(SUN, [("3", 2.0)])[3] == 2


def test_a_locked_joint_has_its_angle_and_no_other():
    table = tables.hinges([[0, 0, 1], [0, 1, 0]], [(25, 25), (-80, 80)], [1, 0, 0])
    assert (compare(table, tables.states(table, 10)[0]).angles_deg[:, 0] == 25).all()
    with pytest.raises(Refusal, match="ANGLE"):
        CTable(table).response(SUN, [26, 0])


def test_a_plane_seen_edge_on_has_half_of_its_derivative():
    loaded = CTable(table := tables.wing(conductance_w_m2_k=5))
    compare(table, np.array([[1.0, 0, 0], [1, 1, 1e-15], [1, 1, -1e-15]]))
    sides = loaded.jacobian([1, 0, 1e-13]) + loaded.jacobian([1, 0, -1e-13])
    np.testing.assert_allclose(loaded.jacobian([1, 0, 0]), sides / 2, atol=1e-11)


def test_a_table_that_follows_a_law_serves_only_the_sun():
    table = tables.followed()
    assert any(term.branch for term in table.terms)
    loaded = CTable(table)
    angles_deg = loaded.angles_deg(SUN)
    with pytest.raises(Refusal, match=r"FOLLOWED.*--follow-laws"):
        loaded.angles_deg(SUN, [("drive", angles_deg[0])])
    for look_up in (loaded.response, loaded.jacobian, loaded.areas_m2, loaded.sunlit_heat):
        for light in ((SUN, angles_deg + 1), ([-1, 0, 1], angles_deg)):
            with pytest.raises(Refusal, match="FOLLOWED"):
                look_up(*light)


def test_a_look_up_checks_its_angles():
    loaded, earth = CTable(tables.small()), [("earth", [1, 2, 3])]
    angles_deg = loaded.angles_deg(SUN, [("a", 30 + 1e-10)], earth)
    assert (angles_deg[0], angles_deg[3], loaded.joint(3).driver) == (30, -60, 0)
    assert_close([loaded.response(SUN, angles_deg - 720)], [loaded.response(SUN, angles_deg)])
    assert (loaded.response(SUN, angles_deg + np.eye(5)[3] * 1e-4) == loaded.response(SUN, angles_deg)).all()
    for joint, change_deg, status in (
        (0, 1e-8, "ANGLE"),
        (1, np.nan, "ANGLE"),
        (1, np.inf, "ANGLE"),
        (3, 1, "COUPLED"),
    ):
        wrong_deg = angles_deg.copy()
        wrong_deg[joint] += change_deg
        for look_up in (loaded.response, loaded.jacobian, loaded.areas_m2, loaded.sunlit_heat):
            with pytest.raises(Refusal, match=status):
                look_up(SUN, wrong_deg)
        with pytest.raises(Refusal, match=status):
            loaded.heat(np.zeros((2, loaded.info.radiators)), wrong_deg)


@pytest.mark.parametrize(
    ("given", "bodies", "status"),
    [
        ([], [], "MISSING_BODY"),
        ([], [("moon", SUN)], "MISSING_BODY"),
        ([], [("earth", [0, 0, 0])], "DIRECTION"),
        ([], [("earth", SUN), ("earth", SUN)], "GIVEN_TWICE"),
        ([("e", 0)], [("sun", SUN)], "GIVEN_TWICE"),
        ([("e", 0), ("e", 0)], [], "GIVEN_TWICE"),
        ([("e", 0), ("f", 0)], [], "NO_SUCH_JOINT"),
        ([("e", 0), ("a", 31)], [], "ANGLE"),
        ([("e", np.nan)], [], "ANGLE"),
        ([("e", 0), ("a", 10), ("d", 10)], [], "COUPLED"),
    ],
)
def test_angles_that_cannot_be_found(given, bodies, status):
    with pytest.raises(Refusal, match=f"^{status}"):
        CTable(tables.small()).angles_deg(SUN, given, bodies)


@pytest.mark.parametrize("name", ["series 0", "series 3", "series 4", "sum 1"])
def test_heat_from_the_sum_of_many_beams(name):
    loaded, random = CTable(table := tables.sample(name)), np.random.default_rng(0)
    angles_deg, beams = loaded.angles_deg(SUN), unit(random.normal(size=(30, 3)))
    irradiances, fractions = random.uniform(0, 40, 30), random.choice([0.95, 0.0], 30)
    found_w = sum(
        e * loaded.areas_m2(u, angles_deg, f) for e, u, f in zip(irradiances, beams, fractions, strict=True)
    )
    expected_w = np.array(
        [
            (irradiances * shares) @ table.respond(beams, band, np.tile(angles_deg, (30, 1)))[:, ABSORBED:]
            for band, shares in zip(BANDS, (fractions, 1 - fractions), strict=True)
        ]
    )
    assert_close(found_w, expected_w)
    for absorbed_w in (found_w, 0 * found_w, -found_w):
        assert_same_heat(table, absorbed_w, angles_deg)


def assert_same_heat(table, absorbed_w, angles_deg=()):
    expected = table.heat(absorbed_w[:, None], np.array([angles_deg], float))
    kelvin, recoil = CTable(table).heat(absorbed_w, angles_deg)
    np.testing.assert_allclose(kelvin, np.ravel(list(expected.temperatures_k.values())), rtol=1e-12, atol=0)
    assert_close(recoil.reshape(2, 3), np.vstack([expected.force_n, expected.torque_n_m]))
    return kelvin


@pytest.mark.parametrize(
    "front", [None, {"emissivity_polynomial": [0.2, 3e-3, -4e-6]}], ids=["grey", "varying"]
)
@pytest.mark.parametrize("conductance", [1e-9, 50, 1e15])
def test_a_panel_from_the_dark_to_beside_the_sun(conductance, front):
    table, suns = (
        tables.wing(front, conductance_w_m2_k=conductance),
        np.array([[1, 0, 0], [1, 0, 1e-40], SUN]),
    )
    for distance_au in (1e-3, 1, 1e9):
        kelvin = compare(table, suns, sun_distance_au=distance_au).temperatures_k
        assert not kelvin[0].any()
        assert kelvin[1:].all()


def test_the_back_of_a_measured_front_ends_at_0_k():
    kelvin = compare(tables.wing(front_temperature_k=300), np.array([[0, 0, 1], [1, 0, 0.1]])).temperatures_k
    assert kelvin[0, 1] > 300
    assert kelvin[1].tolist() == [300, 0]


def linked(nodes, links):
    conductors = [{"between": [a, b], "conductance_w_k": conductance} for a, b, conductance in links]
    plate = {"area_m2": 1, "normal": [0, 0, 1], "specular": 0.3}
    return tables.of_plates({"plates": [plate], "nodes": nodes, "conductors": conductors})


def test_a_stiff_group_on_a_weak_link_to_0_k():
    nodes = [{"name": "a", "power_w": 3e-10}, {"name": "b"}, {"name": "sink", "temperature_k": 0}]
    kelvin = assert_same_heat(linked(nodes, [("a", "b", 1e20), ("b", "sink", 1e-12)]), np.empty((2, 0)))
    assert kelvin[0] == pytest.approx(300, rel=1e-12)


def test_isolated_nodes_are_at_0_k_unless_they_trap_heat():
    assert not assert_same_heat(linked([{"name": n} for n in "abc"], [("a", "b", 1)]), np.empty((2, 0))).any()
    with pytest.raises(Refusal, match=r"TRAPPED_HEAT.*no steady temperature"):
        CTable(linked([{"name": "a", "power_w": 1e-20}, {"name": "b"}], [("a", "b", 1)])).sunlit_heat(SUN)


def test_the_most_nodes_that_a_model_may_have():
    nodes = [{"name": "0", "temperature_k": 3}, *({"name": str(i), "power_w": 1} for i in range(1, 500))]
    kelvin, _ = CTable(linked(nodes, [(str(i), str(i + 1), 500) for i in range(499)])).sunlit_heat(SUN)
    np.testing.assert_allclose(kelvin, 3 + np.cumsum(np.r_[0, 499:0:-1]) / 500, rtol=1e-12)


@pytest.mark.parametrize("decades", [1, 3, 6, 12])
def test_random_networks_over_many_decades(decades):
    random, trapped = np.random.default_rng(decades), 0
    for _ in range(40):
        network, loads = random_network(random, decades)
        for absorbed_w, areas_m2, couplings in zip(
            loads.absorbed_w, loads.areas_m2, loads.couplings, strict=True
        ):
            table, by_band_w = (
                tables.of_network(network, areas_m2, couplings),
                np.outer([0.95, 0.05], absorbed_w),
            )
            try:
                assert_same_heat(table, by_band_w)
            except raypress.InputError:
                trapped += 1
                with pytest.raises(Refusal, match="TRAPPED_HEAT"):
                    CTable(table).heat(by_band_w)
    assert 0 < trapped < 80


def test_version_1_of_the_binary_file_is_still_read():
    table = raypress.load_table(RELEASED / "table-v1.nc")
    directions, _ = tables.states(table, 20)
    found = CTable(RELEASED / "table-v1.rpt").answers(directions)
    assert_same(found, samples.answers(table, directions))
