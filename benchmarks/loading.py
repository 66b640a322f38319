"""Does loading grow linearly with the size of a mesh?

    python benchmarks/loading.py [FORMAT ...]

Each format is read at 300,000 and at 3,000,000 triangles, each time in a fresh process. The run fails if
the processor time or the memory per triangle grows by more than half, or a mesh over the limit is read.
"""

import json
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from raypress.errors import InputError
from raypress.formats.meshes import MAX_TRIANGLES, read_mesh

SIZES = (300_000, 3_000_000)
MAX_GROWTH = 1.5

# The peak comes from /proc, because getrusage would report that of the parent.
MEASURE = """
import json, re, sys, time
from pathlib import Path
from raypress.formats.meshes import read_mesh

def peak_mb():
    return int(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) / 1e3

before_mb, start_s = peak_mb(), time.process_time()
count = len(read_mesh(Path(sys.argv[1])).corners)
print(json.dumps([count, time.process_time() - start_s, peak_mb() - before_mb]))
"""


def torus(triangle_count):
    i, j = np.mgrid[: triangle_count // 1000, :500]
    around, across = 2 * np.pi * i / len(i), 2 * np.pi * j / 500
    radius = 3 + np.cos(across)
    vertices = np.stack([radius * np.cos(around), radius * np.sin(around), np.sin(across)], axis=-1)
    a = i * 500 + j
    b, d = np.roll(a, -1, axis=0), np.roll(a, -1, axis=1)
    c = np.roll(b, -1, axis=1)
    return vertices.reshape(-1, 3), np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)


def write_rows(file, form, table):
    for start in range(0, len(table), 10_000):
        block = table[start : start + 10_000]
        file.write((form * len(block) % tuple(block.ravel().tolist())).encode())


def write_obj(file, vertices, triangles):
    write_rows(file, "v %.6f %.6f %.6f\n", vertices)
    write_rows(file, "f %d %d %d\n", triangles + 1)


def write_counts_first(file, vertices, triangles):
    file.write(f"{len(vertices)} {len(triangles)}\n".encode())
    write_rows(file, "%.6e %.6e %.6e\n", vertices)
    write_rows(file, "%d %d %d\n", triangles + 1)


def write_ascii_stl(file, vertices, triangles):
    file.write(b"solid torus\n")
    facet = "facet normal 0 0 0\nouter loop\n" + "vertex %.6f %.6f %.6f\n" * 3 + "endloop\nendfacet\n"
    write_rows(file, facet, vertices[triangles])
    file.write(b"endsolid torus\n")


def write_stl(file, vertices, triangles):
    facets = np.zeros(len(triangles), "3<f4, (3,3)<f4, <u2")
    facets["f1"] = vertices[triangles]
    file.write(bytes(80) + struct.pack("<I", len(triangles)) + facets.tobytes())


def through_trimesh(kind):
    def write(file, vertices, triangles):
        import trimesh

        file.write(trimesh.Trimesh(vertices, triangles, process=False).export(file_type=kind))

    return write


WRITERS = {
    "obj": write_obj,
    "txt": write_counts_first,
    "ascii.stl": write_ascii_stl,
    "stl": write_stl,
    "ply": through_trimesh("ply"),
    "glb": through_trimesh("glb"),
}


def measure(path, kind, size):
    with path.open("wb") as file:
        WRITERS[kind](file, *torus(size))
    count, seconds, megabytes = json.loads(subprocess.check_output([sys.executable, "-c", MEASURE, path]))
    path.unlink()
    if count != size:
        sys.exit(f"{kind}: read {count} of {size} triangles")
    return np.array([seconds, megabytes])


def is_refused_over_the_limit(path):
    with path.open("wb") as file:
        file.write(bytes(80) + struct.pack("<I", MAX_TRIANGLES + 1))
        file.truncate(84 + 50 * (MAX_TRIANGLES + 1))
    try:
        read_mesh(path)
    except InputError as error:
        print(str(error).replace(str(path), path.name))
        return "limit" in str(error)
    return False


def main():
    worst = 0.0
    print(f"{'format':10} {'0.3 M':>16} {'3 M':>17}   growth per triangle")
    with tempfile.TemporaryDirectory() as folder:
        for kind in sys.argv[1:] or WRITERS:
            small, large = (measure(Path(folder) / f"torus.{kind}", kind, size) for size in SIZES)
            growth = large / small * SIZES[0] / SIZES[1]
            worst = max(worst, *growth)
            figures = "  ".join(
                f"{seconds:6.2f} s {megabytes:4.0f} MB" for seconds, megabytes in (small, large)
            )
            print(f"{kind:10} {figures}   time {growth[0]:.2f}, memory {growth[1]:.2f}", flush=True)
        refused = is_refused_over_the_limit(Path(folder) / "large.stl")
    return 0 if refused and worst <= MAX_GROWTH else 1


if __name__ == "__main__":
    sys.exit(main())
