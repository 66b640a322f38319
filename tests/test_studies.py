"""The methods of the two studies in examples/."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "examples")
    return import_module


def test_hills_equations_give_the_displacement_of_a_kepler_orbit(example):
    study = example("lro_arcs")
    rate, radius_m, push_m_s2, end_s = study.RATE_RAD_S, study.ORBIT_M, np.array([3e-7, -1e-7, 4e-7]), 10_000

    def axes(time_s):
        cosine, sine = np.cos(rate * time_s), np.sin(rate * time_s)
        return np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])

    def rates(time_s, state):
        gravity = -(rate**2) * radius_m**3 * state[:3] / np.linalg.norm(state[:3]) ** 3
        return np.r_[state[3:], gravity + push_m_s2 @ axes(time_s)]

    end = solve_ivp(
        rates, (0, end_s), [radius_m, 0, 0, 0, rate * radius_m, 0], "DOP853", rtol=1e-13, atol=1e-9
    ).y[:3, -1]
    found_m = study.displacement_m(np.tile(push_m_s2, (len(study.TIMES_S), 1)))[round(end_s / study.STEP_S)]
    # The sum over steps of 5 s errs by about a step's share of the arc.
    np.testing.assert_allclose(
        found_m, axes(end_s) @ end - [radius_m, 0, 0], rtol=0, atol=2e-3 * abs(found_m).max()
    )


@pytest.mark.slow
def test_a_filter_with_the_true_model_errs_as_its_covariance_says(example):
    study = example("bennu_navigation")
    plates, warm = (
        study.raypress.load_model("example:osiris-rex-plates"),
        study.bennu(radius_m=246.0, grid_deg=10),
    )
    truth = study.fly(plates, warm, study.departure(), 2 * 3600)
    solution = study.estimate(truth, plates, warm)
    errors_m = truth.axes[-1].T @ solution.errors[-1, :3]
    # The RMS of 300 draws scatters by 4%.
    np.testing.assert_allclose(np.sqrt(np.mean(errors_m**2, axis=1)), solution.sigmas_m[-1], rtol=0.15)
    np.testing.assert_allclose(study.statistics(truth, solution, 3600)[2:4], 1, rtol=0.05)
