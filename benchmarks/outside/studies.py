"""The results of the two studies in examples/."""

import json

import bennu_navigation
import lro_arcs
import numpy as np

from outside import Row
from outside.bodies import radiosities_w_m2

JUNE, SEPTEMBER = lro_arcs.ARCS
CASES = {
    "solar": "Sun",
    "lunar_const_albedo": "Moon at 0.15",
    "lunar_dlam1": "Moon by DLAM-1",
    "solar+lunar_dlam1": "both",
}


def size(vectors):
    return np.linalg.norm(vectors, axis=1)


def stillers_accelerations(data, arcs, pushes, light):
    his = json.loads((data / "published/stiller_setup_and_results.json").read_text())["results"]

    def row(case, theirs, ours, note=""):
        return Row(f"LRO, {case}", "Stiller", theirs, ours, note)

    along = pushes[JUNE, "solar", "paneled"][:, 1].mean()
    cold = lro_arcs.push(arcs[JUNE], lro_arcs.paneled(data, "none"))[0][:, 1].mean()
    yield row("June: sunlight along the track (m/s²)", his["june_paneled_solar_along_track_m_s2"], along)
    yield row(
        "June: re-radiation's part of that (m/s²)",
        his["june_reradiation_along_track_offset_m_s2"],
        along - cold,
    )
    moon, sun = (
        {arc: size(pushes[arc, case, "paneled"]) for arc in arcs} for case in ("lunar_dlam1", "solar")
    )
    yield row("June: Moon over Sun", his["june_lunar_over_solar"], moon[JUNE].mean() / sun[JUNE].mean())
    smaller = f"{1 - moon[SEPTEMBER].max() / sun[SEPTEMBER].max():.0%} smaller"
    yield row(
        "September: Moon against Sun",
        his["september_lunar_vs_solar_magnitude"],
        smaller,
        "ours is of the peaks",
    )
    peaks = {
        case: (light[SEPTEMBER, case]["albedo"] + light[SEPTEMBER, case]["infrared"])
        for case in ("lunar_dlam1", "lunar_const_albedo")
    }
    note = "ours is on a ball at 50 km, 1.53 times the radiosity; not reconciled"
    yield row(
        "September: peak light of the Moon (W/m²)",
        his["september_peak_lunar_irradiance_W_m2"],
        peaks["lunar_dlam1"].max(),
        note,
    )
    rings = his["paneling_study_peak_irradiance_W_m2"]
    yield row(
        "converged peak light (W/m²)",
        rings["converged"],
        peaks["lunar_const_albedo"].max(),
        f"six rings give him {rings['six_rings']}",
    )
    radiosity = radiosities_w_m2(
        {"emissivity": 0.95, "thermal": {"model": "angle", "min_k": 95, "max_k": 385}}, [0]
    )[0]
    yield row(
        "peak thermal radiosity (W/m²)",
        his["stated_peak_thermal_radiosity_W_m2"],
        radiosity,
        "his is that of emissivity 1",
    )
    yield row("light at night (W/m²)", his["night_irradiance_W_m2"], peaks["lunar_dlam1"].min())
    yield row(
        "acceleration at night (m/s²)",
        his["night_acceleration_m_s2"],
        moon[SEPTEMBER].min(),
        "his own 6 W/m² gives 3e-10 on 14 m²",
    )
    noon = light[SEPTEMBER, "lunar_const_albedo"]
    yield row(
        "thermal over albedo",
        his["thermal_over_albedo"],
        noon["infrared"].max() / noon["albedo"].max(),
        "ours is of the peaks",
    )
    changes = {
        arc: size(pushes[arc, "lunar_dlam1", "paneled"] - pushes[arc, "lunar_const_albedo", "paneled"])
        for arc in arcs
    }
    yield row(
        "DLAM-1 against 0.15, largest (m/s²)",
        his["dlam1_vs_constant_max_m_s2"],
        changes[SEPTEMBER].max(),
        "depends on the ground track",
    )
    for month, arc in (("june", JUNE), ("september", SEPTEMBER)):
        mapped, even = (light[arc, case]["albedo"] for case in ("lunar_dlam1", "lunar_const_albedo"))
        relative = np.sqrt(np.mean((mapped - even) ** 2) / np.mean(even**2))
        yield row(
            f"{month.title()}: DLAM-1 against 0.15, relative RMS",
            his["dlam1_vs_constant_rRMSE"][month],
            relative,
            "ours is of the reflected light",
        )


def stillers_orbits(data, pushes):
    for (arc, case, target), values in lro_arcs.comparison(data, pushes):
        his = ", ".join(
            f"{values[f'{axis} mean'][0]:.1f} ± {values[f'{axis} amp'][0]:.1f}" for axis in lro_arcs.AXES
        )
        middles = {name: round((low + high) / 2, 1) + 0.0 for name, (_, low, high) in values.items()}
        ours = ", ".join(f"{middles[f'{axis} mean']} ± {middles[f'{axis} amp']}" for axis in lro_arcs.AXES)
        note = "along: {1:.1f} to {2:.1f} by start".format(*values["along mean"])
        yield Row(
            f"LRO, {arc}, {target}, {CASES[case]}: radial, along, cross (m)", "Stiller", his, ours, note
        )


def hesar():
    flyby, solutions = bennu_navigation.first_case(*bennu_navigation.models())
    for name, solution in solutions.items():
        found = bennu_navigation.statistics(flyby, solution, bennu_navigation.SETTLED_S)
        for column, theirs, ours in zip(
            bennu_navigation.COLUMNS, bennu_navigation.TABLE_5[name], found, strict=True
        ):
            yield Row(
                f"Pass at Bennu, filter {name} its light: RMS of {column}", "Hesar, table 5", theirs, ours
            )


def rows(data):
    arcs, pushes, light = lro_arcs.study(data)
    yield from stillers_accelerations(data, arcs, pushes, light)
    yield from stillers_orbits(data, pushes)
    yield from hesar()
