"""Mesh files of every supported format, read into plain triangles."""

from raypress.formats.meshes.mesh import MAX_TRIANGLES, METRES_PER_UNIT, Mesh
from raypress.formats.meshes.reading import is_mesh_name, parse_mesh, read_mesh

__all__ = ["MAX_TRIANGLES", "METRES_PER_UNIT", "Mesh", "is_mesh_name", "parse_mesh", "read_mesh"]
