"""A child that takes too long, takes too much or dies costs one request only."""

import asyncio
import os
import time

from raypress.service.children import Pool
from raypress.service.limits import Limits
from raypress.service.problems import Problem


def outcomes(limits, *rounds):
    """The calls of a round are made at once."""

    async def outcome(pool, call):
        try:
            return (await pool.call(*call)).value
        except Problem as problem:
            return problem.status, problem.detail

    async def main():
        pool = Pool(1, limits)
        try:
            return [
                each for calls in rounds for each in await asyncio.gather(*(outcome(pool, c) for c in calls))
            ]
        finally:
            await pool.stop()

    return asyncio.run(main())


def test_memory_crashes_and_keys(monkeypatch):
    monkeypatch.setenv("RAYPRESS_API_KEY", "secret")
    calls = [(bytearray, 2_000_000_000), (os.abort,), (os.getenv, "RAYPRESS_API_KEY", "unset")]
    memory, crash, key = outcomes(Limits(request_memory_bytes=1_000_000_000), calls)
    assert memory[0] == 413 and "memory" in memory[1]
    assert crash[0] == 422 and "signal 6" in crash[1]
    assert key == "unset"


def test_time():
    ((status, detail),) = outcomes(Limits(request_s=1), [(time.sleep, 600)])
    assert status == 413 and "request_s = 1" in detail


def test_waiting_requests():
    *served, refused = outcomes(Limits(waiting_requests=2), [(abs, -number) for number in range(4)])
    assert served == [0, 1, 2] and refused[0] == 429
