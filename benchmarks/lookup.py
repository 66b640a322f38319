"""One call from Python, beside one call of SciPy's `RegularGridInterpolator` on one point, which is the unit.

    python -m benchmarks.lookup

The box-wing is a table of a traced box, with a wing that tracks the Sun and conducts heat. The force function is timed
over the states of one low orbit, with its eclipse and its terminators.
"""

import timeit
from functools import partial

import numpy as np
from scipy.interpolate import RegularGridInterpolator

import raypress
from raypress.client import force_function
from tests.clients import samples

EARTH = {"name": "earth", "radius_m": 6378137.0}
KNOCKE = {"albedo": {"model": "knocke"}, "emissivity": {"model": "knocke"}, "thermal": {"model": "delayed"}}


def best_us(work, calls=20):
    """The best of many short runs, which other work on the machine leaves alone."""
    work()
    return 1e6 * min(timeit.repeat(work, number=calls, repeat=100)) / calls


def over_an_orbit_us(table, body):
    """The mean and the largest."""
    environment = raypress.load_environment({"bodies": [body]})
    keys = {"sun_m": np.array([1.4e11, 5e10, 2e10]), "quaternion": np.array([0.1, 0.5, -0.3, 0.8])}
    rates = force_function(table, environment, gm_m3_s2=3.986e14, epoch="2024-03-05", **keys)
    turns = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    states = [np.array([7e6 * np.cos(a), 6e6 * np.sin(a), 3.6e6 * np.sin(a), 0, 0, 0]) for a in turns]
    times_us = [best_us(partial(rates, 0.0, state), 4) for state in states]
    return np.mean(times_us), max(times_us)


def main():
    rigid, box_wing = samples.table("rigid"), raypress.build_table(samples.box_wing())
    axes, sun = (
        (np.linspace(-np.pi / 2, np.pi / 2, 91), np.linspace(-np.pi, np.pi, 181)),
        np.array([0.3, -0.5, 0.8]),
    )
    unit_us = best_us(partial(RegularGridInterpolator(axes, np.ones((91, 181, 7))), np.array([0.9, -1.0])))
    print(f"The unit is {unit_us:.0f} µs. The box-wing is {box_wing}, with {box_wing.joint_nodes[0]} nodes")

    def report(name, us, worst_us=None):
        worst = f", and at most {worst_us / unit_us:.2f}" if worst_us else ""
        print(f"{name}: {us:.1f} µs, {us / unit_us:.3f} units{worst}")

    report("evaluate, rigid at degree 25", best_us(partial(rigid.evaluate, sun)))
    report("evaluate, box-wing", best_us(partial(box_wing.evaluate, sun)))
    report("  with its temperatures", best_us(partial(box_wing.evaluate, sun, sun_distance_au=1.0)))
    report("force_function, Earth's shadow", *over_an_orbit_us(box_wing, EARTH))
    report("  with albedo and infrared", *over_an_orbit_us(box_wing, EARTH | KNOCKE))


if __name__ == "__main__":
    main()
