"""Request rates, latency during a build, the binary route, and memory. Needs wrk.

    python -m benchmarks.service_speed [rates] [memory] [batches] [latency]

The run fails if a figure misses its bound.
"""

import http.client
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import psutil

from raypress.formats.model_file import model_path
from raypress.formats.table_file import parse_table
from tests.service.servers import Server, wait_for

BATCH, REQUESTS = 200_000, 100_000
ONE_DIRECTION = """
wrk.method, wrk.body = "POST", '{"directions": [[0.3, -0.5, 0.8]]}'
wrk.headers["Content-Type"] = "application/json"
"""
P99 = 'function done(_, latency) print("p99_us " .. latency:percentile(99)) end'


def load(url, script, seconds):
    """The number of requests from 16 clients, and their 99th percentile in ms."""
    with tempfile.NamedTemporaryFile("w", suffix=".lua") as file:
        print(script, P99, file=file, flush=True)
        command = ["wrk", "-t1", "-c16", f"-d{seconds}s", "--timeout=30s", "-s", file.name, url]
        text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "Non-2xx" not in text and "Socket errors" not in text, text
    return int(re.search(r"(\d+) requests in", text)[1]), float(re.search(r"p99_us (\d+)", text)[1]) / 1e3


def seconds_of(call):
    start_s = time.perf_counter()
    call()
    return time.perf_counter() - start_s


def rates(server, path):
    rounds = [
        (load(server.url + path, ONE_DIRECTION, 2)[0], load(f"{server.url}/healthz", "", 2)[0])
        for _ in range(5)
    ]
    ratio = median(evaluate / health for evaluate, health in rounds)
    evaluate, health = np.median(rounds, axis=0) / 2
    print(f"evaluate {evaluate:,.0f}/s, healthz {health:,.0f}/s: ratio {ratio:.2f} (at least 0.5)")
    return ratio >= 0.5


def batches(server, path, table):
    directions = np.random.default_rng(0).normal(size=(BATCH, 3))
    body, headers = directions.tobytes(), {"content-type": "application/octet-stream"}
    connection = http.client.HTTPConnection(server.url.removeprefix("http://"))

    def post():
        connection.request("POST", path, body, headers)
        assert len(connection.getresponse().read()) == 56 * BATCH

    rounds = [
        (
            seconds_of(post),
            seconds_of(lambda: table.evaluate(directions)),
        )
        for _ in range(15)
    ]
    served, local = BATCH / np.median(rounds, axis=0) / 1e6
    print(f"binary {served:.2f} M/s, in process {local:.2f} M/s: ratio {served / local:.2f} (at least 0.5)")
    return served >= 0.5 * local


def memory(server, path):
    process, count = psutil.Process(server.process.pid), 0
    before_mb = process.memory_info().rss / 1e6
    for _ in range(100):
        count += load(server.url + path, ONE_DIRECTION, 4)[0]
        if count >= REQUESTS:
            break
    after_mb = process.memory_info().rss / 1e6
    print(
        f"memory {before_mb:.1f} MB, after {count:,} requests {after_mb:.1f} MB: "
        f"ratio {after_mb / before_mb:.3f} (at most 1.02)"
    )
    return count >= REQUESTS and after_mb <= 1.02 * before_mb


def latency(server, path, model):
    id = server.api.submit(model, tolerance=1e-4)
    wait_for(lambda: server.api.job(id)["blocks"])
    count, p99_ms = load(server.url + path, ONE_DIRECTION, 10)
    assert server.api.job(id)["status"] == "running", "the build ended too soon"
    server.api.post(f"/v1/tables/{id}/cancel")
    print(f"p99 {p99_ms:.1f} ms over {count:,} requests while a build runs (under 100)")
    return p99_ms < 100


def main():
    model = model_path("example:osiris-rex").read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server:
        table_path = f"/v1/tables/{server.api.built(model, degree=25, tolerance=0.005)}"
        table, path = parse_table(server.api.get(f"{table_path}/file").content, ""), f"{table_path}/evaluate"
        assert table.degree == 25
        server.api.post(path, json={"directions": [[1, 0, 0]]}).raise_for_status()
        checks = {
            "rates": lambda: rates(server, path),
            "memory": lambda: memory(server, path),
            "batches": lambda: batches(server, path, table),
            "latency": lambda: latency(server, path, model),
        }
        load(server.url + path, ONE_DIRECTION, 1)
        met = [checks[name]() for name in sys.argv[1:] or checks]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
