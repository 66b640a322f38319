"""What can be read off the Docker files. docker/replay.py runs their steps."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

DOCKER = Path(__file__).parents[2] / "docker"


def test_hadolint_finds_nothing():
    command = [Path(sys.executable).with_name("hadolint"), DOCKER / "Dockerfile"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


def test_no_image_runs_as_root():
    stages = (DOCKER / "Dockerfile").read_text().split("\nFROM ")[1:]
    assert [re.findall(r"(?m)^USER (\d+)", stage)[-1] for stage in stages] == ["10001", "10001"]


@pytest.mark.parametrize("name", ["compose.yaml", "compose.cluster.yaml"])
def test_compose_files_fit_the_schema_and_publish_on_loopback_only(name):
    command = [
        sys.executable,
        "-m",
        "check_jsonschema",
        "--builtin-schema",
        "vendor.compose-spec",
        DOCKER / name,
    ]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    for service in yaml.safe_load((DOCKER / name).read_text())["services"].values():
        assert service.get("ports", ["127.0.0.1:8000:8000"]) == ["127.0.0.1:8000:8000"]
