"""The force function between its calls, the edges of its shadows, and integration over them."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import raypress
from raypress.client import force_function, propagate
from tests.builders import LIGHT_SPEED
from tests.clients import samples
from tests.models.sources.scenes import AU_M, SUN_M, ball, mesh_body

GM, EARTH_M, SUN_RADIUS_M, ORBIT_M = 3.986004418e14, 6378137.0, 6.957e8, 6878137.0
RATE_RAD_S = np.sqrt(GM / ORBIT_M**3)
UPRIGHT, AT_NOON = [0, 0, 0, 1], np.array([ORBIT_M, 0, 0, 0, 0, 0])
BALL = {"mass_kg": 100, "cannonball": {"area_m2": 2, "cr": 1.3}}


def function(target=BALL, body=None, **keys):
    target = raypress.load_model(target) if isinstance(target, dict | str) else target
    environment = raypress.load_environment({"bodies": [{"name": "earth"} | (body or {"radius_m": EARTH_M})]})
    return force_function(target, environment, **{"sun_m": SUN_M, "quaternion": UPRIGHT} | keys)


def circular(beta_rad):
    """It starts at noon, in a plane that is tilted so far from the Sun."""
    return ORBIT_M * np.array([np.cos(beta_rad), 0, np.sin(beta_rad), 0, RATE_RAD_S, 0])


@pytest.mark.parametrize(
    ("key", "good", "bad", "message"),
    [
        ("sun_m", SUN_M, [np.nan, 0, 0], "sun_m is NaN"),
        ("sun_m", SUN_M, [1.5e8, 0, 0], "less than two of its radii"),
        ("sun_m", SUN_M, AU_M, "sun_m has shape"),
        ("sun_m", SUN_M, [SUN_M, SUN_M], "an argument has 2 rows"),
        ("sun_m", SUN_M, "far", "not made of numbers"),
        ("quaternion", UPRIGHT, [0, 0, 0, 0], "the quaternion is zero"),
        ("mass_kg", 5.0, 0.0, "mass_kg is not above 0"),
        ("joints_deg", {"drive": 0.0}, {"drive": 90.0}, "outside its range"),
        ("joints_deg", {"drive": 0.0}, {"drive": np.nan}, "NaN"),
        ("joints_deg", {"drive": 0.0}, {"drives": 0.0}, "has no joint"),
        ("body_positions_m", {"earth": [0, 0, 0]}, {"earth": [1, 0, 0]}, "remove its own position"),
        ("body_quaternions", {"earth": UPRIGHT}, {"earth": [0, 0, 0, 0]}, "quaternion of earth is zero"),
    ],
)
def test_a_bad_value_at_a_later_call_is_named_and_leaves_no_trace(key, good, bad, message):
    rates = function(samples.table("series 0"), **{key: lambda t, y: bad if t == 1 else good})
    before = rates(0, AT_NOON)
    with pytest.raises(raypress.InputError, match=message):
        rates(1, AT_NOON)
    np.testing.assert_array_equal(rates(2, AT_NOON), before)


def test_a_later_state_inside_the_body_or_past_the_suns_series_is_refused(tmp_path):
    (tmp_path / "sun.csv").write_text(
        "utc,irradiance_w_m2\n2020-01-01T00:00:00,1000\n2020-01-02T00:00:00,2000\n"
    )
    keys = {"sun": {"series": str(tmp_path / "sun.csv")}, "bodies": [{"name": "earth", "radius_m": EARTH_M}]}
    rates = force_function(
        raypress.load_model(BALL),
        raypress.load_environment(keys),
        sun_m=SUN_M + AT_NOON[:3],
        quaternion=UPRIGHT,
        epoch="2020-01-01",
    )
    for time_s, irradiance_w_m2 in ((0, 1000), (21600, 1250)):
        assert rates(time_s, AT_NOON)[3] == pytest.approx(-0.026 * irradiance_w_m2 / LIGHT_SPEED, rel=1e-12)
    with pytest.raises(raypress.InputError, match="extend the series"):
        rates(86401, AT_NOON)
    with pytest.raises(raypress.InputError, match="inside earth"):
        rates(0, AT_NOON / 2)


def test_an_array_that_is_changed_in_place_counts():
    sun_m = SUN_M.copy()
    rates = function(sun_m=sun_m)
    near = rates(0, AT_NOON)[3]
    sun_m[0] = 2 * AU_M - ORBIT_M
    assert rates(0, AT_NOON)[3] == pytest.approx(near / 4, rel=1e-12)


def test_threads_share_a_function_and_a_table_that_was_used_can_be_pickled():
    table = samples.table("sum 0")
    rates = function(table, {"radius_m": EARTH_M, "albedo": 0.3, "thermal": {"model": "delayed"}})
    states = [
        np.r_[EARTH_M * (1 + 0.01 * 1.02**i) * np.array([np.cos(i), np.sin(i), 0]), 0, 0, 0]
        for i in range(400)
    ]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda state: (rates(0, state), table.evaluate(state[:3]).force_m2), states))
    copy = pickle.loads(pickle.dumps(table))
    for state, (rate, force_m2) in zip(states, together, strict=True):
        np.testing.assert_array_equal(rate, rates(0, state))
        np.testing.assert_array_equal(force_m2, copy.evaluate(state[:3]).force_m2)


def edge_angles_rad():
    """From the anti-solar line to the cones of the penumbra and of the umbra, at the orbit's radius."""
    own = np.arcsin(EARTH_M / ORBIT_M)
    return own + np.arcsin((SUN_RADIUS_M + EARTH_M) / AU_M), own - np.arcsin((SUN_RADIUS_M - EARTH_M) / AU_M)


def test_the_events_lie_on_the_cones_of_the_shadow():
    rates = function(mass_kg=1e20, gm_m3_s2=GM)
    orbit = solve_ivp(
        rates, (0, 5000), circular(0.4), "DOP853", events=rates.shadow_events, rtol=1e-11, atol=1e-9
    )
    for times_s, edge_rad in zip(orbit.t_events, edge_angles_rad(), strict=True):
        half_rad = np.arccos(np.cos(edge_rad) / np.cos(0.4))
        np.testing.assert_allclose(times_s, (np.pi + np.array([-1, 1]) * half_rad) / RATE_RAD_S, atol=1e-4)


def test_a_shadow_that_falls_within_one_step_is_found():
    beta_rad, rates = edge_angles_rad()[0] - 1e-5, function(mass_kg=1e20, gm_m3_s2=GM)
    orbit = propagate(
        rates,
        (0, 5000),
        circular(beta_rad),
        rtol=1e-10,
        atol=1e-6,
        max_step=np.inf,
        events=rates.shadow_events,
    )
    half_rad = np.arccos(np.cos(edge_angles_rad()[0]) / np.cos(beta_rad))
    assert 2 * half_rad / RATE_RAD_S < 0.1 * np.diff(orbit.t).max()
    np.testing.assert_allclose(
        orbit.t_events[0], (np.pi + np.array([-1, 1]) * half_rad) / RATE_RAD_S, atol=0.01
    )


def test_the_second_event_is_the_ring_of_an_annular_eclipse():
    outer, inner = function().shadow_events
    sun_rad, earth_rad = np.arcsin(SUN_RADIUS_M / (AU_M + 1e10)), np.arcsin(EARTH_M / 1e10)
    for event, apart_rad in ((outer, sun_rad + earth_rad), (inner, sun_rad - earth_rad)):
        aside_m = apart_rad / (1 / 1e10 - 1 / (AU_M + 1e10))
        within, beyond = (
            event(0, np.array([-1e10, share * aside_m, 0, 0, 0, 0])) for share in (0.999, 1.001)
        )
        assert within < 0 < beyond


def test_a_shape_model_has_events_too(tmp_path):
    rates = function(body=mesh_body(tmp_path, ball(100.0)))
    signs = [
        [event(0, np.array([-1e4, y, 0, 0, 0, 0])) for event in rates.shadow_events] for y in (0, 100, 200)
    ]
    assert signs == [[-1, -1], [-1, 1], [1, 1]]


def spin(time_s, state):
    return np.array([0.3, 0.4, 0.0, 0.0]) + np.array(
        [0, 0, np.sin(RATE_RAD_S * time_s / 2), np.cos(RATE_RAD_S * time_s / 2)]
    )


@pytest.mark.parametrize("target", [BALL, pytest.param("example:osiris-rex-plates", marks=pytest.mark.slow)])
def test_a_day_of_eclipses_ends_in_one_place(target):
    rates, start = function(target, quaternion=spin, gm_m3_s2=GM), circular(0.3)
    coarse, fine = (propagate(rates, (0, 86400), start, rtol=rtol).y[:3, -1] for rtol in (1e-11, 1e-13))
    assert np.linalg.norm(coarse - fine) < 0.01


def test_it_agrees_with_steps_too_short_to_need_edges():
    rates = function("example:osiris-rex-plates", quaternion=spin, gm_m3_s2=GM, mass_kg=20)
    short = solve_ivp(rates, (0, 5000), circular(0.3), "DOP853", rtol=1e-13, atol=1e-12, max_step=1.0).y[
        :, -1
    ]
    there = propagate(rates, (0, 5000), circular(0.3))
    assert np.linalg.norm(there.y[:3, -1] - short[:3]) < 2e-4
    back = propagate(rates, (5000, 0), short, t_eval=[2500, 0], dense_output=True)
    assert np.linalg.norm(back.y[:3, -1] - circular(0.3)[:3]) < 2e-4
    np.testing.assert_allclose(back.sol(there.t), there.y, atol=1e-3)


@pytest.mark.parametrize("method", ["DOP853", "RK45", "Radau", "LSODA"])
@pytest.mark.parametrize("start_s", [0, 8e8])
def test_a_burn_as_an_edge_of_ones_own(method, start_s):
    def rates(time_s, state):
        return [state[1], 1e-7 * (400 < time_s - start_s < 410)]

    def edges(time_s, state):
        return time_s - start_s - np.array([400, 410])

    orbit = propagate(rates, (start_s, start_s + 1000), [0, 1], edges=[edges], method=method, rtol=1e-9)
    assert orbit.y[:, -1] - [1000, 1] == pytest.approx([595e-6, 1e-6], rel=1e-3)


def test_a_wrapped_function_must_be_given_its_edges():
    rates = function()
    with pytest.raises(raypress.InputError, match=r"give edges=rates\.edges"):
        propagate(lambda t, y: rates(t, y), (0, 1), AT_NOON)
    with pytest.raises(raypress.InputError, match="there is no method 'DOP835'"):
        propagate(rates, (0, 1), AT_NOON, method="DOP835")


@pytest.mark.parametrize("begin_s", [400, 3333.3, 4990])
def test_a_strong_burn_in_one_window_equals_three_arcs(begin_s):
    rates = function(gm_m3_s2=GM, sun_m=[0, 0, AU_M])

    def burning(time_s, state, thrust_m_s2):
        return rates(time_s, state) + (begin_s < time_s < begin_s + 10) * np.array(
            [0, 0, 0, thrust_m_s2, 0, 0]
        )

    def window(time_s, state, thrust_m_s2):
        return abs(time_s - begin_s - 5) - 5

    state = circular(0.0)
    for span_s, thrust_m_s2 in (((0, begin_s), 0), ((begin_s, begin_s + 10), 0.1), ((begin_s + 10, 5000), 0)):
        arc = solve_ivp(
            lambda t, y, push: rates(t, y) + push,
            span_s,
            state,
            "DOP853",
            rtol=1e-13,
            atol=1e-12,
            args=(thrust_m_s2 * np.eye(6)[3],),
        )
        state = arc.y[:, -1]
    found = propagate(
        burning,
        (0, 5000),
        circular(0.0),
        edges=[*rates.edges, window],
        args=(0.1,),
        events=rates.shadow_events,
    )
    assert np.linalg.norm(found.y[:3, -1] - state[:3]) < 1e-4


@pytest.mark.parametrize(
    "law",
    [{"front_temperature_k": 300}, {"conductance_w_m2_k": 20, "electrical_power_w": 500}],
    ids=["measured", "limited"],
)
@pytest.mark.filterwarnings("ignore:.* emits more than the panel absorbs")
def test_a_panel_whose_hinge_whirls_as_the_sun_passes_its_axis(law):
    plate = {
        "area_m2": 4,
        "normal": [0, 0, 1],
        "material": "cells",
        "back_material": "cells",
        "joint": "drive",
    }
    craft = {"mass_kg": 5, "materials": {"cells": {"specular": 0.2, "emissivity": 0.8}}}
    craft |= {"plates": [plate | {"thermal": {"model": "panel"} | law}]}
    craft |= {"joints": [{"name": "drive", "axis": [0, 1, 0], "track": {"pointing": [0, 0, 1]}}]}

    def turning(time_s, state):
        return [0, 0, np.sin(RATE_RAD_S * time_s / 2), np.cos(RATE_RAD_S * time_s / 2)]

    rates = function(craft, quaternion=turning, gm_m3_s2=GM)
    coarse, fine = (
        propagate(rates, (0, 12000), circular(0.3), **options).y[:3, -1]
        for options in ({}, {"rtol": 1e-13, "max_step": 13})
    )
    assert np.linalg.norm(coarse - fine) < 1e-3


def test_a_fast_moon_is_not_missed_in_free_flight():
    bodies = [{"name": "earth", "radius_m": 1.0}, {"name": "moon", "radius_m": 1.7e6}]
    rates = force_function(
        raypress.load_model(BALL | {"mass_kg": 1e20}),
        raypress.load_environment({"bodies": bodies}),
        sun_m=SUN_M,
        quaternion=UPRIGHT,
        body_positions_m={"moon": lambda t, y: [3.8e8, 2e4 * (t - 24000), 3.4e6]},
    )
    times_s = propagate(rates, (0, 86400), [0, 0, 1e3, 0, 0, 0], events=rates.shadow_events).t_events[2]
    assert len(times_s) == 2 and times_s.mean() == pytest.approx(24000)
