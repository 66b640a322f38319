"""Where a day in a low orbit ends, with and without steps that stop at the edges of the force.

    python -m benchmarks.eclipses

The orbits are circles 500 km up in random planes, and the spacecraft turns once in each.
"""

import time
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import raypress
from raypress.client import force_function, propagate
from tests.clients import samples

GM_M3_S2, ORBIT_M, DAY_S = 3.986004418e14, 6878137.0, 86400.0
RATE_RAD_S = np.sqrt(GM_M3_S2 / ORBIT_M**3)


def flight(target, seed):
    plane = Rotation.random(random_state=seed)
    start, half = (plane * Rotation.from_rotvec([0, 0, turn]) for turn in (0, np.pi))
    first, second = start.as_quat(), half.as_quat()
    rates = force_function(
        target,
        raypress.load_environment({"bodies": [{"name": "earth", "radius_m": 6378137.0}]}),
        sun_m=[1.2e11, 0.9e11, 0],
        quaternion=lambda t, y: np.cos(RATE_RAD_S * t / 2) * first + np.sin(RATE_RAD_S * t / 2) * second,
        gm_m3_s2=GM_M3_S2,
    )
    return rates, (0, DAY_S), ORBIT_M * plane.apply([[1, 0, 0], [0, RATE_RAD_S, 0]]).ravel()


def main():
    targets = {
        "cannonball": raypress.load_model({"mass_kg": 100, "cannonball": {"area_m2": 2, "cr": 1.3}}),
        "box-wing": raypress.build_table(samples.box_wing()),
    }
    solvers = {"solve_ivp": partial(solve_ivp, method="DOP853", atol=1e-12), "propagate": propagate}
    for name, target in targets.items():
        flights = [flight(target, seed) for seed in range(4)]
        finest_m = np.array([propagate(*each, rtol=1e-13, max_step=20).y[:3, -1] for each in flights])
        for solver, solve in solvers.items():
            start_s = time.perf_counter()
            coarse_m = np.array([solve(*each, rtol=1e-11).y[:3, -1] for each in flights])
            each_s = (time.perf_counter() - start_s) / len(flights)
            fine_m = np.array([solve(*each, rtol=1e-13).y[:3, -1] for each in flights])
            apart_m, off_m = (
                np.linalg.norm(coarse_m - other_m, axis=1).max() for other_m in (fine_m, finest_m)
            )
            print(
                f"{name}, {solver}: 1e-11 takes {each_s:.2f} s, and ends at most {1e3 * apart_m:.1f} mm from 1e-13, "
                f"and {1e3 * off_m:.1f} mm from steps of 20 s"
            )


if __name__ == "__main__":
    main()
