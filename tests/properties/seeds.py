"""Which seeds a property runs on. RAYPRESS_SEEDS=100:120 puts a range in their place, to hunt for faults."""

import os
import zlib

import numpy as np
import pytest


def seeds(quick, total):
    """Parametrizes `seed` from 0 to `total`. All but the first `quick` are slow."""
    if span := os.environ.get("RAYPRESS_SEEDS"):
        return pytest.mark.parametrize("seed", range(*map(int, span.split(":"))))
    return pytest.mark.parametrize(
        "seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= quick)) for seed in range(total)]
    )


def stream(seed, purpose):
    """Random numbers that no other purpose draws from, so that a new one changes none of the old."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def unit_vectors(random, *shape):
    vectors = random.normal(size=(*shape, 3))
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
