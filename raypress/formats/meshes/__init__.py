"""Mesh files of every supported format, read into plain triangles."""

from raypress.formats.meshes.files import MeshFiles, read_mesh
from raypress.formats.meshes.mesh import MAX_TRIANGLES, Mesh
from raypress.formats.meshes.reading import is_mesh_name, parse_mesh
from raypress.formats.units import METRES_PER_UNIT

__all__ = ["MAX_TRIANGLES", "METRES_PER_UNIT", "Mesh", "MeshFiles", "is_mesh_name", "parse_mesh", "read_mesh"]
