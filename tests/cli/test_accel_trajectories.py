import json

import numpy as np
import pytest

from raypress.cli.main import run
from tests.shared import shared

MOON = 'name = "moon"\nradius_m = 1737400.0\nalbedo = 0.15\nthermal = { model = "angle", min_k = 95, max_k = 385 }'


@pytest.fixture
def accel(tmp_path):
    (tmp_path / "moon.toml").write_text(f"[[bodies]]\n{MOON}\n")
    return lambda *flags: run(
        ["accel", "example:cannonball", "--environment", str(tmp_path / "moon.toml"), *flags]
    )


def test_lros_kernels_give_accelerations_and_partials(accel, capsys):
    assert accel("--trajectory", str(shared("data/spice")), "--step-s", "600", "--partials", "--json") == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["frame"], found["epoch_utc"][:19], found["times_s"]) == (
        "J2000",
        "2009-09-15T07:17:28",
        [0, 600, 1200],
    )
    # In mid-September the Sun is 1.0057 au from the Earth, at right ascension 173° and declination 3°.
    sun = np.array([np.cos(np.radians(173)), np.sin(np.radians(173)), np.sin(np.radians(3))])
    expected_m_s2 = (
        -1361 / 1.0057**2 / 299_792_458 * 1.13 * 0.28483 / 406.9 * np.outer(found["lit_fraction"], sun)
    )
    assert max(found["lit_fraction"]) == 1
    np.testing.assert_allclose(
        found["acceleration_m_s2"]["solar"], expected_m_s2, atol=0.01 * abs(expected_m_s2).max()
    )
    assert np.shape(found["partials"]["position_per_s2"]) == (3, 3, 3)
    assert found["partials"]["scales_m_s2"]["infrared"] == found["acceleration_m_s2"]["infrared"]


def test_times_past_the_kernels_are_skipped(accel, capsys):
    span = "--step-s", "600", "--stop", "2009-09-15T08:00"
    assert accel("--trajectory", str(shared("data/spice")), *span, "--skip-gaps", "--json") == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["times_s"] == [0, 600, 1200]
    assert "2 of 5 states are left out" in printed.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "either --states FILE or --trajectory"),
        (["--states", "a.csv", "--step-s", "5"], "go with --trajectory"),
        (["--states", "a.csv", "--skip-gaps"], "go with --trajectory"),
        (["--states", "a.csv", "--partials"], "add --json"),
        (["--trajectory", "a.oem", "--frame", "LVLH"], "like --frame moon="),
        (["--trajectory", "absent.oem"], "absent.oem: no such file"),
    ],
)
def test_bad_options(flags, message, accel, capsys):
    assert accel(*flags) == 2
    assert message in capsys.readouterr().err
