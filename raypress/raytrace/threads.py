"""Spreading loops that release the GIL over the cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_chunks(work: Callable[[int, int], object], count: int, chunk: int, threads: int) -> None:
    """Call `work(start, stop)` over `range(count)`. The chunks do not depend on the number of threads."""
    spans = [(start, min(start + chunk, count)) for start in range(0, count, chunk)]
    if threads == 1 or len(spans) <= 1:
        for span in spans:
            work(*span)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        for future in [pool.submit(work, *span) for span in spans]:
            future.result()
    finally:
        pool.shutdown(cancel_futures=True)
