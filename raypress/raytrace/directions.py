"""Unit vectors over the sphere."""

import math

import numpy as np

from raypress.arrays import Floats


def unit_vectors(latitudes: Floats, longitudes: Floats) -> Floats:
    """From radians."""
    across = np.cos(latitudes)
    return np.stack(
        np.broadcast_arrays(across * np.cos(longitudes), across * np.sin(longitudes), np.sin(latitudes)), -1
    )


def golden_spiral(count: int) -> Floats:
    """Even over the sphere, and on no grid."""
    index = np.arange(count) + 0.5
    return unit_vectors(np.arcsin(2 * index / count - 1), index * math.pi * (3 - math.sqrt(5)))


def scattered_directions(count: int, random: np.random.Generator) -> Floats:
    """A golden spiral that is turned at random."""
    return golden_spiral(count) @ np.linalg.qr(random.normal(size=(3, 3)))[0]
