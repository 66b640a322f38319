"""Replay the Dockerfile and the compose files in a clean folder, where there is no Docker engine.

    python docker/replay.py [cpu|cuda]

The image's folders are moved into a temporary one, its addresses to loopback, and its user is whoever runs this.
The cuda target builds on the cpu target, so it replays both.
"""

import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import yaml

HERE = Path(__file__).resolve().parent
PATIENCE_S = 300
KEY = "replay"


def instructions():
    text = re.sub(r"(?m)^#.*", "", (HERE / "Dockerfile").read_text()).replace("\\\n", " ")
    return [line.split(None, 1) for line in text.splitlines() if line.strip()]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return str(listener.getsockname()[1])


def wait_for(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline_s, "it did not happen"
        time.sleep(0.5)


class Image:
    def __init__(self, root):
        self.root, self.folder, self.port, self.dask_port = root, root, free_port(), free_port()
        self.commands = {}
        # The base image is a bare Python. Of this machine only pip's settings come along.
        (bare := root / "bare").mkdir()
        (bare / "python").symlink_to(Path(sys.executable).resolve())
        kept = {
            name: value
            for name, value in os.environ.items()
            if re.match(r"(?i)PIP_|SSL_|OPENBLAS_|\w+_PROXY", name)
        }
        config = {"XDG_CONFIG_HOME": os.environ.get("XDG_CONFIG_HOME", str(Path.home() / ".config"))}
        self.variables = kept | config | {"PATH": f"{bare}:{os.defpath}"}

    def moved(self, text):
        text = re.sub(r"(?<![\w/*.])/(?=(opt|home|data)\b)", f"{self.root}/", text)
        for old, new in {
            "-o 10001 -g 10001": "",
            "0.0.0.0": "127.0.0.1",
            "//scheduler:": "//127.0.0.1:",
        }.items():
            text = text.replace(old, new)
        return re.sub(
            r"\b(8000|8786)\b", lambda port: self.port if port[0] == "8000" else self.dask_port, text
        )

    def apply(self, word, rest):
        print(word, " ".join(rest.split())[:100], flush=True)
        rest = self.moved(rest)
        if word in ("ENV", "ARG"):
            pairs = shlex.split(rest.replace("$PATH", self.variables["PATH"]))
            self.variables |= dict(pair.split("=", 1) for pair in pairs)
        elif word == "WORKDIR":
            self.folder = Path(rest)
            self.folder.mkdir(parents=True, exist_ok=True)
        elif word == "COPY":
            *sources, target = rest.split()
            allowed = [
                line[1:] for line in (HERE.parent / ".dockerignore").read_text().split() if line[0] == "!"
            ]
            for source in sources:
                assert any(Path(source).match(pattern) for pattern in allowed), (
                    f".dockerignore hides {source}"
                )
                if (path := HERE.parent / source).is_dir():
                    shutil.copytree(path, self.folder / target, ignore=shutil.ignore_patterns("__pycache__"))
                else:
                    shutil.copy(path, self.folder / target)
        elif word == "RUN":
            subprocess.run(
                rest, shell=True, cwd=self.folder, env=self.variables, check=True, stdout=subprocess.DEVNULL
            )
            for path in self.root.glob("opt/raypress/**/raypress/**/*.py"):
                os.utime(path, (int(path.stat().st_mtime),) * 2)  # as a layer stores it
        elif word in ("CMD", "HEALTHCHECK"):
            self.commands[word] = json.loads(rest[rest.index("[") :])
        else:
            assert word in ("FROM", "USER", "VOLUME", "EXPOSE"), f"{word} is not replayed"

    @contextmanager
    def running(self, command, **variables):
        with subprocess.Popen(
            command, cwd=self.folder, env=self.variables | variables, stderr=subprocess.DEVNULL
        ) as process:
            try:
                yield process
            finally:
                process.terminate()

    def is_healthy(self):
        with self.running(self.commands["HEALTHCHECK"]) as check:
            return check.wait() == 0

    def compiled(self):
        return {
            path: path.stat().st_mtime_ns for path in Path(self.variables["NUMBA_CACHE_DIR"]).rglob("*.nbc")
        }


def try_out(image, commands, seed):
    """Start the commands, the service first, and build a table through it."""
    warm = image.compiled()
    with ExitStack() as stack:
        service, *_ = [stack.enter_context(image.running(each, RAYPRESS_API_KEY=KEY)) for each in commands]
        wait_for(image.is_healthy)
        headers, url = {"Authorization": f"Bearer {KEY}"}, f"http://127.0.0.1:{image.port}/v1/"
        api = stack.enter_context(
            httpx.Client(base_url=url, headers=headers, timeout=PATIENCE_S, trust_env=False)
        )
        model = api.post(
            "models", files={"model": (HERE.parent / "raypress/examples/osiris-rex.toml").read_bytes()}
        )
        asked = {"model_id": model.json()["id"], "tolerance": 0.02, "seed": seed}
        table = "tables/" + api.post("tables", json=asked).json()["id"]
        wait_for(lambda: api.get(table).json()["finished"])
        answer = api.post(f"{table}/evaluate", json={"directions": [[1, 0, 0]]})
        assert answer.is_success and answer.json()["force_m2"][0][0] < 0, answer.text
        assert "raypress" in api.get(url.removesuffix("v1/")).text
    assert service.returncode == 0, "SIGTERM did not stop the service cleanly"
    assert warm and image.compiled() == warm, "the compile cache was not warm"
    print("started, built a table with nothing to compile, and stopped", flush=True)


def try_cluster(image):
    services = yaml.safe_load((HERE / "compose.cluster.yaml").read_text())["services"]
    commands = [
        [image.moved(re.sub(r"\$\{\w+:-(\w+)\}", r"\1", word)) for word in services[name]["command"]]
        for name in ("service", "scheduler", "worker")
    ]
    commands[2] += ["--host", "127.0.0.1"]
    try_out(image, commands, seed=100)


def main(target="cpu"):
    stages = re.findall(r"(?m)^FROM .* AS (\w+)", (HERE / "Dockerfile").read_text())
    if target not in stages:
        sys.exit(f"choose a target from {stages}")
    steps = instructions()
    starts = [index for index, (word, _) in enumerate(steps) if word == "FROM"] + [len(steps)]
    with tempfile.TemporaryDirectory() as root:
        image = Image(Path(root))
        for stage in range(stages.index(target) + 1):
            for word, rest in steps[starts[stage] : starts[stage + 1]]:
                image.apply(word, rest)
            try_out(image, [image.commands["CMD"]], seed=stage)
            if stage == 0:
                try_cluster(image)


if __name__ == "__main__":
    main(*sys.argv[1:])
