"""Triangles in, tallies out: sampling, the BVH and the back ends."""
