"""The speed of tracing, building and evaluating, each beside a yardstick from the same run.

    python -m benchmarks.speed REFERENCE [PART ...]

REFERENCE holds baseline.py, cases/ and data/. The parts are lro, cassini, jwst, band, joint, scaling, rays,
batches and starts; all by default. Use an idle machine; on two cores the whole takes half an hour.
"""

import sys
from functools import partial
from pathlib import Path

from benchmarks.evaluation import batches, starts
from benchmarks.scaling import ray_rates, scaling
from benchmarks.tables import NAMES, against_baseline, joint, second_band, timed


def main(reference: Path, wanted: list[str]) -> None:
    parts = {
        "band": partial(second_band, reference),
        "joint": partial(joint, reference),
        "scaling": partial(scaling, reference),
        "rays": partial(ray_rates, reference),
        "batches": batches,
        "starts": starts,
    }
    wanted = wanted or [*NAMES, *parts]
    if set(wanted) - {*NAMES, *parts}:
        sys.exit(__doc__)
    # Fills the compile cache.
    timed("trace", "example:osiris-rex", "--sun", "1,0,1")
    if cases := [case for case in NAMES if case in wanted]:
        against_baseline(reference, cases, Path("out/error-against-time.png"))
    for name, part in parts.items():
        if name in wanted:
            part()


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2:])
