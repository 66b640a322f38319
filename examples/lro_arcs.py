"""What radiation pressure does to two 2.5-day arcs of LRO, beside the results of D. Stiller (2023).

    python examples/lro_arcs.py DATA [-o FOLDER]

A cannonball is set against ten panels, with and without the Moon's light. DATA holds spacecraft/lro_boxwing.csv,
planets/dlam1.csv, spice/generic/pck00010.tpc and published/stiller_final_position.csv. It needs raypress[spice].

Stiller flies LRO's real orbit in a 100 x 100 gravity field. Here the orbit is a polar circle at 50 km with his beta
angle, and the displacement solves Hill's equations about it. Where in the orbit he starts is not known, so each
result is a range over twelve starts.
"""

import argparse
import csv
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import erfa
import numpy as np
import spiceypy
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline
from scipy.signal import fftconvolve
from scipy.spatial.transform import Rotation

import raypress

AU_M, RADIUS_M, ORBIT_M, MASS_KG = 149_597_870_700.0, 1_737_400.0, 1_787_400.0, 1087.0
RATE_RAD_S = np.sqrt(4.9028e12 / ORBIT_M**3)
PERIOD_S, ARC_S, STEP_S, STARTS = 2 * np.pi / RATE_RAD_S, 2.5 * 86400, 5.0, 12
TIMES_S = np.arange(0, ARC_S + PERIOD_S + 60, STEP_S)
ARCS = {"2010-06-28": datetime(2010, 6, 28, 15), "2011-09-26": datetime(2011, 9, 26, 18)}
AXES = ("radial", "along", "cross")


class Arc(NamedTuple):
    """Vectors are in J2000, and the matrices turn into it."""

    positions_m: np.ndarray
    sun_m: np.ndarray
    orbital: np.ndarray  # radial, along-track and cross-track
    bus: np.ndarray
    moon: np.ndarray
    joints_deg: dict
    beta_deg: np.ndarray


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def sky(data, start):
    """The Sun and the Earth from the Moon, and the Moon's orientation."""
    hours_s = np.arange(-3600, TIMES_S[-1] + 7200, 3600)
    tdb_s = (start - datetime(2000, 1, 1, 12)).total_seconds() + 66.184 + hours_s
    earth_m = -AU_M * erfa.moon98(2451545.0, tdb_s / 86400)["p"]
    sun_m = earth_m - AU_M * erfa.epv00(2451545.0, tdb_s / 86400)[0]["p"]
    with spiceypy.KernelPool([str(data / "spice/generic/pck00010.tpc")]):
        moon = [spiceypy.pxform("IAU_MOON", "J2000", time_s) for time_s in tdb_s]
    return (CubicSpline(hours_s, values)(TIMES_S) for values in (sun_m, earth_m, moon))


def fly(data, name):
    sun_m, earth_m, moon = sky(data, ARCS[name])
    pole, june = moon[0, :, 2], name == "2010-06-28"
    if june:  # beta peaks in the middle of the arc
        normal = unit(np.cross(np.cross(pole, sun_m[len(sun_m) // 2]), pole))
    else:  # beta falls from -1.7°
        normal = Rotation.from_rotvec(-np.radians(1.7) * pole).apply(unit(np.cross(sun_m[0], pole)))
    up = Rotation.from_rotvec(np.outer(RATE_RAD_S * TIMES_S, normal)).apply(np.cross(pole, normal))
    along, normals = np.cross(normal, up), np.broadcast_to(normal, up.shape)
    beta_deg = np.degrees(np.arcsin(unit(sun_m) @ normal))
    # +z is nadir, and LRO flies forwards or backwards so that the Sun is on its -y side.
    sense = np.sign(beta_deg[0])
    bus = np.stack([sense * along, -sense * normals, -up], axis=2)
    # In June the array is parked. It leans forwards, which is the sign of Stiller's along-track acceleration.
    aims = {"SA": along + normals if june else sun_m, "HGA": earth_m - ORBIT_M * up}
    joints_deg = {}
    for part, aim in aims.items():
        x, y, z = np.einsum("nij,ni->jn", bus, unit(aim))
        joints_deg |= {
            f"{part} yaw": np.degrees(np.arctan2(y, x)),
            f"{part} pitch": -np.degrees(np.arcsin(z)),
        }
    return Arc(ORBIT_M * up, sun_m, np.stack([up, along, normals], axis=2), bus, moon, joints_deg, beta_deg)


def paneled(data, thermal="reradiate"):
    joints, plates = [], []
    for part in ("SA", "HGA"):
        joints += [
            {"name": f"{part} yaw", "axis": [0, 0, 1]},
            {"name": f"{part} pitch", "axis": [0, 1, 0], "parent": f"{part} yaw"},
        ]
    for row in csv.DictReader((data / "spacecraft/lro_boxwing.csv").read_text().splitlines()):
        plate = {key: float(row[key]) for key in ("area_m2", "specular", "diffuse")} | {"thermal": thermal}
        if row["pointing"] == "bus":
            plates.append(plate | {"normal": [float(row[f"n{axis}"]) for axis in "xyz"]})
        else:
            sign, part = row["panel"][0], row["panel"][1:]
            plates.append(plate | {"normal": [float(sign + "1"), 0, 0], "joint": f"{part} pitch"})
    return raypress.load_model({"mass_kg": MASS_KG, "joints": joints, "plates": plates})


def push(arc, target, albedo=None):
    """Radial, along-track and cross-track acceleration: by the Sun or, given an albedo, by the Moon.

    Also the irradiance by source. The Moon's light changes slowly, so it is found every 30 s.
    """
    moon, rows = {"name": "moon", "radius_m": RADIUS_M}, slice(None)
    if albedo is not None:
        moon |= {
            "albedo": albedo,
            "emissivity": 0.95,
            "thermal": {"model": "angle", "min_k": 95, "max_k": 385},
        }
        moon, rows = moon | {"rings": 8}, slice(None, None, 6)
    states = raypress.States(
        arc.positions_m[rows],
        arc.sun_m[rows],
        Rotation.from_matrix(arc.bus[rows]).as_quat(),
        joints_deg={name: angles[rows] for name, angles in arc.joints_deg.items() if target.name != "ball"},
        body_quaternions={"moon": Rotation.from_matrix(arc.moon[rows]).as_quat()},
    )
    environment = raypress.load_environment({"sun": {"luminosity_w": 3.828e26}, "bodies": [moon]})
    found = raypress.accelerations(target, environment, states)
    sources = ["solar"] if albedo is None else ["albedo", "infrared"]
    total_m_s2 = sum(found.acceleration_m_s2[source] for source in sources)
    parts = np.einsum("nij,ni->jn", arc.orbital[rows], total_m_s2)
    return np.column_stack([np.interp(TIMES_S, TIMES_S[rows], part) for part in parts]), found.irradiance_w_m2


def displacement_m(acceleration_m_s2):
    """From rest, by the impulse responses of Hill's equations."""
    angles = RATE_RAD_S * TIMES_S[: round(ARC_S / STEP_S)]
    sine, versine = np.sin(angles), 1 - np.cos(angles)
    radial, along, cross = acceleration_m_s2[: len(angles)].T * STEP_S / RATE_RAD_S
    terms = [
        fftconvolve(radial, sine) + fftconvolve(along, 2 * versine),
        fftconvolve(radial, -2 * versine) + fftconvolve(along, 4 * sine - 3 * angles),
        fftconvolve(cross, sine),
    ]
    return np.column_stack(terms)[: len(angles)]


def last_revolution(acceleration_m_s2):
    """The mean and half the range of each axis, (starts, 2, 3)."""
    rows = round(PERIOD_S / STEP_S)
    ends_m = np.array(
        [displacement_m(acceleration_m_s2[rows * k // STARTS :])[-rows:] for k in range(STARTS)]
    )
    return np.stack([ends_m.mean(axis=1), np.ptp(ends_m, axis=1) / 2], axis=1)


def study(data):
    """By arc, case and target: accelerations and irradiances. Also each arc's geometry."""
    ball = raypress.load_model({"name": "ball", "mass_kg": MASS_KG, "cannonball": {"area_m2": 14.0}})
    dlam = {
        "model": "harmonics",
        "file": str(data / "planets/dlam1.csv"),
        "normalized": False,
        "scale": 1 / 1.3,
    }
    arcs, pushes, irradiances = {name: fly(data, name) for name in ARCS}, {}, {}
    for name, arc in arcs.items():
        for kind, target in (("cannonball", ball), ("paneled", paneled(data))):
            for case, albedo in (("solar", None), ("lunar_const_albedo", 0.15), ("lunar_dlam1", dlam)):
                pushes[name, case, kind], irradiances[name, case] = push(arc, target, albedo)
            pushes[name, "solar+lunar_dlam1", kind] = (
                pushes[name, "solar", kind] + pushes[name, "lunar_dlam1", kind]
            )
    return arcs, pushes, irradiances


def comparison(data, pushes):
    """For each row of Stiller's table: its key, then his value and our lowest and highest by quantity."""
    for row in csv.DictReader((data / "published/stiller_final_position.csv").read_text().splitlines()):
        key = row["arc"], row["case"], row["target"]
        ours = last_revolution(pushes[key])
        yield (
            key,
            {
                f"{axis} {kind}": (float(row[f"{axis}_{kind}_m"]), ours[:, j, i].min(), ours[:, j, i].max())
                for i, axis in enumerate(AXES)
                for j, kind in enumerate(("mean", "amp"))
            },
        )


def plot(name, pushes, path):
    figure = Figure(figsize=(11, 7), layout="constrained")
    panes, shown = figure.subplots(3, 2, sharex="col"), TIMES_S < 2 * PERIOD_S
    for kind, style in (("paneled", "-"), ("cannonball", "--")):
        for case, label, color in (("solar", "Sun", "C1"), ("solar+lunar_dlam1", "Sun and Moon", "C0")):
            moved_m, line = displacement_m(pushes[name, case, kind]), {"ls": style, "c": color, "lw": 1}
            for i, (left, right) in enumerate(panes):
                left.plot(TIMES_S[shown] / 60, 1e9 * pushes[name, case, kind][shown, i], **line)
                right.plot(
                    TIMES_S[: len(moved_m)] / 86400,
                    moved_m[:, i],
                    **line,
                    label=f"{kind}, {label}" * (i == 0),
                )
                left.set_ylabel(f"{AXES[i]} (nm/s²)")
                right.set_ylabel(f"{AXES[i]} (m)")
    panes[0, 0].set_title(f"Acceleration, {name}")
    panes[0, 1].set_title("Displacement, from the ascending node")
    panes[2, 0].set_xlabel("time (min)")
    panes[2, 1].set_xlabel("time (days)")
    figure.legend(loc="outside lower center", ncols=4)
    figure.savefig(path, dpi=120)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("-o", "--output", type=Path, default=Path("lro-arcs"))
    arguments = parser.parse_args()
    if not (arguments.data / "published/stiller_final_position.csv").is_file():
        parser.error(f"{arguments.data} has no published/stiller_final_position.csv; name the data folder")
    arguments.output.mkdir(parents=True, exist_ok=True)
    arcs, pushes, _ = study(arguments.data)
    for name, arc in arcs.items():
        print(f"{name}: beta from {arc.beta_deg[0]:.1f}° to {arc.beta_deg[round(ARC_S / STEP_S)]:.1f}°")
        plot(name, pushes, arguments.output / f"{name}.png")
    print("Displacement over the last revolution, in m: Stiller's [our lowest, our highest]")
    for index, (key, values) in enumerate(comparison(arguments.data, pushes)):
        if index == 0:
            print(" " * 42 + "".join(f"{quantity:<27}" for quantity in values))
        cells = (f"{his:.1f} [{low:.1f}, {high:.1f}]" for his, low, high in values.values())
        print(f"{' '.join(key):<42}" + "".join(f"{cell:<27}" for cell in cells))
    print(f"The plots are in {arguments.output}")


if __name__ == "__main__":
    main()
