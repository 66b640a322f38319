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
AXES = np.linspace(-np.pi / 2, np.pi / 2, 91), np.linspace(-np.pi, np.pi, 181)
UNIT = partial(RegularGridInterpolator(AXES, np.ones((91, 181, 7))), np.array([0.9, -1.0]))


def report(name, calls):
    """The mean over some calls. Each and the unit take turns, and their best times count, which other work spares."""
    times_s = [[timeit.timeit(work, number=5) for work in (UNIT, *calls)] for _ in range(300)]
    unit_us, *own_us = 1e6 * np.min(times_s, axis=0) / 5
    worst = f", and at most {max(own_us) / unit_us:.2f}" * (len(calls) > 1)
    print(
        f"{name}: {np.mean(own_us):.1f} µs, {np.mean(own_us) / unit_us:.3f} units of {unit_us:.0f} µs{worst}"
    )


def over_an_orbit(table, body):
    environment = raypress.load_environment({"bodies": [body]})
    keys = {"sun_m": np.array([1.4e11, 5e10, 2e10]), "quaternion": np.array([0.1, 0.5, -0.3, 0.8])}
    rates = force_function(table, environment, gm_m3_s2=3.986e14, epoch="2024-03-05", **keys)
    turns = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    states = [np.array([7e6 * np.cos(a), 6e6 * np.sin(a), 3.6e6 * np.sin(a), 0, 0, 0]) for a in turns]
    return [partial(rates, 0.0, state) for state in states]


def main():
    rigid, box_wing = samples.table("rigid"), raypress.build_table(samples.box_wing())
    sun = np.array([0.3, -0.5, 0.8])
    print(f"The box-wing is {box_wing}, with {box_wing.joint_nodes[0]} nodes")
    report("evaluate, rigid at degree 25", [partial(rigid.evaluate, sun)])
    report("evaluate, box-wing", [partial(box_wing.evaluate, sun)])
    report("  with its temperatures", [partial(box_wing.evaluate, sun, sun_distance_au=1.0)])
    report("force_function, Earth's shadow", over_an_orbit(box_wing, EARTH))
    report("  with albedo and infrared", over_an_orbit(box_wing, EARTH | KNOCKE))


if __name__ == "__main__":
    main()
