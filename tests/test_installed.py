"""The package as users get it: installed, and run far from the checkout."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import raypress

ROOT = Path(__file__).resolve().parents[1]


def run(*command, folder):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_every_public_name_resolves():
    assert all(getattr(raypress, name) for name in raypress.__all__)


def test_help_imports_nothing_heavy(tmp_path):
    script = "import sys; from raypress.cli.main import run; run(['--help']); print(*sys.modules)"
    assert not {"numpy", "numba", "pydantic", "fastapi"} & set(
        run(sys.executable, "-c", script, folder=tmp_path).split()
    )


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_main_job_runs_from_an_installation(tmp_path, source):
    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT, folder=tmp_path)
        (requirement,) = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "venv", "env", folder=tmp_path)
    tools = tmp_path / "env/bin"
    run(
        tools / "pip", "install", "--no-compile", "-c", ROOT / "constraints.txt", requirement, folder=tmp_path
    )
    run(
        tools / "raypress",
        "table",
        "example:osiris-rex",
        "-o",
        "t.nc",
        "--tolerance",
        "0.01",
        folder=tmp_path,
    )
    result = json.loads(run(tools / "raypress", "eval", "t.nc", "--sun", "1,1,1", "--json", folder=tmp_path))
    expected = raypress.trace(raypress.load_model("example:osiris-rex"), [1, 1, 1]).force_m2
    assert result["force_m2"][0] == pytest.approx(expected, rel=0.02)
    package = next(tmp_path.glob("env/lib/*/site-packages/raypress"))
    for pattern in ("raytrace/cuda/**/*.cu", "service/page/*.html", "examples/*.toml"):
        assert list(package.glob(pattern))
