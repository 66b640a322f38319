"""Orbit determination at Bennu with and without its light, after Hesar, Scheeres, McMahon and Rozitis 2017.

    python examples/bennu_navigation.py [-o FOLDER]

The truth is OSIRIS-REx's ten plates; the filter has their Fourier table of degree 10. Case I is a six-hour pass at
125 m. Case II fits one day of a 1 km terminator orbit and predicts the next. Each is 300 runs with landmarks, range
and range rate at the paper's noise and rates.

Simplified: Bennu is a sphere and a point mass, the Sun and the Earth stand still, some station always sees Bennu,
and the Kalman filter is linearised about the truth, as one that has converged would be. Assumed, since the paper
does not give them: the mass, the Earth's direction, where the pass starts and its local time, and that the
statistics leave out the first hour, in which the initial errors of 10 m and 10 cm/s die away.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from bennu_orbit import GM_M3_S2, RADIUS_M, SUN_M, bennu, nadir_pointing
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

import raypress
from raypress.client import force_function

RUNS, STEP_S, STEPS_PER_IMAGE, SETTLED_S, DAY_S = 300, 60.0, 5, 3600.0, 86400.0
TO_EARTH = np.array([np.cos(np.radians(75)), np.sin(np.radians(75)), 0.0])
HALF_IMAGE_PX, FOCAL_PX = 256, 256 / np.tan(np.radians(15))
NOISES = {"sample": 0.25, "line": 0.25, "range": 3.0, "range rate": 1e-4}
CORRELATION_S = 1000.0
COLUMNS = (*NOISES, "position (m)", "velocity (mm/s)")
TABLE_5 = {
    "with": (1.030, 1.021, 1.004, 1.047, 0.187, 0.06),
    "without": (1.064, 1.058, 1.006, 1.086, 0.255, 0.09),
}


class Truth(NamedTuple):
    times_s: np.ndarray
    orbit: np.ndarray  # position and velocity
    states: raypress.States
    acceleration_m_s2: np.ndarray
    axes: np.ndarray  # radial, in-track and cross-track, as columns
    measurements: list  # at each time: the kind of each, and its derivatives by the orbit over its noise


class Solution(NamedTuple):
    errors: np.ndarray  # (times, 6, runs)
    sigmas_m: np.ndarray  # (times, 3) on the orbit's axes
    residuals: (
        np.ndarray
    )  # rows of time, kind, mean square over the runs, and the first run's; all over the noise


def departure():
    """From 1 km, near the north pole, to the lowest point four hours later: 125 m above 45° south at noon."""
    lowest_m = (RADIUS_M + 125) * np.array([0.5**0.5, 0, -(0.5**0.5)])

    def gravity(_, state):
        return np.r_[state[3:], -GM_M3_S2 * state[:3] / np.linalg.norm(state[:3]) ** 3]

    def earlier(speed_m_s):
        velocity_m_s = -speed_m_s * np.array([0.5**0.5, 0, 0.5**0.5])
        return solve_ivp(gravity, (0, -4 * 3600), np.r_[lowest_m, velocity_m_s], rtol=1e-10).y[:, -1]

    return earlier(brentq(lambda speed_m_s: np.linalg.norm(earlier(speed_m_s)[:3]) - 1000, 0.13, 0.17))


def fly(plates, environment, start, duration_s):
    def pose(time_s, state):
        return nadir_pointing(np.array([time_s]), state[None, :3])

    rates = force_function(
        plates,
        environment,
        sun_m=SUN_M,
        quaternion=lambda *now: pose(*now).quaternions,
        body_quaternions={"bennu": lambda *now: pose(*now).body_quaternions["bennu"]},
        gm_m3_s2=GM_M3_S2,
    )
    times_s = np.arange(0, duration_s + 1, STEP_S)
    orbit = solve_ivp(rates, (0, duration_s), start, t_eval=times_s, rtol=1e-7, atol=1e-9).y.T
    states = nadir_pointing(times_s, orbit[:, :3])
    radial, cross = (
        each / np.linalg.norm(each, axis=1, keepdims=True)
        for each in (orbit[:, :3], np.cross(orbit[:, :3], orbit[:, 3:]))
    )
    total_m_s2 = raypress.accelerations(plates, environment, states).acceleration_m_s2["total"]
    axes = np.stack([radial, np.cross(cross, radial), cross], axis=2)
    return Truth(times_s, orbit, states, total_m_s2, axes, list(observe(states)))


def observe(states):
    landmarks = Rotation.random(100, random_state=0).apply([0, 0, 1])
    cameras, spins = (
        Rotation.from_quat(states.quaternions),
        Rotation.from_quat(states.body_quaternions["bennu"]),
    )
    for step, position_m in enumerate(states.positions_m):
        kinds, slopes = [], []
        if position_m @ TO_EARTH > 0 or np.linalg.norm(np.cross(position_m, TO_EARTH)) > RADIUS_M:
            kinds, slopes = [2, 3], list(np.kron(np.eye(2), -TO_EARTH))
        for up in spins[step].apply(landmarks) if step % STEPS_PER_IMAGE == 0 else ():
            sight_m = RADIUS_M * up - position_m
            if up @ SUN_M <= 0 or -up @ sight_m < np.sin(np.radians(2)) * np.linalg.norm(sight_m):
                continue
            x_axis, y_axis, boresight = cameras[step].as_matrix().T
            depth_m = sight_m @ boresight
            if FOCAL_PX * max(abs(sight_m @ x_axis), abs(sight_m @ y_axis)) < HALF_IMAGE_PX * depth_m:
                for kind, axis in enumerate((x_axis, y_axis)):
                    kinds.append(kind)
                    slopes.append(
                        np.r_[FOCAL_PX / depth_m * (sight_m @ axis / depth_m * boresight - axis), 0, 0, 0]
                    )
        kinds = np.array(kinds, int)
        yield kinds, np.reshape(slopes, (-1, 6)) / np.array([*NOISES.values()])[kinds, None]


def estimate(truth, table, environment, noise_m_s2=0.0, last_update_s=np.inf):
    """Follows the error of the estimate: the orbit, then a Gauss-Markov acceleration of `noise_m_s2` radially."""
    model = raypress.partials(table, environment, truth.states)
    wrong_m_s2 = model.accelerations.acceleration_m_s2["total"] - truth.acceleration_m_s2
    radial, distances_m = truth.axes[:, :, 0], np.linalg.norm(truth.orbit[:, :3], axis=1)
    tides = (
        GM_M3_S2 / distances_m[:, None, None] ** 3 * (3 * radial[:, :, None] * radial[:, None] - np.eye(3))
    )
    # The last column carries the error of the filter's force model.
    rates = np.zeros((len(radial), 10, 10))
    rates[:, :3, 3:6], rates[:, 6:9, 6:9] = np.eye(3), -np.eye(3) / CORRELATION_S
    rates[:, 3:6, :3], rates[:, 3:6, 6:9], rates[:, 3:6, 9] = (
        tides + model.position_per_s2,
        truth.axes,
        wrong_m_s2,
    )
    transitions = expm(STEP_S * (rates[1:] + rates[:-1]) / 2)

    random, markov = np.random.default_rng(1), noise_m_s2 * np.array([1, 0.5, 0.5])
    prior = np.repeat([10.0, 0.1, 0.0], 3)
    errors, covariance = (
        prior[:, None] * random.normal(size=(9, RUNS)),
        np.diag(np.r_[prior[:6], markov] ** 2),
    )
    process = np.diag(np.r_[np.zeros(6), markov**2 * (1 - np.exp(-2 * STEP_S / CORRELATION_S))])
    history, sigmas_m, residuals = [], [], []
    for step, (kinds, slopes) in enumerate(truth.measurements):
        if step:
            transition, drift = transitions[step - 1, :9, :9], transitions[step - 1, :9, 9:]
            errors, covariance = transition @ errors + drift, transition @ covariance @ transition.T + process
        slopes = np.pad(slopes, ((0, 0), (0, 3)))
        misfits = random.normal(size=(len(kinds), RUNS)) - slopes @ errors
        residuals.append(
            np.column_stack(
                [np.full(len(kinds), truth.times_s[step]), kinds, np.mean(misfits**2, axis=1), misfits[:, 0]]
            )
        )
        if truth.times_s[step] <= last_update_s and len(kinds):
            gain = np.linalg.solve(slopes @ covariance @ slopes.T + np.eye(len(kinds)), slopes @ covariance).T
            kept = np.eye(9) - gain @ slopes
            errors, covariance = errors + gain @ misfits, kept @ covariance @ kept.T + gain @ gain.T
        history.append(errors[:6])
        sigmas_m.append(np.sqrt(np.diag(truth.axes[step].T @ covariance[:3, :3] @ truth.axes[step])))
    return Solution(np.array(history), np.array(sigmas_m), np.vstack(residuals))


def statistics(truth, solution, start_s, stop_s=np.inf):
    """The columns of the paper's table 5. Residuals are taken before each update."""
    times_s, kinds, squares, _ = solution.residuals.T
    chosen = (times_s > start_s) & (times_s <= stop_s)
    errors = solution.errors[(truth.times_s > start_s) & (truth.times_s <= stop_s)]
    position_m, velocity_m_s = (np.sqrt(3 * np.mean(part**2)) for part in np.split(errors, 2, axis=1))
    return (
        *(np.sqrt(squares[chosen & (kinds == kind)].mean()) for kind in range(4)),
        position_m,
        1000 * velocity_m_s,
    )


def models():
    """The true and the filter's spacecraft, and Bennu with and without its light."""
    plates = raypress.load_model("example:osiris-rex-plates")
    warm, dark = bennu(radius_m=RADIUS_M, grid_deg=10), bennu(radius_m=RADIUS_M, albedo=0.0, thermal=None)
    return plates, raypress.build_table(plates, tolerance=0.02, degree=10), warm, dark


def first_case(plates, table, warm, dark):
    truth = fly(plates, warm, departure(), 6 * 3600)
    return truth, {"with": estimate(truth, table, warm), "without": estimate(truth, table, dark)}


def second_case(plates, table, warm, dark):
    truth = fly(plates, warm, np.array([0, 1000, 0, 0, 0, np.sqrt(GM_M3_S2 / 1000)]), 2 * DAY_S)
    # The paper's process noise is 1e-4 nm/s², but its figures say nm/s² for what has the size of µm/s².
    return truth, {
        "with": estimate(truth, table, warm, 0.0, DAY_S),
        "with, and the true plates": estimate(truth, plates, warm, 0.0, DAY_S),
        "without, noise 1e-10 m/s²": estimate(truth, table, dark, 1e-10, DAY_S),
        "without, noise 1e-13 m/s²": estimate(truth, table, dark, 1e-13, DAY_S),
    }


def plot_errors(truth, solutions, path):
    figure = Figure(figsize=(10, 7), layout="constrained")
    panes, hours = figure.subplots(3, len(solutions), sharex=True, sharey="row"), truth.times_s / 3600
    for column, (name, solution) in zip(panes.T, solutions.items(), strict=True):
        errors_m = np.einsum("nij,nir->jnr", truth.axes, solution.errors[:, :3])
        for pane, label, error_m, sigma_m in zip(
            column, ("radial", "in-track", "cross-track"), errors_m, solution.sigmas_m.T, strict=True
        ):
            pane.fill_between(hours, -3 * sigma_m, 3 * sigma_m, color="0.85", label="3σ")
            pane.plot(hours, error_m[:, 0], linewidth=1, label="one run")
            pane.plot(hours, error_m.mean(axis=1), "k", linewidth=1, label=f"mean of {RUNS}")
            pane.set(ylabel=f"{label} error (m)", ylim=(-0.6, 0.6))
        column[0].set_title(f"Case I, {name} Bennu's light")
        column[-1].set_xlabel("time (h)")
    panes[0, 0].legend(ncols=3, loc="lower center")
    figure.savefig(path, dpi=120)


def plot_residuals(solutions, path):
    figure = Figure(figsize=(14, 8), layout="constrained")
    panes = figure.subplots(len(NOISES), len(solutions), sharex=True, sharey="row")
    for column, (name, solution) in zip(panes.T, solutions.items(), strict=True):
        times_s, kinds, _, misfits = solution.residuals[solution.residuals[:, 0] > SETTLED_S].T
        for kind, (pane, label) in enumerate(zip(column, NOISES, strict=True)):
            pane.plot(times_s[kinds == kind] / DAY_S, misfits[kinds == kind], ".", markersize=1)
            pane.axvline(1, color="k", linewidth=1)
            pane.set_ylabel(f"{label} / σ")
        column[0].set_title(f"Case II, {name}")
        column[-1].set_xlabel("time (days); no update after the first")
    figure.savefig(path, dpi=120)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("-o", "--output", type=Path, default=Path("bennu-navigation"))
    folder = parser.parse_args().output
    folder.mkdir(parents=True, exist_ok=True)
    setup = models()
    (flyby, first), (orbit, second) = first_case(*setup), second_case(*setup)
    heights_m = np.linalg.norm(flyby.orbit[:, :3], axis=1) - RADIUS_M
    print(f"The pass is at {heights_m[240]:.0f} m after 4 h, and at {heights_m.min():.0f} m at its lowest")
    rows = {}
    for name, solution in first.items():
        rows |= {f"I, {name}": statistics(flyby, solution, SETTLED_S), f"I, {name}: the paper": TABLE_5[name]}
    for name, solution in second.items():
        rows[f"II, {name}: fit"] = statistics(orbit, solution, SETTLED_S, DAY_S)
        rows[f"II, {name}: predicted"] = statistics(orbit, solution, DAY_S)
    print(f"{'RMS; residuals are over their noise':<42}" + "".join(f"{column:>17}" for column in COLUMNS))
    for name, values in rows.items():
        print(f"{name:<42}" + "".join(f"{value:>17.3f}" for value in values))
    plot_errors(flyby, first, folder / "case-1.png")
    plot_residuals(second, folder / "case-2.png")
    print(f"The plots are in {folder}")


if __name__ == "__main__":
    main()
