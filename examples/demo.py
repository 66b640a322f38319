"""The main job from end to end: start the service, have it build a table, and query that over REST."""

import json
import subprocess
import sys
import tempfile
import threading

import httpx

from raypress.cli.output import progress_bar
from raypress.client import Client

SUNS = [[1, 0, 0], [1, 0, 1], [0, 1, 0.2], [-1, -1, -1]]


def address_of(server: subprocess.Popen[str]) -> str:
    assert server.stderr is not None
    for line in server.stderr:
        if '"listening"' in line:
            # The log must go on being read, or the server would block on it.
            threading.Thread(target=server.stderr.read, daemon=True).start()
            return json.loads(line)["url"]
        if not line.startswith("{"):
            print(line, end="", file=sys.stderr)
    sys.exit("the service did not start")


def query(url: str) -> None:
    print(
        f"Serving at {url}\nBuilding the table of OSIRIS-REx. The first run also compiles, for up to a minute."
    )
    with Client(url) as client, progress_bar("Building") as progress:
        table_id = client.submit(client.upload("example:osiris-rex"))
        summary = client.wait(table_id, progress=progress)["summary"]
    print(
        f"Degree {summary['degree']}, RMS error {summary['accuracy']['rms']:.1e}, on {summary['backend']}\n"
    )
    route = f"/v1/tables/{table_id}/evaluate"
    answer = (
        httpx.post(url + route, json={"directions": SUNS}, timeout=120, trust_env=False)
        .raise_for_status()
        .json()
    )
    print(f"POST {route}\n{'to the Sun':<16}{'force per unit pressure (m²)':>30}{'cross-section (m²)':>22}")
    for sun, force_m2, area_m2 in zip(SUNS, answer["force_m2"], answer["cross_section_m2"], strict=True):
        print(f"{sun!s:<16}" + "".join(f"{value:10.3f}" for value in force_m2) + f"{area_m2:22.3f}")
    print("\nFor the web page, run: .venv/bin/raypress serve")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "raypress", "serve", "--port", "0", "--data-dir", folder]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
            try:
                query(address_of(server))
            finally:
                server.terminate()
                server.wait()


if __name__ == "__main__":
    main()
