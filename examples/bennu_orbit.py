"""OSIRIS-REx at Bennu, after Hesar, Scheeres, McMahon and Rozitis 2017.

    python examples/bennu_orbit.py [DATA] [-o FOLDER]

Fourier tables of degree 1, 5 and 10 are set beside the ten plates, on a terminator orbit of 1 km and on a
fly-over at 125 m. With DATA, a folder that holds bodies/bennu_49k.obj, the orbit is also flown about the
real shape.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

import raypress

# The paper's table 6, at perihelion and with no obliquity.
GM_M3_S2, PERIOD_H, RADIUS_M = 5.2, 4.29746, 246.0
SUN_M = np.array([0.8969 * 149_597_870_700.0, 0.0, 0.0])
SURFACE = {
    "name": "bennu",
    "albedo": 0.017,
    "emissivity": 0.9,
    "thermal": {"model": "conduction", "inertia": 310, "period_h": PERIOD_H},
}
DEGREES = (1, 5, 10)


def bennu(**figure):
    return raypress.load_environment({"sun": {"irradiance_w_m2": 1368.0}, "bodies": [SURFACE | figure]})


def nadir_pointing(times_s, positions_m):
    """Inertial states with +z to Bennu and +x as near the Sun as that allows, while Bennu turns below."""
    down = -positions_m / np.linalg.norm(positions_m, axis=1, keepdims=True)
    side = np.cross(down, SUN_M)
    side /= np.linalg.norm(side, axis=1, keepdims=True)
    attitudes = Rotation.from_matrix(np.stack([np.cross(side, down), side, down], axis=2))
    spin = Rotation.from_rotvec(np.outer(2 * np.pi * times_s / (3600 * PERIOD_H), [0, 0, 1]))
    return raypress.States(
        positions_m, SUN_M, attitudes.as_quat(), times_s=times_s, body_quaternions={"bennu": spin.as_quat()}
    )


def terminator_orbit(radius_m, turns=2):
    angles = np.radians(np.arange(360 * turns))
    positions_m = radius_m * np.column_stack([0 * angles, np.cos(angles), np.sin(angles)])
    return nadir_pointing(angles * np.sqrt(radius_m**3 / GM_M3_S2), positions_m)


def fly_over():
    """The paper gives no trajectory. This conic leaves the 1 km orbit and passes 125 m above 45° south at noon."""
    anomalies = np.radians(np.linspace(-90, 90, 361))
    distances_m = 1000 / (1 + (1000 / (RADIUS_M + 125) - 1) * np.cos(anomalies))
    ups = np.outer(np.cos(anomalies), [0.5**0.5, 0, -(0.5**0.5)]) + np.outer(np.sin(anomalies), [0, 1, 0])
    times_s = cumulative_trapezoid(distances_m**2 / np.sqrt(GM_M3_S2 * 1000), anomalies, initial=0)
    return nadir_pointing(times_s, distances_m[:, None] * ups)


def body_light(target, environment, states):
    """The acceleration by Bennu's light, and its size in percent of the Sun's."""
    found = raypress.accelerations(target, environment, states).acceleration_m_s2
    light_m_s2 = found["albedo"] + found["infrared"]
    return light_m_s2, 100 * np.linalg.norm(light_m_s2, axis=1) / np.linalg.norm(found["solar"], axis=1)


def compare(title, states, reference, others, path):
    """Print and draw how the `others` differ from the `reference`, which is a label and an acceleration."""
    figure = Figure(figsize=(9, 6), layout="constrained")
    sizes, errors = figure.subplots(2, 1, sharex=True)
    hours, size_m_s2 = states.times_s / 3600, np.linalg.norm(reference[1], axis=1)
    sizes.plot(hours, 1e9 * size_m_s2, "k", linewidth=2.5, label=reference[0])
    for label, light_m_s2 in others.items():
        percent = 100 * np.linalg.norm(light_m_s2 - reference[1], axis=1) / size_m_s2
        print(f"  {label} against {reference[0]}: {np.sqrt(np.mean(percent**2)):.2g}% RMS")
        sizes.plot(hours, 1e9 * np.linalg.norm(light_m_s2, axis=1), linewidth=1, label=label)
        errors.semilogy(hours, percent, linewidth=1)
    sizes.set(title=title, ylabel="albedo and infrared (nm/s²)")
    errors.set(xlabel="time (h)", ylabel=f"vector difference from {reference[0]} (%)")
    sizes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    figure.savefig(path, dpi=130)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", nargs="?", type=Path)
    parser.add_argument("-o", "--output", type=Path, default=Path("bennu-orbit"))
    arguments = parser.parse_args()
    folder = arguments.output
    folder.mkdir(parents=True, exist_ok=True)

    plates, sphere = raypress.load_model("example:osiris-rex-plates"), bennu(radius_m=RADIUS_M)
    table, orbit = raypress.build_table(plates), terminator_orbit(1000)
    for title, states, name in (
        ("Terminator orbit of 1 km", orbit, "orbit"),
        ("Fly-over at 125 m", fly_over(), "fly-over"),
    ):
        light_m_s2, percent = body_light(plates, sphere, states)
        print(f"{title}: Bennu's light is {percent.mean():.2f}% of the Sun's, {percent.max():.1f}% at most")
        series = {f"degree {n}": body_light(table.truncated(n), sphere, states)[0] for n in DEGREES}
        compare(title, states, ("plates", light_m_s2), series, folder / f"{name}.png")
    print(f"Terminator orbit of 500 m: {body_light(plates, sphere, terminator_orbit(500))[1].mean():.2f}%")

    if arguments.data:
        shape = bennu(mesh=str(arguments.data / "bodies/bennu_49k.obj"), units="km")
        light_m_s2, percent = body_light(plates, shape, orbit)
        print(f"The 1 km orbit about the real shape: {percent.mean():.2f}%")
        on_sphere = ("the sphere", body_light(plates, sphere, orbit)[0])
        compare(
            "Terminator orbit of 1 km", orbit, on_sphere, {"real shape": light_m_s2}, folder / "shape.png"
        )
    print(f"The plots are in {folder}")


if __name__ == "__main__":
    main()
