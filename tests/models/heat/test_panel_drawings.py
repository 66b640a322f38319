"""One solar array, drawn in many ways."""

import numpy as np
import pytest
from scipy.optimize import fsolve

import raypress
from tests.builders import LIGHT_SPEED, SIGMA, model_of, named_mesh_part, rectangle

LAW = {"model": "panel", "conductance_w_m2_k": 20.0, "front_normal": [0, 0, 1]}
CELLS, PAINT = {"specular": 0.1, "emissivity": 0.8}, {"diffuse": 0.7, "emissivity": 0.9}
AREA_M2, ABSORBED_W_M2 = 8.0, 1361 * (0.95 * 0.9 + 0.05 * 0.8)


def balance(kelvin):
    front, back = kelvin
    through = 20.0 * (front - back)
    return ABSORBED_W_M2 - 0.8 * SIGMA * front**4 - through, through - 0.9 * SIGMA * back**4


FRONT_K, BACK_K = fsolve(balance, [340, 320])
RECOIL_N = -2 / 3 * AREA_M2 * SIGMA * (0.8 * FRONT_K**4 - 0.9 * BACK_K**4) / LIGHT_SPEED


def box(thickness_m):
    return lambda _: {
        "box": {"size_m": [2, 4, thickness_m]},
        "material": "paint",
        "materials": {"+z": "cells"},
    }


def skins(gap_m, winding=-1):
    return lambda path: named_mesh_part(
        path, paint=rectangle(2, 4)[:, ::winding], cells=rectangle(2, 4, gap_m)
    )


DRAWINGS = {
    "sheet": lambda _: {"plate": {"size_m": [2, 4]}, "material": "cells", "back_material": "paint"},
    "foil box": box(1e-7),
    "thin box": box(1e-3),
    "face for each side": skins(0.0),
    "close skins": skins(1e-3),
    "far skins": skins(0.05),
    "skins wound alike": skins(0.02, winding=1),
}


@pytest.mark.filterwarnings("ignore:.*thermal does nothing")
@pytest.mark.parametrize("law_on", ["part", "cells", "cells paint"])
@pytest.mark.parametrize("drawing", DRAWINGS)
def test_every_drawing_has_the_sheets_temperatures_and_recoil(tmp_path, drawing, law_on):
    def law(name):
        return {"thermal": LAW} if name in law_on.split() else {}

    part = DRAWINGS[drawing](tmp_path / "wing.obj") | {"name": "wing"} | law("part")
    materials = {"cells": CELLS | law("cells"), "paint": PAINT | law("paint")}
    model = raypress.load_model({"materials": materials, "parts": [part]})
    heat = raypress.trace(model, [0, 0, 1], sun_distance_au=1, tolerance=5e-3).heat
    owner = "wing" if law_on == "part" else "wing.cells"
    assert heat.temperatures_k == pytest.approx({f"{owner}.front": FRONT_K, f"{owner}.back": BACK_K}, abs=0.2)
    assert heat.force_n == pytest.approx([0, 0, RECOIL_N], abs=-3e-3 * RECOIL_N)


@pytest.mark.reference
def test_cells_that_hover_over_a_part_of_the_sheet_add_no_area(tmp_path, backend):
    mesh = named_mesh_part(tmp_path / "wing.obj", cells=np.vstack([rectangle(2, 4), rectangle(1, 3, 1e-3)]))
    part = mesh | {"name": "wing", "back_material": "paint", "thermal": LAW}
    model = raypress.load_model({"materials": {"cells": CELLS, "paint": PAINT}, "parts": [part]})
    heat = raypress.trace(model, [0, 0, 1], sun_distance_au=1, tolerance=3e-3, backend=backend).heat
    assert list(heat.temperatures_k.values()) == pytest.approx([FRONT_K, BACK_K], abs=0.5)


@pytest.mark.slow
def test_a_box_stores_the_heat_of_its_area_once():
    def cooled_k(drawing):
        part = DRAWINGS[drawing](None) | {"name": "wing", "thermal": LAW | {"heat_capacity_j_m2_k": 3000}}
        model = raypress.load_model(
            {"mass_kg": 1, "materials": {"cells": CELLS, "paint": PAINT}, "parts": [part]}
        )
        suns_m = 1.496e11 * np.array([[0, 0, 1], [0, 0, 1e3], [0, 0, 1e3]])
        states = raypress.States([0, 0, 0], suns_m, [0, 0, 0, 1], times_s=[0, 1, 300])
        table = raypress.build_table(model, tolerance=5e-3)
        return raypress.accelerations(table, raypress.load_environment({}), states).temperatures_k[
            "wing.back"
        ][-1]

    assert cooled_k("thin box") == pytest.approx(cooled_k("sheet"), abs=0.5)


def test_a_solids_power_leaves_from_its_outside_whatever_lines_it():
    part = {
        "box": {"size_m": [1, 1, 1]},
        "back_material": "lining",
        "thermal": {"model": "power", "power_w": 600},
    }
    model = model_of(part | {"name": "bus"}, materials={"lining": {"diffuse": 0.5}})
    heat = raypress.trace(model, [0, 0, 1], sun_distance_au=1, tolerance=5e-3).heat
    assert heat.temperatures_k["bus"] == pytest.approx((100 / SIGMA) ** 0.25, rel=1e-3)


def test_a_front_that_is_an_edge_is_doubted():
    with pytest.warns(raypress.RaypressWarning, match="little more than an edge; set front_normal"):
        model_of({"box": {"size_m": [0.02, 2, 4]}, "thermal": {"model": "panel", "conductance_w_m2_k": 20}})


def test_a_back_skin_with_a_law_of_its_own_is_doubted():
    materials = {"cells": CELLS | {"thermal": LAW}, "paint": PAINT | {"thermal": "reradiate"}}
    with pytest.warns(raypress.RaypressWarning, match="'paint' lie behind the panel of 'cells'"):
        raypress.load_model({"materials": materials, "parts": [box(0.02)(None)]})


@pytest.mark.parametrize("gap_m", [1e-4, 2e-3, 0.02])
def test_a_panel_just_off_a_black_wall_is_as_warm_as_in_space(gap_m):
    panel = DRAWINGS["sheet"](None) | {"name": "wing", "thermal": LAW, "translate_m": [0, 0, gap_m]}
    wall = {"box": {"size_m": [3, 5, 1]}, "translate_m": [0, 0, -0.5]}
    model = model_of(wall, panel, materials={"cells": CELLS, "paint": PAINT})
    heat = raypress.trace(model, [0, 0, 1], sun_distance_au=1, tolerance=1e-2).heat
    assert list(heat.temperatures_k.values()) == pytest.approx([FRONT_K, BACK_K], abs=0.5)


@pytest.mark.reference
def test_a_wall_warms_a_plate_across_a_narrow_gap(backend):
    plate = {
        "plate": {"size_m": [2, 2]},
        "translate_m": [0, 0, 1e-3],
        "thermal": {"model": "node", "node": "n"},
    }
    wall = {"box": {"size_m": [3, 3, 1]}, "translate_m": [0, 0, -0.5]}
    model = model_of(
        wall | {"thermal": {"model": "temperature", "temperature_k": 300}}, plate, nodes=[{"name": "n"}]
    )
    heat = raypress.trace(model, [0, 0, -1], sun_distance_au=1, tolerance=1e-2, backend=backend).heat
    assert heat.temperatures_k["n"] == pytest.approx(300 / 2**0.25, rel=1e-2)


@pytest.mark.parametrize(
    ("other", "cure"),
    [
        (
            {"plate": {"size_m": [2, 4]}, "translate_m": [0, 0, -0.02], "thermal": LAW},
            "draw them as one part",
        ),
        ({"box": {"size_m": [3, 5, 1]}, "translate_m": [0, 0, -0.5]}, "join their nodes"),
    ],
)
def test_a_panel_flat_against_another_part_is_doubted(other, cure):
    with pytest.warns(raypress.RaypressWarning, match=f"lies flat against.*{cure}"):
        model_of({"plate": {"size_m": [2, 4]}, "thermal": LAW}, other)


@pytest.mark.filterwarnings("error")
def test_panels_that_meet_at_their_edges_are_not_doubted():
    wings = ({"plate": {"size_m": [2, 4]}, "thermal": LAW, "translate_m": [x, 0, 0]} for x in (2, 4))
    assert model_of({"box": {"size_m": [2, 2, 2]}}, *wings).triangles == 16


def test_power_from_a_surface_without_emissivity_is_doubted():
    with pytest.warns(raypress.RaypressWarning, match="must emit, but its emissivity is 0"):
        model_of(
            {"plate": {"size_m": [1, 1]}}, skin={"specular": 1, "thermal": {"model": "power", "power_w": 300}}
        )


def test_two_skins_give_out_a_fixed_power_as_one_sheet_does(tmp_path):
    part = skins(0.02)(tmp_path / "wing.obj") | {
        "name": "wing",
        "thermal": {"model": "power", "power_w": 170},
    }
    model = raypress.load_model({"materials": {"cells": CELLS, "paint": PAINT}, "parts": [part]})
    heat = raypress.trace(model, [0, 0, 1], sun_distance_au=1, tolerance=5e-3).heat
    assert heat.force_n[2] == pytest.approx(-2 / 3 * (80 - 90) / LIGHT_SPEED, rel=1e-3)
