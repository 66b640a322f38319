"""One direction from Python at degree 25, beside SciPy's linear interpolation, and one call of a force function."""

import timeit

import numpy as np
from scipy.interpolate import RegularGridInterpolator

import raypress
from raypress.client import force_function


def best_us(work, calls):
    """The best of many short runs, which other work on the machine leaves alone."""
    work()
    return 1e6 * min(timeit.repeat(work, number=calls, repeat=200)) / calls


def main():
    plates = raypress.load_model("example:osiris-rex-plates")
    table, sun = raypress.build_table(plates, degree=25, tolerance=3e-3), np.array([0.3, -0.5, 0.8])
    axes = np.linspace(-np.pi / 2, np.pi / 2, 91), np.linspace(-np.pi, np.pi, 181)
    grid, angles = RegularGridInterpolator(axes, np.ones((91, 181, 7))), np.array([0.9, -1.0])
    ours_us, scipy_us = best_us(lambda: table.evaluate(sun), 200), best_us(lambda: grid(angles), 10)
    print(
        f"One direction: {ours_us:.1f} µs; SciPy's linear interpolation takes {scipy_us / ours_us:.0f} times as long"
    )
    state = np.array([1.9e6, 0, 0, 0, 1600, 0])
    moon = {"name": "moon", "radius_m": 1.7374e6, "albedo": 0.15, "thermal": {"model": "delayed"}}
    for name, bodies in (("sunlight", []), ("sunlight and the Moon's light", [moon])):
        environment = raypress.load_environment({"bodies": bodies})
        rates = force_function(table, environment, sun_m=[1.5e11, 0, 0], quaternion=[0, 0, 0, 1])
        print(f"The force function in {name}: {best_us(lambda rates=rates: rates(0.0, state), 2):.0f} µs")


if __name__ == "__main__":
    main()
