"""Is anything lost when the server or its worker is killed at random moments?

    python -m benchmarks.service_kills [SEED]

Builds are sent throughout. In the end each accepted one must be done, and equal the table built in this process.
"""

import random
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

import raypress
from raypress.formats.table_file import parse_table
from tests.service.samples import TOLERANCE, WINGED
from tests.service.servers import Server, wait_for

KILLS = 20


def main(seed="0"):
    chance, accepted, kills = random.Random(int(seed)), [], Counter()
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server:
        model_id = server.api.upload(WINGED).json()["id"]

        def unfinished():
            return [id for id in accepted if server.api.job(id)["status"] in ("queued", "running")]

        while kills.total() < KILLS:
            while len(unfinished()) < 2:
                asked = {"model_id": model_id, "tolerance": TOLERANCE, "seed": len(accepted)}
                accepted.append(server.api.post("/v1/tables", json=asked).json()["id"])
            # Most kills fall among the blocks, and the others anywhere in a worker's start.
            if chance.random() < 0.7:
                before = [server.api.job(id)["blocks"] for id in accepted]
                wait_for(lambda before=before: [server.api.job(id)["blocks"] for id in accepted] != before)
            time.sleep(chance.uniform(0, 1))
            if kills.total() % 2:
                server.stop(signal.SIGKILL)
                server.start()
                kills["server"] += 1
            else:
                wait_for(lambda: server.events("worker at work"))
                with suppress(psutil.NoSuchProcess):
                    server.worker().kill()
                    kills["worker"] += 1

        jobs, model, lost = [server.api.ended(id) for id in accepted], raypress.load_model(WINGED), 0
        for seed, job in enumerate(jobs):
            expected = raypress.build_table(model, tolerance=TOLERANCE, seed=seed).coefficients
            file = server.api.get(f"/v1/tables/{job['id']}/file")
            lost += not (
                file.is_success and np.array_equal(parse_table(file.content, "").coefficients, expected)
            )
    resumed = sum(job["blocks"]["resumed"] > 0 for job in jobs)
    print(f"{kills['server']} kills of the server and {kills['worker']} of its worker")
    print(f"{len(jobs)} jobs accepted, {resumed} resumed from their blocks, {lost} lost or different")
    sys.exit(lost > 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
