"""A data directory of version 1 opens for ever. Never change the files in data_v1."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import raypress
from tests.service.samples import BALL
from tests.service.servers import Server, ok

SAVED = Path(__file__).with_name("data_v1")


@pytest.mark.slow
def test_its_model_keeps_its_id_and_its_failed_job_runs_again(tmp_path):
    shutil.copytree(SAVED / "files", tmp_path / "data" / "files")
    with closing(sqlite3.connect(tmp_path / "data" / "raypress.sqlite")) as database:
        database.executescript((SAVED / "raypress.sql").read_text())
    with Server(tmp_path) as server:
        (job,) = ok(server.api.get("/v1/tables"))["items"]
        assert (job["name"], job["status"]) == ("ball", "failed")
        assert server.api.built(BALL) == job["id"]
        answer = ok(server.api.post(f"/v1/tables/{job['id']}/evaluate", json={"directions": [[0, 0, 1]]}))
        assert answer["force_m2"] == [pytest.approx([0, 0, -2.5], abs=5e-3)]


@pytest.mark.slow
def test_a_build_that_is_answered_with_an_older_table_says_so(tmp_path):
    with Server(tmp_path) as server:
        model_id = server.api.job(server.api.built(BALL))["model_id"]
        assert ok(server.api.post("/v1/tables", json={"model_id": model_id}), 202)["warnings"] == []
    with closing(sqlite3.connect(tmp_path / "data" / "raypress.sqlite")) as database, database:
        database.execute("UPDATE records SET shown = replace(shown, ?, '0.2.0')", [raypress.__version__])
    with Server(tmp_path) as server:
        job = ok(server.api.post("/v1/tables", json={"model_id": model_id}), 202)
        assert job["status"] == "done" and "raypress 0.2.0 built this" in job["warnings"][0]
