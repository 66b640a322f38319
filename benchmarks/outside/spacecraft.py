"""Forces and temperatures of spacecraft and simple shapes."""

import json
import tomllib
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import raypress
from outside import Row
from tests.builders import bowl, mesh_part, rms

EXACT, UP = "closed form", [0, 0, 1]


def made_of(optics, *parts):
    return raypress.load_model(
        {"materials": {"m": optics}, "parts": [part | {"material": "m"} for part in parts]}
    )


def push_m2(model, sun, **options):
    return float(-raypress.trace(model, sun, **options).force_m2 @ sun / np.linalg.norm(sun))


def shapes():
    square = {"plate": {"size_m": [1, 1]}}
    yield Row("Black 1 m² plate at 60° (m²)", EXACT, 0.5, push_m2(made_of({}, square), [3**0.5, 0, 1]))
    sphere = made_of({"specular": 0.3, "diffuse": 0.6}, {"sphere": {"radius_m": 1}})
    yield Row(
        "Sphere of 1 m, Cs 0.3, Cd 0.6 (m²)", EXACT, np.pi * (1 + 0.6 * 4 / 9), push_m2(sphere, [1, 2, 3])
    )
    wall = square | {"rotate_deg": [0, 90, 0], "translate_m": [-0.5, 0, 0.5]}
    with TemporaryDirectory() as folder:
        cup = made_of({"diffuse": 0.8}, mesh_part(Path(folder) / "bowl.obj", bowl()))
    corner = made_of({"specular": 1}, square, wall)
    for label, bounces, corner_m2, share in (
        ("", None, 8**0.5, 1.47297),
        (", first hit", 0, 2**0.5, 1.35556),
    ):
        yield Row(f"Mirror corner{label} (m²)", EXACT, corner_m2, push_m2(corner, [1, 0, 1], bounces=bounces))
        yield Row(
            f"Bowl, Cd 0.8{label} (π R²)",
            EXACT,
            share,
            push_m2(cup, UP, bounces=bounces) / np.pi,
            "9,120 facets",
        )


def reactions(data):
    for case in json.loads((data / "published/tudat_unit_tests.json").read_text())["reaction_vector"]:
        plate = {key: case[key] for key in ("normal", "specular", "diffuse")} | {"area_m2": 1}
        model = raypress.load_model(
            {"plates": [plate | {"thermal": "reradiate" if case["reradiation"] else "none"}]}
        )
        found = raypress.trace(model, -np.array(case["incoming"]))
        name = (
            next(key for key in ("absorbed", "specular", "diffuse") if case[key])
            + " and re-radiated" * case["reradiation"]
        )
        yield Row(
            f"Reaction along the normal, all {name}",
            "Tudat",
            case["reaction"][2],
            found.force_m2[2] / found.cross_section_m2,
        )


def references(data):
    for path in sorted((data.parent / "cases").glob("*.json")):
        case, model = json.loads(path.read_text()), raypress.load_model(path.with_suffix(".toml"))
        for key, label, bounces in (("bounces_0", "first hit", 0), ("converged", "all bounces", None)):
            found = raypress.trace(
                model, case["directions"], joints_deg=case.get("joints_deg"), bounces=bounces
            )
            force_m2, torque_m3 = (np.array(case[key][name]) for name in ("force_m2", "torque_m3"))
            sizes_m2 = np.linalg.norm(force_m2, axis=1)
            torque = np.linalg.norm(found.torque_m3 - torque_m3, axis=1) / sizes_m2 / case["radius_m"]
            area = rms(found.cross_section_m2[:, None], np.array(case["cross_section_m2"])[:, None])
            yield Row(
                f"{path.stem}, {label}: mean force (m²)",
                "Monte Carlo",
                sizes_m2.mean(),
                np.linalg.norm(found.force_m2, axis=1).mean(),
                f"RMS: force {rms(found.force_m2, force_m2):.1e}, torque {np.sqrt(np.mean(torque**2)):.1e}, "
                f"cross-section {area:.1e}; its own noise {case['force_noise_rms']:.1e}",
            )


def truncation():
    plates, suns = (
        raypress.load_model("example:osiris-rex-plates"),
        np.random.default_rng(0).normal(size=(50_000, 3)),
    )
    table, exact_m2 = raypress.build_table(plates, degree=50), raypress.trace(plates, suns).force_m2
    for degree, expected in ((1, 0.142), (5, 0.0182), (10, 0.00783), (25, 0.00202), (50, 0.00076)):
        found = rms(table.truncated(degree).evaluate(suns).force_m2, exact_m2)
        yield Row(f"OSIRIS-REx's plates, RMS error at degree {degree}", "recomputed", expected, found)


def blanket_k(optics, leak_w_m2, sun, visible_fraction):
    plate = {
        "area_m2": 1,
        "normal": UP,
        "material": "m",
        "thermal": {"model": "blanket", "leak_w_m2": leak_w_m2},
    }
    model = raypress.load_model({"materials": {"m": optics}, "plates": [plate]})
    heat = raypress.trace(model, sun, sun_distance_au=1, visible_fraction=visible_fraction).heat
    return float(next(iter(heat.temperatures_k.values())))


def rosetta():
    settings = tomllib.loads(files("raypress").joinpath("examples/rosetta.toml").read_text("utf-8"))
    arrays = raypress.load_model(
        settings | {"parts": [part for part in settings["parts"] if "array" in part["name"]]}
    )
    yield Row("Rosetta's arrays (m²)", "recomputed from Kato", 74.4207, push_m2(arrays, [1, 0, 0]))
    dish = made_of({"specular": 0.01, "diffuse": 0.06}, {"dish": {"radius_m": 1.1, "depth_m": 0.344}})
    yield Row("Rosetta's dish, first hit (m²)", "recomputed from Kato", 3.96701, push_m2(dish, UP, bounces=0))
    yield Row(
        "Rosetta's shaded blanket (K)",
        "recomputed from Kato",
        100.63,
        blanket_k({"finish": "black_blanket"}, 5, [0, 0, -1], 1),
    )
    two_k, one_k = (blanket_k({"diffuse": 0.9, "emissivity": 1}, 0, UP, share) for share in (0.95, 1))
    yield Row("Heating in two bands over one", EXACT, 1.45, (two_k / one_k) ** 4)

    # Kato counts the blankets' re-radiation as thermal, so the solar part is that of a model that sheds no heat.
    materials = {name: without_heat(material) for name, material in settings["materials"].items()}
    cold = settings | {"materials": materials, "parts": list(map(without_heat, settings["parts"]))}
    suns, percents = np.array([[1, 0, 0], [0.5**0.5, 0, 0.5**0.5], UP]), []
    options = {"band": "sunlight", "joints_deg": {"dish_azimuth": 0, "dish_elevation": 30}, "tolerance": 5e-3}
    solar_m2 = (raypress.trace(raypress.load_model(cold), suns, **options).force_m2 * suns).sum(axis=1)
    for distance_au in (0.9, 5.3):
        found = raypress.trace(raypress.load_model(settings), suns, sun_distance_au=distance_au, **options)
        total_m2 = found.force_m2 + found.heat.force_n * 299_792_458 * distance_au**2 / 1361
        percents += list(100 * ((total_m2 * suns).sum(axis=1) / solar_m2 - 1))
    yield Row(
        "Rosetta, thermal over solar (%)",
        "Kato, table 6",
        "3.1 to 9.5; means 5.1 to 7.2",
        f"{min(percents):.1f} to {max(percents):.1f}; mean {np.mean(percents):.1f}",
        "0.9 and 5.3 au, three attitudes; the arrays' conductance is assumed",
    )


def without_heat(entry):
    return {key: value for key, value in entry.items() if key != "thermal"}


def rows(data):
    yield from shapes()
    yield from reactions(data)
    yield from references(data)
    yield from truncation()
    yield from rosetta()
