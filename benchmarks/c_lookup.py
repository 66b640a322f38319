"""A rigid look-up at degree 25 from C, built at plain -O2, beside Python's call for the same directions."""

import ctypes
import os
import subprocess
import tempfile
import timeit
from pathlib import Path

import numpy as np

import raypress

HERE = Path(__file__).parent
SOURCES = HERE.parent / "clients/c"


def build(folder):
    path, sources = Path(folder) / "c_lookup.so", [HERE / "c_lookup.c", SOURCES / "raypress.c"]
    flags = ["-std=c99", "-O2", "-shared", "-fPIC", f"-I{SOURCES}"]
    subprocess.run([os.environ.get("CC", "cc"), *flags, *sources, "-lm", "-o", path], check=True)
    library = ctypes.CDLL(str(path))
    library.look_up.restype = ctypes.c_double
    return library


def main():
    table = raypress.build_table(raypress.load_model("example:osiris-rex-plates"), degree=25, tolerance=3e-3)
    data, loaded = raypress.export_bytes(table, "binary"), ctypes.c_void_p()
    directions = np.random.default_rng(0).normal(size=(300, 3))
    rows, pointer = list(directions), ctypes.c_void_p(directions.ctypes.data)
    with tempfile.TemporaryDirectory() as folder:
        library = build(folder)
    assert library.raypress_load_memory(data, ctypes.c_size_t(len(data)), ctypes.byref(loaded)) == 0

    def in_c():
        return library.look_up(loaded, pointer, len(rows))

    def in_python():
        for row in rows:
            table.evaluate(row)

    np.testing.assert_allclose(in_c(), table.evaluate(directions).cross_section_m2.sum(), rtol=1e-12)
    # In turns, and the best of many short runs, which other work on the machine leaves alone.
    times_s = [
        [min(timeit.repeat(work, number=1, repeat=3)) for work in (in_c, in_python)] for _ in range(3000)
    ]
    for name, pick in (("At best", np.min), ("In the median", np.median)):
        c_us, python_us = 1e6 * pick(times_s, axis=0) / len(rows)
        print(
            f"{name}: {c_us:.3f} µs from C and {python_us:.2f} µs from Python, a ratio of {c_us / python_us:.3f}"
        )
    library.raypress_free(loaded)


if __name__ == "__main__":
    main()
