"""A real server in a process of its own, on a free loopback port."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import httpx
import psutil

PATIENCE_S = 300
COMMAND = (sys.executable, "-m", "raypress")


def wait_for(condition, patience_s=PATIENCE_S):
    """The first true value of `condition()`."""
    deadline_s = time.monotonic() + patience_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "it did not happen"
        time.sleep(0.03)
    return value


def environment(**variables):
    kept = {name: value for name, value in os.environ.items() if not name.endswith(("_API_KEY", "_READ_KEY"))}
    return kept | variables


class Api(httpx.Client):
    def upload(self, model, meshes=None, name="model.json"):
        text = model if isinstance(model, str | bytes) else json.dumps(model)
        files = [("model", (name, text)), *(("meshes", item) for item in (meshes or {}).items())]
        return self.post("/v1/models", files=files)

    def submit(self, model, meshes=None, **settings):
        model_id = ok(self.upload(model, meshes), 201)["id"]
        return ok(self.post("/v1/tables", json={"model_id": model_id, **settings}), 202)["id"]

    def job(self, id, kind="tables"):
        return ok(self.get(f"/v1/{kind}/{id}"))

    def ended(self, id, kind="tables"):
        wait_for(lambda: self.job(id, kind)["status"] not in ("queued", "running"))
        return self.job(id, kind)

    def built(self, model, meshes=None, **settings):
        job = self.ended(self.submit(model, meshes, **settings))
        assert job["status"] == "done", job["error"]
        return job["id"]


def ok(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def refusal(response, status):
    """The detail of an RFC 9457 problem."""
    problem = ok(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert problem["status"] == status and problem["title"] and problem["type"]
    return problem["detail"]


class Server:
    def __init__(self, folder, *flags, key=None, prefix=()):
        self.data, self._log, self._key = folder / "data", folder / "server.log", key
        self._command = [*prefix, *COMMAND, "serve", "--port", "0", "--data-dir", str(self.data), *flags]

    def start(self):
        with self._log.open("w") as log:
            variables = environment(RAYPRESS_API_KEY=self._key or "")
            self.process = subprocess.Popen(self._command, stderr=log, env=variables)
        wait_for(lambda: self.events("listening") or self.process.poll() is not None)
        assert self.process.poll() is None, self._log.read_text()
        self.url = self.events("listening")[0]["url"]
        headers = {"Authorization": f"Bearer {self._key}"} if self._key else {}
        self.api = Api(base_url=self.url, timeout=PATIENCE_S, headers=headers, trust_env=False)
        ok(self.api.get("/readyz"))
        return self

    def events(self, name=None):
        lines = [json.loads(line) for line in self._log.read_text().split("\n")[:-1] if line.startswith("{")]
        return [line for line in lines if name in (None, line["event"])]

    def worker(self):
        return psutil.Process(self.events("worker at work")[-1]["pid"])

    def stop(self, number=signal.SIGTERM):
        self.api.close()
        self.process.send_signal(number)
        try:
            return self.process.wait(PATIENCE_S)
        finally:
            self.process.kill()

    __enter__ = start

    def __exit__(self, *_):
        self.stop()


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True
