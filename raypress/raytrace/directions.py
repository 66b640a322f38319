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


def scattered_directions(count: int, random: np.random.Generator) -> Floats:
    """A golden spiral over the sphere, turned at random: even, and on no grid."""
    index = np.arange(count) + 0.5
    spiral = unit_vectors(np.arcsin(2 * index / count - 1), index * math.pi * (3 - math.sqrt(5)))
    return spiral @ np.linalg.qr(random.normal(size=(3, 3)))[0]
